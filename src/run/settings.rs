//! What a run is to do and to write, and the methods that say so.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use super::{Message, Run};
use crate::output::{DrawStyle, FixedFormat};
use crate::{Options, Registry, Time, Value};

/// The most frames in a film, unless the settings say.
pub(crate) const DEFAULT_FRAMES: u16 = 101;

/// Each field holds what the method of its name was given, unchecked.
#[derive(Debug, Default)]
pub(super) struct Settings {
    pub until: Option<Time>,
    pub stop_when: Option<String>,
    pub runs: Option<u32>,
    pub scenarios: Option<PathBuf>,
    pub draws: Vec<(String, String)>,
    pub real_time: Option<f64>,

    pub measure_definitions: Vec<(String, String)>,
    pub measures: Option<PathBuf>,
    pub results: Option<PathBuf>,

    pub final_maps: Vec<PathBuf>,
    pub snapshots: Vec<PathBuf>,
    pub animate: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub every: Option<Time>,
    pub frames: Option<u16>,
    pub palette: Option<PathBuf>,
    pub space: Option<String>,
    pub layers: Vec<String>,
    pub plane: Option<Vec<i64>>,

    pub trace: Option<PathBuf>,
    pub log: Option<PathBuf>,
    pub outputs: Option<PathBuf>,
    pub trace_rules: Option<PathBuf>,
    pub watches: Vec<String>,
    pub number_format: FixedFormat,

    pub checkpoint: Option<PathBuf>,
    pub checkpoint_every: Option<Duration>,
    pub stats: Option<PathBuf>,

    pub drawing: Option<(PathBuf, DrawStyle)>,
    pub live_outputs: Option<PathBuf>,
    pub protected: Vec<PathBuf>,
}

impl Settings {
    /// Whether there may be many runs.
    pub fn is_ensemble(&self) -> bool {
        self.runs.is_some() || self.scenarios.is_some()
    }

    /// The layers that come with an expression, each as its name and that.
    pub fn layer_definitions(&self) -> impl Iterator<Item = (&str, &str)> {
        self.layers
            .iter()
            .filter_map(|it| it.split_once('='))
            .map(|(name, text)| (name.trim(), text))
    }

    /// The names of the layers to show.
    pub fn layer_names(&self) -> Vec<String> {
        self.layers.iter().map(|it| it.split('=').next().unwrap_or(it).trim().to_owned()).collect()
    }

    /// Whether the run records frames.
    pub fn is_filmed(&self) -> bool {
        self.animate.is_some() || self.report.is_some()
    }

    /// Whether an output looks at the cells during the run.
    pub fn is_periodic(&self) -> bool {
        self.is_filmed() || !self.snapshots.is_empty() || self.drawing.is_some()
    }

    /// Whether any output shows a layer.
    pub fn has_maps(&self) -> bool {
        self.is_periodic() || !self.final_maps.is_empty()
    }

    /// Whether a space, a layer or a plane is named.
    pub fn chooses_view(&self) -> bool {
        self.space.is_some() || !self.layers.is_empty() || self.plane.is_some()
    }
}

/// # The course of the run
impl Run {
    /// The seed, the threads, the nodes and so on.
    pub fn options(mut self, options: Options) -> Run {
        self.options = match &self.checkpoint {
            Some(checkpoint) => checkpoint.options(&options),
            None => options,
        };
        self
    }

    /// The atomic classes that the model's files can name.
    pub fn registry(mut self, registry: &Registry) -> Run {
        self.registry = registry.clone();
        self
    }

    /// Stops after this simulated time, which is included.
    pub fn until(mut self, time: Time) -> Run {
        self.settings.until = Some(time);
        self
    }

    /// Stops after the first time at which a condition in the rule language holds, such as
    /// `(40,7) > 0` or `sum(cell) >= 100`.
    pub fn stop_when(mut self, condition: impl Into<String>) -> Run {
        self.settings.stop_when = Some(condition.into());
        self
    }

    /// Makes it an ensemble of so many seeds, from that of the options up, each on one thread.
    /// Each [final map](Run::final_map) then becomes three: `NAME-mean`, `NAME-deviation` and
    /// `NAME-changed`. With [scenarios](Run::scenarios), each of those is run so many times.
    pub fn runs(mut self, count: u32) -> Run {
        self.settings.runs = Some(count);
        self
    }

    /// Makes it an ensemble with a run for each row of a table, whose columns are macros, and
    /// perhaps `seed`.
    pub fn scenarios(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.scenarios = Some(path.into());
        self
    }

    /// Gives a macro, in each run of an ensemble, a new value of an expression such as
    /// `uniform(0,20)`.
    pub fn draw(mut self, name: impl Into<String>, expression: impl Into<String>) -> Run {
        self.settings.draws.push((name.into().trim().into(), expression.into()));
        self
    }

    /// Keeps pace with the clock, at `scale` simulated seconds a second. Each input is a port of
    /// `[top]` and a value. The run is not idle until their senders are dropped.
    pub fn real_time(mut self, scale: f64, inputs: Receiver<(String, Value)>) -> Run {
        (self.settings.real_time, self.inputs) = (Some(scale), Some(inputs));
        self
    }

    /// Saves the run when it ends or is cancelled, for [`Run::resume`]. Of an ensemble, it saves
    /// the runs that have ended.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.checkpoint = Some(path.into());
        self
    }

    /// Also saves it after each such time on the wall clock.
    pub fn checkpoint_every(mut self, interval: Duration) -> Run {
        self.settings.checkpoint_every = Some(interval);
        self
    }

    /// Hands over each warning and note as it arises, on the thread that executes the run.
    pub fn on_message(mut self, listener: impl FnMut(&Message) + Send + 'static) -> Run {
        self.messages.set_listener(Box::new(listener));
        self
    }
}

/// # Measures
impl Run {
    /// Adds a measure to those of the model: an expression on whole spaces, such as `sum(cell)` or
    /// `(3,4)~depth`.
    pub fn measure(mut self, name: impl Into<String>, expression: impl Into<String>) -> Run {
        self.settings.measure_definitions.push((name.into().trim().into(), expression.into()));
        self
    }

    /// Writes the measures at each multiple of [`Run::every`], as CSV.
    pub fn measures(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.measures = Some(path.into());
        self
    }

    /// Writes each run's parameters and its last measures, as CSV.
    pub fn results(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.results = Some(path.into());
        self
    }
}

/// # Maps and pictures
impl Run {
    /// Adds a map of the final values, as `.tif`, `.asc`, `.csv`, `.npy` or `.png`. It is `--final`.
    pub fn final_map(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.final_maps.push(path.into());
        self
    }

    /// Adds such maps for each multiple of [`Run::every`], numbered from `NAME-0000`.
    pub fn snapshots(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.snapshots.push(path.into());
        self
    }

    /// Writes a `.gif`, with a legend and the time.
    pub fn animate(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.animate = Some(path.into());
        self
    }

    /// Writes an `.html` page in which to play, zoom and read the run.
    pub fn report(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.report = Some(path.into());
        self
    }

    /// The interval between measures and snapshots, and the least between frames.
    pub fn every(mut self, interval: Time) -> Run {
        self.settings.every = Some(interval);
        self
    }

    /// The most frames in an animation or a report, from 2 to 2,000. The default is 101.
    pub fn frames(mut self, most: u16) -> Run {
        self.settings.frames = Some(most);
        self
    }

    /// Takes the colours of pictures from a CD++ `.pal` file.
    pub fn palette(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.palette = Some(path.into());
        self
    }

    /// The cell space that maps and pictures show. The default is the first.
    pub fn space(mut self, name: impl Into<String>) -> Run {
        self.settings.space = Some(name.into());
        self
    }

    /// Adds a port, a state variable or a derived layer for them to show; `NAME=EXPRESSION` derives
    /// a new one. The default is `out`. With several, each file's name gets that of its layer.
    pub fn layer(mut self, name: impl Into<String>) -> Run {
        self.settings.layers.push(name.into());
        self
    }

    /// The plane that they show: the coordinates after a cell's row and column.
    pub fn plane(mut self, coordinates: &[i64]) -> Run {
        self.settings.plane = Some(coordinates.to_vec());
        self
    }
}

/// # Traces and counts
impl Run {
    /// Writes each change of a cell and each output of `[top]`, as CSV or as `.vcd` waveforms.
    pub fn trace(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.trace = Some(path.into());
        self
    }

    /// Writes CD++'s log, for its viewers.
    pub fn log(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.log = Some(path.into());
        self
    }

    /// Writes the outputs of `[top]`, as lines `hh:mm:ss:ms port value`.
    pub fn outputs(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.outputs = Some(path.into());
        self
    }

    /// Writes which rule fires in each watched cell, and on which values.
    pub fn trace_rules(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.trace_rules = Some(path.into());
        self
    }

    /// Adds to what traces and logs are limited to: a space, a cell `NAME(3,4)`, a box
    /// `NAME(0,0)..(9,9)`, or `top`.
    pub fn watch(mut self, what: impl Into<String>) -> Run {
        self.settings.watches.push(what.into());
        self
    }

    /// Writes counts and timings as JSON.
    pub fn stats(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.stats = Some(path.into());
        self
    }
}

/// Settings that are no part of the public interface.
impl Run {
    /// The format of the numbers in the log and in the outputs of `[top]`.
    pub(crate) fn number_format(mut self, format: FixedFormat) -> Run {
        self.settings.number_format = format;
        self
    }

    /// Writes the layers as grids of text, at each time at which they look different.
    pub(crate) fn drawing(mut self, path: impl Into<PathBuf>, style: DrawStyle) -> Run {
        self.settings.drawing = Some((path.into(), style));
        self
    }

    /// Like [`Run::outputs`], but each line is written at once, to a stream.
    pub(crate) fn live_outputs(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.live_outputs = Some(path.into());
        self
    }

    /// Keeps the outputs off a file that the caller has read.
    pub(crate) fn protect(mut self, input: impl Into<PathBuf>) -> Run {
        self.settings.protected.push(input.into());
        self
    }

    /// When the caller began to load the model, for the timings.
    pub(crate) fn began(self, began: Instant) -> Run {
        Run { began, ..self }
    }
}
