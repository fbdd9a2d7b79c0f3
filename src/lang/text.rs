//! The one reader of text inputs: bytes as people save them, to plain lines.

use std::borrow::Cow;
use std::fmt;

/// The bytes are binary data, or text in an encoding that cannot be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotText;

impl fmt::Display for NotText {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("it holds zero bytes, so it is not text in UTF-8, UTF-16 or Latin-1")
    }
}

impl std::error::Error for NotText {}

/// Reads UTF-8, UTF-16 or Latin-1, with or without a byte-order mark.
///
/// Every line end becomes `\n`, every space but the tab ` `, and every minus sign `-`.
/// Invisible marks and a closing Ctrl-Z go. Lines keep their numbers.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, NotText> {
    if is_plain(bytes)
        && let Ok(text) = str::from_utf8(bytes)
    {
        return Ok(Cow::Borrowed(text));
    }
    let bytes = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, _, 0, ..] | [1..=255, 0] => {
            unix_lines(utf16(bytes, u16::from_le_bytes).as_bytes())
        }
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, _, ..] | [0, 1..=255] => {
            unix_lines(utf16(bytes, u16::from_be_bytes).as_bytes())
        }
        _ => unix_lines(bytes),
    };
    let mut text = String::from_utf8(bytes).unwrap_or_else(|it| utf8_or_latin1(it.as_bytes()));
    // DOS editors and fixed-size records pad the end.
    text.truncate(text.trim_end_matches(['\0', '\x1A', '\n']).len());
    if text.contains('\0') {
        return Err(NotText);
    }
    Ok(Cow::Owned(if is_plain(text.as_bytes()) { text } else { plain_signs(&text) }))
}

/// It has no early exit, so that it vectorises.
fn is_plain(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~' | b'\n' | b'\t'))
}

/// CR, CR LF and the CR CR LF of a double conversion each become one LF.
fn unix_lines(bytes: &[u8]) -> Vec<u8> {
    // No branches: the lines of a map are too short and uneven to predict.
    let mut out = vec![0; bytes.len()];
    let (mut length, mut last, mut before_last) = (0, 0, 0);
    for &byte in bytes {
        let ends_line = (byte == b'\n') & (last == b'\r');
        length -= usize::from(ends_line) + usize::from(ends_line & (before_last == b'\r'));
        out[length] = if byte == b'\r' { b'\n' } else { byte };
        (length, before_last, last) = (length + 1, last, byte);
    }
    out.truncate(length);
    out
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// Decides byte by byte, because a file that several people edited can hold both.
fn utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| match byte {
            // Windows puts these where Latin-1 has control codes.
            0x85 => '…',
            0x96 | 0x97 => '–',
            _ => char::from(byte),
        }));
    }
    text
}

fn plain_signs(text: &str) -> String {
    // East Asian keyboards type a wide copy of ASCII.
    const FULL_WIDTH_SHIFT: u32 = '！' as u32 - '!' as u32;
    let mut plain = String::with_capacity(text.len());
    for sign in text.chars() {
        match sign {
            ' '..='~' | '\n' | '\t' => plain.push(sign),
            '\u{85}' | '\u{2028}' | '\u{2029}' => plain.push('\n'),
            '\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}' => {}
            '−' | '\u{2010}'..='\u{2014}' | '﹣' => plain.push('-'),
            '！'..='～' => plain.push(char::from((u32::from(sign) - FULL_WIDTH_SHIFT) as u8)),
            '…' => plain.push_str("..."),
            _ => plain.push(if sign.is_whitespace() { ' ' } else { sign }),
        }
    }
    plain
}
