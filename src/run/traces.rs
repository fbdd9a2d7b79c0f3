//! The traces and logs of a run: opened afresh or to go on from a checkpoint, and then written.

mod existing;

use std::path::Path;

pub(super) use existing::refusal;

use super::curves::{self, Curves};
use super::messages::Messages;
use super::no_thread;
use super::settings::Settings;
use super::validation::invalid_text;
use crate::output::{
    Bookmark, CsvTrace, Format, Log, OutputError, OutputFile, OutputFiles, Recorder, Sink,
    TopOutputs, Vcd, Watch, curves_header,
};
use crate::{Error, Failure, Model, Simulation, Time};

/// The kinds of trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Csv,
    Vcd,
    Log,
    Outputs,
    Rules,
    Measures,
}

impl Kind {
    /// What a checkpoint calls it.
    fn name(self) -> &'static str {
        match self {
            Kind::Csv => "csv",
            Kind::Vcd => "vcd",
            Kind::Log => "log",
            Kind::Outputs => "outputs",
            Kind::Rules => "rules",
            Kind::Measures => curves::KIND,
        }
    }
}

/// Where a resumed run takes up.
pub(super) struct Resumption {
    pub time: Time,
    /// Whether it had a round at that time.
    pub has_run: bool,
    pub bookmarks: Vec<Bookmark>,
}

/// A trace that the settings ask for.
struct Request<'a> {
    kind: Kind,
    path: &'a Path,
    /// The trace of rules and the measures have none: they are not made of changes.
    format: Option<Box<dyn Format>>,
    header: String,
}

/// The open files, before the run.
pub(super) struct Traces {
    sinks: Vec<Sink>,
    rules: Option<OutputFile>,
    curves: Option<Curves>,
    watch: Watch,
}

impl Traces {
    pub fn open(
        settings: &Settings,
        model: &Model,
        resumption: Option<&Resumption>,
        files: &mut OutputFiles,
        messages: &mut Messages,
    ) -> Result<Traces, Error> {
        let watch = Watch::parse(model, &settings.watches).map_err(invalid_text)?;
        let requests = requests(settings, model, &watch)?;
        for Bookmark { kind, name, .. } in resumption.iter().flat_map(|it| &it.bookmarks) {
            if requests.iter().all(|request| request.kind.name() != kind) {
                messages.warn(format!("the run wrote {name:?}, which no flag asks to continue"));
            }
        }

        // A trace that goes on is cut back to its bookmark, so none is until all are accepted.
        let (mut opened, mut continued) = (Vec::new(), Vec::new());
        let (every, mut next_row) = (settings.every.unwrap_or(Time::MAX), None);
        for mut request in requests {
            let found = resumption.map(|it| existing::find(&mut request, it)).transpose()?;
            if let Some(found) = found.flatten() {
                let mut bookmarks = resumption.iter().flat_map(|it| &it.bookmarks);
                if let Some(bookmark) =
                    bookmarks.find(|it| request.kind == Kind::Measures && it.kind == curves::KIND)
                {
                    let next = Curves::next_row(&bookmark.memo, &request.header, every);
                    next_row = Some(next.map_err(|why| refusal(request.path, why))?);
                }
                continued.push((request, found));
                continue;
            }
            let mut file = files.create(request.path)?;
            if let Some(Resumption { time, .. }) = resumption {
                if file.is_replaced() {
                    existing::refuse_to_replace(&request, request.path, *time)?;
                }
                messages
                    .note(format!("{} will hold only what follows {time}", request.path.display()));
            }
            if settings.checkpoint.is_some() {
                file.keep_digest();
            }
            opened.push((request, file));
        }
        for (request, found) in continued {
            let file = files.reopen(request.path, found)?;
            opened.push((request, file));
        }

        let (mut sinks, mut rules, mut curves) = (Vec::new(), None, None);
        opened.sort_by_key(|(request, _)| request.kind as u8);
        for (Request { kind, format, header, .. }, file) in opened {
            match format {
                Some(format) => {
                    let has_top = watch.has_top || !format.has_cells();
                    sinks.push(Sink { kind: kind.name(), has_top, format, file });
                }
                None if kind == Kind::Rules => rules = Some(file),
                None => {
                    let after = resumption.filter(|it| it.has_run).map(|it| it.time);
                    curves = Some(match next_row {
                        Some(next) => Curves::go_on(file, header, every, next),
                        None => Curves::start(file, header, every, after)?,
                    });
                }
            }
        }
        Ok(Traces { sinks, rules, curves, watch })
    }

    /// Starts the writer thread, and has the watched cells report their rules.
    pub fn start(
        self,
        simulation: &mut Simulation,
    ) -> Result<(TraceWriters, Option<Curves>), Error> {
        let (Traces { sinks, rules, curves, watch }, model) = (self, simulation.model().clone());
        for space in model.spaces().filter(|_| rules.is_some()) {
            simulation.watch_boxes(space.id(), watch.boxes(space))?;
        }
        let recorder = (!sinks.is_empty()).then(|| Recorder::start(&model, sinks, &watch));
        Ok((TraceWriters { recorder: recorder.transpose().map_err(no_thread)?, rules }, curves))
    }
}

fn requests<'a>(
    settings: &'a Settings,
    model: &Model,
    watch: &Watch,
) -> Result<Vec<Request<'a>>, Error> {
    let (network, numbers, mut requests) = (model.network(), settings.number_format, Vec::new());
    let mut add = |kind, path, format: Option<Box<dyn Format>>| {
        let header = format.as_ref().map_or("", |format| format.header()).to_owned();
        requests.push(Request { kind, path, format, header })
    };
    match settings.trace.as_deref() {
        Some(path) if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("vcd")) => {
            add(Kind::Vcd, path, Some(Box::new(Vcd::new(model, watch).map_err(Error::argument)?)));
        }
        Some(path) => add(Kind::Csv, path, Some(Box::new(CsvTrace::new(network)))),
        None => {}
    }
    if let Some(path) = &settings.log {
        add(Kind::Log, path, Some(Box::new(Log::new(network, numbers))));
    }
    if let Some(path) = &settings.outputs {
        add(Kind::Outputs, path, Some(Box::new(TopOutputs::new(network, numbers))));
    }
    if let Some(path) = &settings.trace_rules {
        add(Kind::Rules, path, None);
    }
    if let Some(path) = &settings.measures {
        let header = curves_header(false, network.measures.iter().map(|it| it.name.as_str()));
        requests.push(Request { kind: Kind::Measures, path, format: None, header });
    }
    Ok(requests)
}

/// The traces during the run.
#[derive(Default)]
pub(super) struct TraceWriters {
    pub recorder: Option<Recorder>,
    rules: Option<OutputFile>,
}

impl TraceWriters {
    /// Whether a write has failed. [`TraceWriters::close`] says why.
    #[inline]
    pub fn has_failed(&self) -> bool {
        self.recorder.as_ref().is_some_and(Recorder::has_failed)
    }

    /// Whether rules are traced. The engine keeps their firings until they are taken, so the run
    /// then pauses after each time.
    #[inline]
    pub fn has_rules(&self) -> bool {
        self.rules.is_some()
    }

    pub fn write_firings(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        let Some(file) = &mut self.rules else { return Ok(()) };
        let text: String = simulation.take_firings()?.iter().map(|it| format!("{it}\n")).collect();
        Ok(file.write(text.as_bytes())?)
    }

    /// Syncs the files, and says how far each has come.
    pub fn bookmarks(&mut self) -> Result<Vec<Bookmark>, Failure> {
        let mut bookmarks = self.recorder.as_mut().map_or(Ok(Vec::new()), Recorder::bookmarks)?;
        if let Some(file) = &mut self.rules {
            bookmarks.extend(file.bookmark(Kind::Rules.name(), Vec::new())?);
        }
        Ok(bookmarks)
    }

    /// Writes what is left, and returns the files, which the caller finishes.
    pub fn close(self) -> Result<Vec<OutputFile>, OutputError> {
        let mut files = self.recorder.map_or(Ok(Vec::new()), Recorder::close)?;
        files.extend(self.rules);
        Ok(files)
    }
}
