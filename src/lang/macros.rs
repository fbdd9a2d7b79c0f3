//! Gathers a model's macros from its files, and pastes them in.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::cursor::Cursor;
use super::diagnostic::{Diagnostic, Severity};
use super::directives::{MacroHeads, Outline, Piece, outline};
use super::expansion::{Expansion, FileId, Place, UseId};
use super::limits::{DIRECTIVES, EXPANDED_BYTES, INCLUDE_DEPTH, MACRO_DEPTH};
use super::options::LoadOptions;
use super::report::{HOLE, Problem, Report};
use super::sources::Sources;
use super::text;
use super::text_file::TextFile;

/// The text of a model with every macro pasted in; `None` if that passes a limit.
pub(super) fn expand(
    model: TextFile<'static>,
    heads: MacroHeads,
    options: &LoadOptions,
    sources: &mut Sources,
    report: &mut Report,
) -> Option<Expansion> {
    let (mut library, overrides) = (Library { heads, ..Library::default() }, &options.macros);
    let body = library.add_file(model, 0, sources, report);
    if options.cdpp_numbers
        && let Some((file, head)) = library.first_head.clone()
    {
        let file = &library.files[file];
        let message =
            "this starts the macro, but CD++ ignores the rest of the line of `#BeginMacro`";
        report.warning(file, Problem::new(&file.text()[head], message));
    }
    for (name, text) in overrides {
        library.replace(name, text, report);
    }

    let mut measurer =
        Measurer { library: &library, report, sizes: HashMap::default(), open: vec![] };
    let size = measurer.measure(&body)?;
    for name in overrides.iter().map(|(name, _)| name.trim().to_lowercase()) {
        if let Some(body) = library.macros.get(&name)
            && !measurer.sizes.contains_key(name.as_str())
        {
            let file = &library.files[body.file];
            let message = format_args!("the model never uses the macro `{name}`");
            measurer.report.warning(file, Problem::new(file.text(), message));
        }
    }

    let mut expansion = Expansion::with_capacity(size.bytes);
    library.paste(&body, None, &mut expansion);
    expansion.has_macro_heads = library.first_head.is_some();
    expansion.macros = library.macros.into_keys().collect();
    expansion.macros.sort_unstable();
    Some(expansion.finish(library.files))
}

struct Body {
    file: FileId,
    pieces: Vec<Piece>,
}

#[derive(Default)]
struct Library {
    files: Vec<TextFile<'static>>,
    /// By name, in lower case.
    macros: HashMap<String, Body>,
    included: HashSet<String>,
    /// A file was not read, so unknown macros are no news.
    is_incomplete: bool,
    heads: MacroHeads,
    /// The first of the heads that were kept.
    first_head: Option<(FileId, Range<usize>)>,
}

impl Library {
    /// Takes in a file's macros and includes, and returns the rest of it.
    fn add_file(
        &mut self,
        text: TextFile<'static>,
        depth: usize,
        sources: &mut Sources,
        report: &mut Report,
    ) -> Body {
        let outline = outline(&text, self.heads, report);
        let file = self.files.len();
        self.first_head = self.first_head.take().or(outline.first_head.map(|head| (file, head)));
        for definition in outline.definitions {
            let name = &text.text()[definition.name];
            if let Entry::Vacant(entry) = self.macros.entry(name.to_lowercase()) {
                entry.insert(Body { file, pieces: definition.body });
            } else {
                let message = format_args!("`{name}` is defined again; the first definition holds");
                report.warning(&text, Problem::new(name, message));
            }
        }
        self.files.push(text);
        for name in outline.includes {
            if !self.included.insert(self.files[file].text()[name.clone()].to_owned()) {
                continue;
            }
            let name = &self.files[file].text()[name];
            match read_include(name, depth + 1, sources) {
                Ok(included) => {
                    let rest = self.add_file(included, depth + 1, sources, report);
                    self.warn_of_rest(&rest, report);
                }
                Err(problem) => {
                    report.error(&self.files[file], problem);
                    self.is_incomplete = true;
                }
            }
        }
        Body { file, pieces: outline.body }
    }

    /// Warns of sections, keys and pastes outside the macros of an included file. Prose is common
    /// there, and harmless.
    fn warn_of_rest(&self, rest: &Body, report: &mut Report) {
        let file = &self.files[rest.file];
        let is_model_text = |line: &&str| {
            let mut cursor = Cursor::new(line);
            cursor.eat("[") || !cursor.name().is_empty() && cursor.eat(":")
        };
        let first = rest.pieces.iter().find_map(|piece| match piece {
            Piece::Text(range) => file.text()[range.clone()].lines().find(is_model_text),
            Piece::Paste(_, range) => Some(&file.text()[range.clone()]),
        });
        if let Some(text) = first.map(str::trim_ascii) {
            let problem = Problem::new(text, "this is ignored: `#include` brings in only macros");
            let help = "put it between `#BeginMacro(name)` and `#EndMacro`, and use `#Macro(name)`";
            report.warning(file, problem.help(help));
        }
    }

    fn replace(&mut self, name: &str, text: &str, report: &mut Report) {
        let label = format!("--set {name}");
        let text = match text::decode(text.as_bytes()) {
            Ok(text) => TextFile::new(label.into(), text).into_owned(),
            Err(cause) => {
                let message = format!("cannot set the macro `{name}`: {cause}");
                return report.push(Diagnostic::unplaced(Severity::Error, message));
            }
        };
        let Outline { body: pieces, definitions, includes, .. } =
            outline(&text, self.heads, report);
        if let Some(name) = definitions.into_iter().map(|it| it.name).chain(includes).next() {
            let message = "this is ignored: a macro that is set can only paste other macros";
            report.warning(&text, Problem::new(&text.text()[name], message));
        }
        if let Some(body) = self.macros.get_mut(&name.trim().to_lowercase()) {
            *body = Body { file: self.files.len(), pieces };
        } else if !self.is_incomplete {
            report.error(&text, self.unknown(text.text(), name));
        }
        self.files.push(text);
    }

    fn unknown<'a>(&self, at: &'a str, name: &str) -> Problem<'a> {
        Problem::new(at, format_args!("there is no macro `{name}`"))
            .suggest(name, self.macros.keys().map(String::as_str))
            .help("`#BeginMacro(name)` defines one, in the model or in a file that it includes")
    }

    fn paste(&self, body: &Body, within: Option<UseId>, out: &mut Expansion) {
        let place = |range: &Range<usize>| Place { file: body.file, range: range.clone(), within };
        for piece in &body.pieces {
            match piece {
                Piece::Text(range) => {
                    out.push(&self.files[body.file].text()[range.clone()], place(range));
                }
                // The spaces keep a macro's words apart from those around it.
                Piece::Paste(name, range) => {
                    out.push(" ", place(range));
                    match self.macros.get(name) {
                        Some(inner) => self.paste(inner, Some(out.add_use(place(range))), out),
                        None => out.push(HOLE.encode_utf8(&mut [0; 4]), place(range)),
                    }
                    out.push(" ", place(&(range.end..range.end)));
                }
            }
        }
    }
}

fn read_include<'a>(
    name: &'a str,
    depth: usize,
    sources: &mut Sources,
) -> Result<TextFile<'static>, Problem<'a>> {
    if !INCLUDE_DEPTH.allows(depth) {
        return Err(Problem::new(name, format_args!("this passes {INCLUDE_DEPTH}")));
    }
    let unreadable = |cause: &dyn std::fmt::Display| {
        Problem::new(name, format_args!("cannot read `{name}`: {cause}"))
    };
    let stored = sources.named(name).map_err(|cause| unreadable(&cause))?;
    Ok(TextFile::decode(&stored).map_err(|cause| unreadable(&cause))?.into_owned())
}

/// What pasting a body would take.
#[derive(Clone, Copy, Default)]
struct Size {
    bytes: usize,
    directives: usize,
    depth: usize,
}

/// Checks the uses of macros in time that follows the files' length, not the expansion's.
struct Measurer<'a> {
    library: &'a Library,
    report: &'a mut Report,
    sizes: HashMap<&'a str, Size>,
    /// The macros being measured, outermost first.
    open: Vec<&'a str>,
}

impl<'a> Measurer<'a> {
    fn measure(&mut self, body: &'a Body) -> Option<Size> {
        let file = &self.library.files[body.file];
        let mut size = Size::default();
        for piece in &body.pieces {
            let (Piece::Text(range) | Piece::Paste(_, range)) = piece;
            let at = &file.text()[range.clone()];
            if let Piece::Paste(name, _) = piece {
                let inner = self.measure_use(name, file, at)?;
                size.bytes += inner.bytes + 3;
                size.directives += inner.directives;
                size.depth = size.depth.max(inner.depth + 1);
            } else {
                size.bytes += at.len();
                size.directives += 1;
            }
            let counts = [
                (EXPANDED_BYTES, size.bytes),
                (DIRECTIVES, size.directives),
                (MACRO_DEPTH, size.depth),
            ];
            if let Some((limit, _)) = counts.iter().find(|(limit, count)| !limit.allows(*count)) {
                self.report.error(file, Problem::new(at, format_args!("this passes {limit}")));
                return None;
            }
        }
        Some(size)
    }

    fn measure_use(&mut self, name: &'a str, file: &TextFile<'_>, at: &str) -> Option<Size> {
        if let Some(&size) = self.sizes.get(name) {
            return Some(size);
        }
        if let Some(first) = self.open.iter().position(|&open| open == name) {
            let chain = self.open[first..].join(" -> ");
            let message = format_args!("the macro `{name}` uses itself: {chain} -> {name}");
            self.report.error(file, Problem::new(at, message));
            return None;
        }
        let size = match self.library.macros.get(name) {
            Some(_) if !MACRO_DEPTH.allows(self.open.len() + 1) => {
                self.report
                    .error(file, Problem::new(at, format_args!("this passes {MACRO_DEPTH}")));
                return None;
            }
            Some(body) => {
                self.open.push(name);
                let size = self.measure(body)?;
                self.open.pop();
                size
            }
            None if self.library.is_incomplete || self.report.is_full() => Size::default(),
            None => {
                self.report.error(file, self.library.unknown(at, name));
                Size::default()
            }
        };
        self.sizes.insert(name, size);
        Some(size)
    }
}
