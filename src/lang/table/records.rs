//! Splits text into records of fields. Each field stays a slice of the text, so that a message can
//! point at it, and a stray quote or a space before one is forgiven. The `csv` crate does neither.

/// A bracket that is not closed within so many bytes is a stray one.
const LONGEST_BRACKET: usize = 200;

/// What parts the fields of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Sign(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    pub const COMMA: Separator = Separator::Sign(b',');
    pub const SEMICOLON: Separator = Separator::Sign(b';');
    /// Of two that fit a table equally well, the earlier is taken.
    pub const ALL: [Separator; 5] = [
        Separator::SEMICOLON,
        Separator::Sign(b'\t'),
        Separator::COMMA,
        Separator::Sign(b'|'),
        Separator::Spaces,
    ];

    fn ends_field(self, byte: u8) -> bool {
        match self {
            Separator::Sign(sign) => byte == sign || byte == b'\n',
            Separator::Spaces => matches!(byte, b' ' | b'\t' | b'\n'),
        }
    }

    /// The text from its first byte on that is no padding.
    fn skip_padding(self, text: &str) -> &str {
        text.trim_start_matches(|c| c == ' ' || (c == '\t' && self != Separator::Sign(b'\t')))
    }
}

/// A line, or several where a quoted field holds a line end.
#[derive(Clone, Debug)]
pub(super) struct Record<'a> {
    pub text: &'a str,
    /// Without their quotes and the spaces round them.
    pub fields: Vec<&'a str>,
}

impl Record<'_> {
    /// How many fields there are up to the last that holds something.
    pub fn filled_width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// `#N/A`, `#DIV/0!` and their kin are a spreadsheet's values, and `#Macro(…)` is a model's.
    pub fn is_comment(&self) -> bool {
        let first = self.fields.first().map_or(String::new(), |field| field.to_lowercase());
        let is_error = first == "#n/a" || (first.ends_with(['!', '?']) && !first.contains(' '));
        self.text.trim_ascii_start().starts_with(['#', '%'])
            && !is_error
            && !first.starts_with("#macro(")
    }
}

/// The records of a text that hold something.
#[derive(Clone)]
pub(super) struct Records<'a> {
    rest: &'a str,
    separator: Separator,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Records<'a> {
        Records { rest: text, separator }
    }

    fn record(&mut self) -> Record<'a> {
        let (start, mut fields) = (self.rest, Vec::new());
        loop {
            self.rest = self.separator.skip_padding(self.rest);
            let field = self.quoted().unwrap_or_else(|| self.bare());
            fields.push(field.trim_ascii());
            if self.separator == Separator::Spaces {
                self.rest = self.separator.skip_padding(self.rest);
            }
            if self.rest.is_empty() || self.rest.starts_with('\n') {
                let text = &start[..start.len() - self.rest.len()];
                self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
                return Record { text, fields };
            } else if self.separator != Separator::Spaces {
                self.rest = &self.rest[1..];
            }
        }
    }

    /// A field in quotes, if one is next and the quotes enclose all of it.
    fn quoted(&mut self) -> Option<&'a str> {
        let (inner, mut end) = (self.rest.strip_prefix('"')?, 0);
        loop {
            end += inner[end..].find('"')?;
            if !inner[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let after = &inner[end + 1..];
        let ends_here =
            |rest: &&str| rest.bytes().next().is_none_or(|it| self.separator.ends_field(it));
        self.rest = [after, self.separator.skip_padding(after)].into_iter().find(ends_here)?;
        Some(&inner[..end])
    }

    /// People type `(3,4)` and `rain (mm, hourly)` without quotes, so brackets keep a field whole.
    fn bare(&mut self) -> &'a str {
        let (bytes, mut end) = (self.rest.as_bytes(), 0);
        let keeps_brackets = matches!(self.separator, Separator::COMMA | Separator::Spaces);
        while end < bytes.len() && !self.separator.ends_field(bytes[end]) {
            let is_bracket = keeps_brackets && matches!(bytes[end], b'(' | b'[');
            end += if is_bracket { bracket_length(&bytes[end..]).unwrap_or(1) } else { 1 };
        }
        let (field, rest) = self.rest.split_at(end);
        self.rest = rest;
        field
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    fn next(&mut self) -> Option<Record<'a>> {
        while !self.rest.is_empty() {
            let record = self.record();
            if record.filled_width() > 0 {
                return Some(record);
            }
        }
        None
    }
}

/// The length of the bracket that `text` starts with, if it closes on its line.
fn bracket_length(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let mut line = text.iter().take(LONGEST_BRACKET).take_while(|&&it| it != b'\n' && it != b'"');
    let last = line.position(|byte| {
        depth += i32::from(matches!(byte, b'(' | b'[')) - i32::from(matches!(byte, b')' | b']'));
        depth == 0
    })?;
    Some(last + 1)
}
