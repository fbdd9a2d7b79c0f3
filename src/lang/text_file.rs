//! A decoded file that can say where a slice of its text lies.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::diagnostic::{Diagnostic, Excerpt, LoadError, Severity};
use super::report::{Problem, Report, Source};
use super::sources::{self, StoredFile};
use super::text::{self, NotText};
use crate::model::Origin;

/// The text of an input file, as [`text::decode`] gives it.
#[derive(Debug)]
pub struct TextFile<'a> {
    name: Arc<str>,
    text: Cow<'a, str>,
    line_starts: OnceCell<Vec<usize>>,
}

impl<'a> TextFile<'a> {
    /// Reads a file that is no part of a model.
    pub fn read(path: &Path) -> Result<TextFile<'static>, LoadError> {
        let bytes = sources::read(path).map_err(|cause| unreadable(path, cause))?;
        let text = text::decode(&bytes).map_err(|cause| unreadable(path, cause))?;
        Ok(TextFile::new(path.to_string_lossy().into(), text).into_owned())
    }

    pub(super) fn decode(file: &'a StoredFile) -> Result<TextFile<'a>, NotText> {
        Ok(TextFile::new(file.name(), text::decode(&file.bytes)?))
    }

    pub(super) fn new(name: Arc<str>, text: Cow<'a, str>) -> TextFile<'a> {
        TextFile { name, text, line_starts: OnceCell::new() }
    }

    pub(super) fn into_owned(self) -> TextFile<'static> {
        TextFile::new(self.name, self.text.into_owned().into())
    }

    pub(super) fn name(&self) -> &Arc<str> {
        &self.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The lines that hold something, trimmed and without comments.
    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.text.split('\n').map(content).filter(|line| !line.is_empty())
    }

    /// A failed export leaves such a file, and the run would go on as if all were well.
    pub(super) fn warn_if_empty(&self, report: &mut Report) {
        if self.lines().next().is_none() {
            report.warning(self, Problem::new(&self.text, "the file holds no data"));
        }
    }

    /// Warns of the first line that ends as `50%` does.
    pub(super) fn warn_of_percentage(&self, report: &mut Report) {
        if !self.text.contains('%') {
            return;
        }
        let sign = self.text.split('\n').find_map(|line| {
            let line = line.trim_ascii();
            let before = line.strip_suffix('%').filter(|_| !line.starts_with('#'))?;
            let follows_number = before.trim_ascii_end().ends_with(|c: char| c.is_ascii_digit());
            (follows_number && !before.contains('%')).then(|| &line[before.len()..])
        });
        if let Some(sign) = sign {
            let problem = Problem::new(sign, "`%` starts a comment, and does not divide by 100");
            report.warning(self, problem.help("write 50% as `0.5`, or leave the sign out"));
        }
    }

    /// An error with a caret under `at`, which is a slice of [`TextFile::text`].
    pub fn error(&self, at: &str, message: impl Display) -> LoadError {
        Problem::new(at, message).into_diagnostic(Severity::Error, self).into()
    }

    pub(super) fn origin(&self, offset: usize) -> Origin {
        let starts = self.line_starts.get_or_init(|| {
            let after_ends = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(after_ends).collect()
        });
        let line = starts.partition_point(|&start| start <= offset);
        Origin { file: self.name.clone(), line: u32::try_from(line).unwrap_or(u32::MAX) }
    }

    /// The line on which `range` starts. Of a huge line, only the part around the range.
    pub(super) fn excerpt(&self, range: Range<usize>) -> Excerpt {
        const MARGIN: usize = 16 << 10;
        let boundary =
            |at: usize| (0..=at).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0);
        let at = boundary(range.start.min(self.text.len()));
        let first = boundary(at.saturating_sub(MARGIN));
        let last = boundary(self.text.len().min(at + MARGIN));
        let start = self.text[first..at].rfind('\n').map_or(first, |end| first + end + 1);
        let end = self.text[at..last].find('\n').map_or(last, |end| at + end);
        Excerpt {
            origin: self.origin(at),
            text: self.text[start..end].to_owned(),
            marked: at - start..boundary(range.end.clamp(at, end)) - start,
        }
    }
}

impl Source for TextFile<'_> {
    fn places(&self, at: &str) -> Vec<(&TextFile<'_>, Range<usize>)> {
        vec![(self, range_in(&self.text, at))]
    }
}

/// Where a slice of `whole` lies in it.
pub(super) fn range_in(whole: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr().saturating_sub(whole.as_ptr().addr()).min(whole.len());
    start..whole.len().min(start + part.len())
}

/// A line of a data file, trimmed and without its comment.
pub(super) fn content(line: &str) -> &str {
    let end = line.bytes().position(|byte| byte == b'%').unwrap_or(line.len());
    let line = line[..end].trim_ascii();
    if line.starts_with('#') { &line[..0] } else { line }
}

pub(super) fn unreadable(path: &Path, cause: impl Display) -> Diagnostic {
    Diagnostic::unplaced(Severity::Error, format!("cannot read `{}`: {cause}", path.display()))
}
