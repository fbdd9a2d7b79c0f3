//! Opens the traces and logs of a run: afresh, or to go on from a checkpoint.

use std::path::{Path, PathBuf};

use super::args::RunFlags;
use super::fault::{Fault, say};
use crate::output::{
    Bookmark, CsvTrace, Format, Log, OutputFile, OutputFiles, Sink, TopOutputs, Vcd, Watch,
};
use crate::{Model, Time};

/// The kind of the trace of rules, as a checkpoint names it.
pub const RULES: &str = "rules";

pub struct Histories {
    /// For a `History` to take.
    pub sinks: Vec<Sink>,
    pub rules: Option<OutputFile>,
    pub watch: Watch,
}

/// Where a resumed run takes up.
pub struct Resumption {
    /// The checkpoint, unless the run is to replace it.
    pub input: Option<PathBuf>,
    pub time: Time,
    pub bookmarks: Vec<Bookmark>,
}

type Wish<'a> = (&'static str, &'a Path, Box<dyn Format>);

impl Histories {
    pub fn open(
        flags: &RunFlags,
        model: &Model,
        files: &mut OutputFiles,
        resumption: Option<&Resumption>,
    ) -> Result<Histories, Fault> {
        let watch = Watch::parse(model, &flags.control.watch).map_err(Fault::in_flag)?;
        let wishes = wishes(flags, model, &watch)?;
        let rules = flags.control.trace_rules.as_deref();
        let is_watched = rules.is_some() || wishes.iter().any(|wish| wish.2.has_cells());
        if !flags.control.watch.is_empty() && !is_watched {
            return Err(Fault::Usage("--watch applies to --trace, --trace-rules or --log".into()));
        }
        let kinds = Vec::from_iter(wishes.iter().map(|wish| wish.0).chain(rules.map(|_| RULES)));
        let bookmarks = resumption.iter().flat_map(|it| &it.bookmarks);
        for Bookmark { name, .. } in bookmarks.filter(|it| !kinds.contains(&it.kind.as_str())) {
            say(format_args!("warning: the run wrote {name:?}, which no flag asks to continue"));
        }

        let mut opener = Opener { files, resumption, is_saved: flags.control.checkpoint.is_some() };
        let mut sinks = Vec::new();
        for (kind, path, mut format) in wishes {
            let file = opener.open(kind, path, |memo| format.go_on(memo))?;
            sinks.push(Sink { kind, has_top: watch.has_top || !format.has_cells(), format, file });
        }
        let rules = rules.map(|path| opener.open(RULES, path, |_| Ok(()))).transpose()?;
        Ok(Histories { sinks, rules, watch })
    }
}

fn wishes<'a>(flags: &'a RunFlags, model: &Model, watch: &Watch) -> Result<Vec<Wish<'a>>, Fault> {
    let (history, network, mut wishes) = (&flags.history, model.network(), Vec::<Wish>::new());
    match &history.trace {
        Some(path) if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("vcd")) => {
            wishes.push(("vcd", path, Box::new(Vcd::new(model, watch).map_err(Fault::Usage)?)));
        }
        Some(path) => wishes.push(("csv", path, Box::new(CsvTrace::new(network)))),
        None => {}
    }
    if let Some(path) = &history.log {
        wishes.push(("log", path, Box::new(Log::new(network, history.number_format))));
    }
    if let Some(path) = &history.outputs {
        wishes.push(("outputs", path, Box::new(TopOutputs::new(network, history.number_format))));
    }
    Ok(wishes)
}

struct Opener<'a> {
    files: &'a mut OutputFiles,
    resumption: Option<&'a Resumption>,
    /// Whether checkpoints will want bookmarks.
    is_saved: bool,
}

impl Opener<'_> {
    fn open(
        &mut self,
        kind: &str,
        path: &Path,
        go_on: impl FnOnce(&[u8]) -> Result<(), &'static str>,
    ) -> Result<OutputFile, Fault> {
        let refusal = |why: &str| Fault::Run(format!("cannot continue {}: {why}", path.display()));
        let mut bookmarks = self.resumption.iter().flat_map(|it| &it.bookmarks);
        if let Some(bookmark) = bookmarks.find(|bookmark| bookmark.kind == kind) {
            if let Some(found) = OutputFiles::find(path, bookmark)? {
                go_on(&bookmark.memo).map_err(refusal)?;
                return Ok(self.files.reopen(path, found)?);
            } else if Path::new(&bookmark.name) == path {
                return Err(refusal(
                    "it is gone, or is not what the run had written by its checkpoint; \
                     give another name for a file that starts there",
                ));
            }
        }
        if let Some(Resumption { time, .. }) = self.resumption {
            say(format_args!("note: {} will hold only what follows {time}", path.display()));
        }
        let mut file = self.files.create(path)?;
        if self.is_saved {
            file.keep_digest();
        }
        Ok(file)
    }
}
