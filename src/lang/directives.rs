//! Splits a file at its comments and `#` directives.

use std::ops::Range;

use super::report::{Problem, Report};
use super::text_file::{TextFile, range_in};
use super::warn;
use crate::model::closest;

const DIRECTIVES: [&str; 4] = ["Macro", "BeginMacro", "EndMacro", "include"];

/// Directives of C, which users may expect to work.
const OF_C: [&str; 5] = ["define", "undef", "ifdef", "ifndef", "endif"];

/// What becomes of a macro's head: text on the line of its `#BeginMacro`, where more lines follow.
#[derive(Clone, Copy, Default)]
pub(super) enum MacroHeads {
    #[default]
    Kept,
    /// Remarks and stray signs are ignored.
    KeptIfCode,
    Ignored,
}

/// A stretch of a model or of a macro.
#[derive(Clone)]
pub(super) enum Piece {
    /// What comes before a comment, a directive or the end of the file. It may be empty.
    Text(Range<usize>),
    /// `#Macro(name)`, with the name in lower case.
    Paste(String, Range<usize>),
}

/// `#BeginMacro(name)` … `#EndMacro`.
pub(super) struct Definition {
    pub name: Range<usize>,
    pub body: Vec<Piece>,
}

/// What a file holds, without its comments.
#[derive(Default)]
pub(super) struct Outline {
    /// What lies outside the definitions.
    pub body: Vec<Piece>,
    pub definitions: Vec<Definition>,
    /// The names of the files that it includes.
    pub includes: Vec<Range<usize>>,
    /// The first [head](MacroHeads) that one of its macros has kept.
    pub first_head: Option<Range<usize>>,
}

enum Mark {
    Comment,
    Paste(Range<usize>),
    Begin(Range<usize>),
    End,
    Include(Range<usize>),
}

pub(super) fn outline(file: &TextFile<'_>, heads: MacroHeads, report: &mut Report) -> Outline {
    file.warn_of_percentage(report);
    let text = file.text();
    let mut outline = Outline::default();
    let mut open: Option<Definition> = None;
    let unclosed = |definition: &Definition| {
        let name = &text[definition.name.clone()];
        Problem::new(name, format_args!("the macro `{name}` has no `#EndMacro`"))
    };
    let (mut start, mut from) = (0, 0);
    while let Some(found) = text[from..].bytes().position(|byte| matches!(byte, b'%' | b'#')) {
        let at = from + found;
        from = at + 1;
        let Some((mark, end)) = mark_at(file, at, report) else { continue };
        let body = open.as_mut().map_or(&mut outline.body, |definition| &mut definition.body);
        body.push(Piece::Text(start..at));
        (start, from) = (end, end);
        match mark {
            Mark::Comment => {}
            Mark::Paste(name) => body.push(Piece::Paste(text[name].to_lowercase(), at..end)),
            Mark::Include(name) => outline.includes.push(name),
            Mark::Begin(name) => {
                match head(&text[end..]) {
                    Some(head) if heads.ignores(head) => {
                        let message =
                            "the rest of the line of `#BeginMacro` is ignored, as in CD++";
                        report.warning(file, Problem::new(head, message));
                        start = range_in(text, head).end;
                        from = start;
                    }
                    Some(head) => _ = outline.first_head.get_or_insert(range_in(text, head)),
                    None => {}
                }
                if let Some(earlier) = open.replace(Definition { name, body: Vec::new() }) {
                    report.error(file, unclosed(&earlier));
                    outline.definitions.push(earlier);
                }
            }
            Mark::End => match open.take() {
                Some(definition) => outline.definitions.push(definition),
                None => report.warning(file, Problem::new(&text[at..end], "this ends no macro")),
            },
        }
    }
    match open {
        Some(definition) => {
            report.error(file, unclosed(&definition));
            outline.definitions.push(definition);
        }
        None => outline.body.push(Piece::Text(start..text.len())),
    }
    outline
}

/// The head of the macro whose text starts `rest`, if it has one.
fn head(rest: &str) -> Option<&str> {
    let is_bound = |text: &str| {
        let starts_with = |word: &str| {
            text.as_bytes()
                .get(..word.len())
                .is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()))
        };
        starts_with("#EndMacro") || starts_with("#BeginMacro")
    };
    let mut marks = rest.match_indices(['\n', '%', '#']);
    let (end, mark) = marks.find(|&(at, mark)| mark != "#" || is_bound(&rest[at..]))?;
    let head = rest[..end].trim_ascii();
    if mark == "#" || head.is_empty() {
        return None;
    }
    let (_, later_lines) = rest[end..].split_once('\n')?;
    (!is_bound(later_lines.trim_ascii_start())).then_some(head)
}

impl MacroHeads {
    fn ignores(self, head: &str) -> bool {
        let is_remark = [")", "//", "/*", "# ", "--"].iter().any(|sign| head.starts_with(sign));
        let is_code = head.contains(|c: char| c.is_ascii_digit() || "({$~#*+=<>".contains(c))
            || head.trim_matches(':').contains(':');
        match self {
            MacroHeads::Kept => false,
            MacroHeads::KeptIfCode => is_remark || !is_code,
            MacroHeads::Ignored => true,
        }
    }
}

/// What the `%` or `#` at `at` starts, and where that ends; `None` for plain text.
fn mark_at(file: &TextFile<'_>, at: usize, report: &mut Report) -> Option<(Mark, usize)> {
    let text = file.text();
    let comment = || Some((Mark::Comment, text[at..].find('\n').map_or(text.len(), |n| at + n)));
    if text[at..].starts_with('%') {
        return comment().filter(|_| !warn::is_in_text(text, at));
    }
    let letters = text[at + 1..].bytes().take_while(u8::is_ascii_alphabetic).count();
    let (word, after) = text[at + 1..].split_at(letters);
    let written = &text[at..=at + letters];
    let argument = after.trim_start_matches([' ', '\t']).strip_prefix('(');
    let directive = DIRECTIVES.into_iter().find(|name| name.eq_ignore_ascii_case(word));
    let (mark, argument): (fn(Range<usize>) -> Mark, _) = match (directive, argument) {
        (Some("EndMacro"), _) => return Some((Mark::End, at + written.len())),
        (Some("Macro"), Some(argument)) => (Mark::Paste, argument),
        (Some("BeginMacro"), Some(argument)) => (Mark::Begin, argument),
        (Some(_), Some(argument)) => (Mark::Include, argument),
        _ => {
            let before = text[..at].trim_end_matches([' ', '\t']);
            if !before.is_empty() && !before.ends_with('\n') {
                return None;
            }
            let help = match directive {
                Some(name) => Some(format!("write `#{name}(…)`, with round brackets")),
                None if OF_C.contains(&word) => {
                    Some("a macro is defined by `#BeginMacro(name)` … `#EndMacro`".into())
                }
                None => argument
                    .and_then(|_| closest(word, DIRECTIVES))
                    .map(|name| format!("did you mean `{name}`?")),
            };
            if let Some(help) = help {
                let message = format_args!("`{written}` is no directive, so this is a comment");
                report.warning(file, Problem::new(written, message).help(help));
            }
            return comment();
        }
    };
    let Some(length) = closing_bracket(argument) else {
        report.error(file, Problem::new(written, format_args!("`{written}(` has no `)`")));
        return comment();
    };
    let name = range_in(text, argument[..length].trim());
    Some((mark(name), text.len() - argument.len() + length + 1))
}

/// File names such as `rules (2).inc` hold brackets of their own.
fn closing_bracket(argument: &str) -> Option<usize> {
    let mut depth = 1;
    argument.bytes().take_while(|&byte| byte != b'\n').position(|byte| {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        depth == 0
    })
}
