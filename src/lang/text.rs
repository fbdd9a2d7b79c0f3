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
    // No early exit, so that the test of a large, clean file vectorises.
    let is_plain = bytes.iter().fold(true, |plain, &byte| plain & is_plain(byte));
    if is_plain && let Ok(text) = str::from_utf8(bytes) {
        return Ok(Cow::Borrowed(text));
    }
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, _, 0, ..] | [1..=255, 0] => {
            utf16(bytes, u16::from_le_bytes)
        }
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, _, ..] | [0, 1..=255] => {
            utf16(bytes, u16::from_be_bytes)
        }
        _ => utf8_or_latin1(bytes),
    };
    // DOS editors and fixed-size records pad the end.
    let text = text.trim_end_matches(['\0', '\x1A', '\r', '\n']);
    if text.contains('\0') { Err(NotText) } else { Ok(Cow::Owned(normalise(text))) }
}

fn is_plain(byte: u8) -> bool {
    matches!(byte, b' '..=b'~' | b'\n' | b'\t')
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

fn normalise(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.bytes().position(|byte| !is_plain(byte)) {
        clean.push_str(&rest[..at]);
        let mut chars = rest[at..].chars();
        match chars.next() {
            Some('\r') if matches!(chars.as_str().as_bytes(), [b'\n', ..] | [b'\r', b'\n', ..]) => {
            }
            Some('\r' | '\u{85}' | '\u{2028}' | '\u{2029}') => clean.push('\n'),
            Some('\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}') | None => {}
            Some('−' | '\u{2010}'..='\u{2014}' | '﹣' | '－') => clean.push('-'),
            Some('…') => clean.push_str("..."),
            Some(space) if space.is_whitespace() => clean.push(' '),
            Some(other) => clean.push(other),
        }
        rest = chars.as_str();
    }
    clean + rest
}
