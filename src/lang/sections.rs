//! Splits a model's text into `[sections]` of `key : value` entries.

use foldhash::HashMap;

use super::warn;

/// `key : value`. The value is trimmed, and may span lines.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    /// The text of the key, unless [`Sections::correct`] has replaced it.
    pub key: &'a str,
    pub value: &'a str,
}

/// All the blocks of one name.
pub(super) struct Section<'a> {
    pub name: &'a str,
    /// How many sections come before it.
    pub place: usize,
    pub entries: Vec<Entry<'a>>,
    /// Text between each header and its first key.
    pub strays: Vec<&'a str>,
}

impl<'a> Section<'a> {
    /// Each value of a key, whose letter case does not count.
    pub fn values(&self, key: &str) -> impl Iterator<Item = &'a str> {
        let entries = self.entries.iter().filter(|entry| entry.key.eq_ignore_ascii_case(key));
        entries.map(|entry| entry.value)
    }

    /// The words of a list, which commas may part too.
    pub fn words(&self, key: &str) -> impl Iterator<Item = &'a str> {
        let is_gap = |c: char| c.is_ascii_whitespace() || c == ',';
        self.values(key).flat_map(move |value| value.split(is_gap)).filter(|word| !word.is_empty())
    }

    pub fn has(&self, key: &str) -> bool {
        self.values(key).next().is_some()
    }
}

/// An unknown key that is close to a known one.
pub(super) struct Misspelling {
    /// The [`Section::place`].
    pub section: usize,
    /// The place in [`Section::entries`].
    pub entry: usize,
    pub meant: &'static str,
}

#[derive(Default)]
pub(super) struct Sections<'a> {
    list: Vec<Section<'a>>,
    by_name: HashMap<&'a str, usize>,
    /// Text before the first header.
    pub preamble: Option<&'a str>,
}

enum Mark<'a> {
    Header(&'a str),
    Key(&'a str),
}

impl<'a> Sections<'a> {
    pub fn parse(text: &'a str) -> Sections<'a> {
        let mut sections = Sections::default();
        let (mut section, mut key, mut from) = (None, None, 0);
        loop {
            let next = next_mark(text, from, key == Some("warn"));
            let value = text[from..next.as_ref().map_or(text.len(), |next| next.0)].trim_ascii();
            sections.add(section, key, value);
            let Some((_, mark, end)) = next else { return sections };
            from = end;
            match mark {
                Mark::Header(name) => (section, key) = (Some(sections.open(name)), None),
                Mark::Key(name) => key = Some(name),
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&Section<'a>> {
        self.by_name.get(name).map(|&index| &self.list[index])
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.list.iter().map(|section| section.name)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Section<'a>> {
        self.list.iter()
    }

    /// Gives an entry the key that was meant. Returns the key as written.
    pub fn correct(&mut self, slip: &Misspelling) -> &'a str {
        std::mem::replace(&mut self.list[slip.section].entries[slip.entry].key, slip.meant)
    }

    fn open(&mut self, name: &'a str) -> usize {
        *self.by_name.entry(name).or_insert_with(|| {
            let place = self.list.len();
            self.list.push(Section { name, place, entries: Vec::new(), strays: Vec::new() });
            place
        })
    }

    fn add(&mut self, section: Option<usize>, key: Option<&'a str>, value: &'a str) {
        match (section, key) {
            (Some(section), Some(key)) => self.list[section].entries.push(Entry { key, value }),
            (_, None) if value.is_empty() => {}
            (Some(section), None) => self.list[section].strays.push(value),
            (None, _) => _ = self.preamble.get_or_insert(key.unwrap_or(value)),
        }
    }
}

/// The start of the next header or key, what it is, and its end.
fn next_mark(text: &str, from: usize, is_in_warn: bool) -> Option<(usize, Mark<'_>, usize)> {
    let mut in_braces = false;
    for (at, byte) in (from..).zip(text[from..].bytes()) {
        match byte {
            b'{' | b'}' | b'[' | b':' if is_in_warn && warn::is_in_text(text, at) => {}
            b'{' | b'}' => in_braces = byte == b'{',
            // In braces `[pi]` is a tuple; at the start of a line, the `}` was forgotten.
            b'[' if !in_braces || text[..at].trim_end_matches([' ', '\t']).ends_with('\n') => {
                if let Some((name, length)) = header(&text[at + 1..]) {
                    return Some((at, Mark::Header(name), at + 1 + length));
                }
            }
            b':' => {
                let before = text[from..at].trim_ascii_end();
                if let Some(key) = key(before, &text[at + 1..]) {
                    return Some((from + before.len() - key.len(), Mark::Key(key), at + 1));
                }
            }
            _ => {}
        }
    }
    None
}

/// The name after a `[`, and the length up to the end of its `]`, unless this is a tuple.
fn header(rest: &str) -> Option<(&str, usize)> {
    let end = rest.find(|c| "[],:(){}$~?".contains(c))?;
    let name = rest[..end].trim_ascii();
    let is_name = !name.is_empty() && !name.contains('\n') && name.parse::<f64>().is_err();
    (is_name && rest[end..].starts_with(']')).then_some((name, end + 1))
}

/// The key that ends at a colon, unless that belongs to `:=`, a time or a drive letter.
fn key<'a>(before: &'a str, after: &str) -> Option<&'a str> {
    let is_gap = |byte| matches!(byte, b' ' | b'\t' | b'\n' | b':' | b';' | b')' | b']' | b'}');
    let length = before.bytes().rev().take_while(|&byte| !is_gap(byte)).count();
    let word = &before[before.len() - length..];
    let is_drive = word.trim_start_matches('"').len() == 1 && after.starts_with(['\\', '/']);
    (word.contains(char::is_alphabetic) && !after.starts_with('=') && !is_drive).then_some(word)
}
