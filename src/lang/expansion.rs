//! A model's text with its macros pasted in, and the way back to the files.

use std::ops::Range;

use super::report::Source;
use super::text_file::{TextFile, range_in};
use crate::model::Origin;

pub(super) type FileId = usize;
pub(super) type UseId = u32;

/// A stretch of a file, and the use of a macro that brought it in.
pub(super) struct Place {
    pub file: FileId,
    pub range: Range<usize>,
    pub within: Option<UseId>,
}

/// Parsers read slices of [`Expansion::text`], and hand them back to ask where they came from.
#[derive(Default)]
pub(super) struct Expansion {
    as_written: String,
    /// The same offsets as `as_written`.
    lower_case: String,
    /// Where each stretch starts in the text, and where it was written.
    stretches: Vec<(usize, Place)>,
    uses: Vec<Place>,
    files: Vec<TextFile<'static>>,
    /// Whether a macro has kept a [head](super::directives::MacroHeads).
    pub has_macro_heads: bool,
    /// The names of all that are defined.
    pub macros: Vec<String>,
}

impl Expansion {
    pub fn with_capacity(bytes: usize) -> Expansion {
        Expansion { as_written: String::with_capacity(bytes), ..Expansion::default() }
    }

    pub fn push(&mut self, text: &str, from: Place) {
        if !text.is_empty() {
            self.stretches.push((self.as_written.len(), from));
            self.as_written.push_str(text);
        }
    }

    pub fn add_use(&mut self, place: Place) -> UseId {
        self.uses.push(place);
        self.uses.len() as UseId - 1
    }

    pub fn finish(self, files: Vec<TextFile<'static>>) -> Expansion {
        let lower_case = if self.as_written.is_ascii() {
            self.as_written.to_ascii_lowercase()
        } else {
            self.as_written.chars().map(lower_in_place).collect()
        };
        Expansion { lower_case, files, ..self }
    }

    /// The text, in lower case and without comments.
    pub fn text(&self) -> &str {
        &self.lower_case
    }

    /// A slice of the text in the letter case of its file.
    pub fn as_written(&self, part: &str) -> &str {
        &self.as_written[range_in(&self.lower_case, part)]
    }

    /// The name of the `.ma` file.
    pub fn file_name(&self) -> &str {
        self.files[0].name()
    }

    pub fn origin(&self, at: &str) -> Origin {
        let place = self.place(at);
        self.files[place.file].origin(place.range.start)
    }

    /// Whether a slice starts in a macro.
    pub fn is_pasted(&self, at: &str) -> bool {
        self.place(at).within.is_some()
    }

    fn place(&self, at: &str) -> Place {
        let range = range_in(&self.lower_case, at);
        // An empty slice marks the end of what is before it.
        let probe = range.start.saturating_sub(at.is_empty().into());
        let following = self.stretches.partition_point(|&(start, _)| start <= probe);
        let Some((start, stretch)) = self.stretches[..following].last() else {
            return Place { file: 0, range: 0..0, within: None };
        };
        let in_file = |offset: usize| stretch.range.end.min(stretch.range.start + offset - start);
        Place { range: in_file(range.start)..in_file(range.end), ..*stretch }
    }
}

impl Source for Expansion {
    fn places(&self, at: &str) -> Vec<(&TextFile<'_>, Range<usize>)> {
        let first = self.place(at);
        std::iter::successors(Some(&first), |place| Some(&self.uses[place.within? as usize]))
            .map(|place| (&self.files[place.file], place.range.clone()))
            .collect()
    }
}

/// The lower case of a letter, unless that has another length.
fn lower_in_place(letter: char) -> char {
    let mut lower = letter.to_lowercase();
    match (lower.next(), lower.next()) {
        (Some(lower), None) if lower.len_utf8() == letter.len_utf8() => lower,
        _ => letter,
    }
}
