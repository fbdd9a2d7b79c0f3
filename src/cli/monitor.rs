//! What goes on beside a run: the progress bar, and the signals that end it.
//!
//! The run pays one store and one load for each time that it finishes. All atomics here are
//! `Relaxed`, because none of them guards other data.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::fault::{Fault, INTERRUPTED, no_thread};
use crate::{CellChange, Failure, Observer, Round, SpaceInfo, Time, Value};

/// A run shorter than this shows no bar.
const TICK: Duration = Duration::from_millis(200);
/// A second signal ends the process at once, but only after this many ticks: `timeout` and some
/// launchers send their one request twice.
const GRACE_TICKS: u32 = 3;

/// What progress counts towards.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Microseconds of simulated time, up to the stop time if there is one.
    Time(Option<Time>),
    /// Finished runs.
    Runs(u32),
}

/// The run's end of the thread that draws the bar.
pub struct Monitor {
    shared: Arc<Shared>,
    bar: Option<ProgressBar>,
    /// The thread ends when this is dropped.
    _alive: Sender<()>,
}

#[derive(Default)]
struct Shared {
    progress: AtomicU64,
    interrupted: Arc<AtomicBool>,
    next_signal_kills: Arc<AtomicBool>,
}

impl Monitor {
    /// Catches the signals. A goal gets a bar, if standard error is a terminal.
    pub fn start(goal: Option<Goal>) -> Result<Monitor, Fault> {
        let shared = Arc::new(Shared::default());
        for signal in [SIGINT, SIGTERM] {
            let kills = shared.next_signal_kills.clone();
            flag::register_conditional_shutdown(signal, INTERRUPTED.into(), kills)
                .and_then(|_| flag::register(signal, shared.interrupted.clone()))
                .map_err(|error| Fault::Run(format!("cannot catch signals: {error}")))?;
        }
        let (alive, dropped) = channel();
        let goal = goal.filter(|_| io::stderr().is_terminal());
        let (theirs, bar) = (shared.clone(), goal.map(new_bar));
        let shown = goal.zip(bar.clone());
        let thread = thread::Builder::new().name("mads-monitor".into());
        thread.spawn(move || watch(&theirs, shown, &dropped)).map_err(no_thread)?;
        Ok(Monitor { shared, bar, _alive: alive })
    }

    /// Whether the user has asked the run to end.
    pub fn is_interrupted(&self) -> bool {
        self.shared.interrupted.load(Relaxed)
    }

    /// Counts a finished run towards [`Goal::Runs`].
    pub fn count_run(&self) {
        self.shared.progress.fetch_add(1, Relaxed);
    }

    /// An observer that tells `inner` everything, and ends the run when the user asks.
    /// With `counts_time` it moves the bar towards [`Goal::Time`].
    pub fn observe<'a, O>(&'a self, inner: &'a mut O, counts_time: bool) -> Monitored<'a, O> {
        let Shared { progress, interrupted, .. } = &*self.shared;
        Monitored { inner, progress: counts_time.then_some(progress), interrupted }
    }

    /// Takes the bar off the terminal. Signals stay caught, so that outputs can be finished.
    pub fn end_bar(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.end_bar();
        self.shared.next_signal_kills.store(true, Relaxed);
    }
}

fn watch(shared: &Shared, shown: Option<(Goal, ProgressBar)>, dropped: &Receiver<()>) {
    let mut ticks_since_signal = 0;
    while dropped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        ticks_since_signal += u32::from(shared.interrupted.load(Relaxed));
        shared.next_signal_kills.fetch_or(ticks_since_signal > GRACE_TICKS, Relaxed);
        if let Some((goal, bar)) = &shown {
            let progress = shared.progress.load(Relaxed);
            bar.set_message(match goal {
                _ if ticks_since_signal > 0 => "stopping; Ctrl-C again abandons the outputs".into(),
                Goal::Time(_) => Time::from_millis(progress / 1000).to_string(),
                Goal::Runs(runs) => format!("{progress} of {runs} runs"),
            });
            bar.set_position(progress);
        }
    }
}

fn new_bar(goal: Goal) -> ProgressBar {
    let bounded = "{msg} [{wide_bar}] {percent}%, {eta} left";
    let (bar, template) = match goal {
        Goal::Time(None) => (ProgressBar::no_length(), "{spinner} {msg}, running for {elapsed}"),
        Goal::Time(Some(until)) => (ProgressBar::new(until.as_micros()), bounded),
        Goal::Runs(runs) => (ProgressBar::new(runs.into()), bounded),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are well formed");
    bar.with_style(style.progress_chars("=> "))
}

/// See [`Monitor::observe`].
pub struct Monitored<'a, O> {
    inner: &'a mut O,
    progress: Option<&'a AtomicU64>,
    interrupted: &'a AtomicBool,
}

impl<O: Observer> Observer for Monitored<'_, O> {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.inner.watches(space)
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        self.inner.cells_changed(round, space, changes)
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        self.inner.output(round, port, value)
    }

    fn time_finished(&mut self, time: Time) -> Result<ControlFlow<()>, Failure> {
        if let Some(progress) = self.progress {
            progress.store(time.as_micros(), Relaxed);
        }
        let flow = self.inner.time_finished(time)?;
        Ok(if self.interrupted.load(Relaxed) { ControlFlow::Break(()) } else { flow })
    }

    fn stops_exactly(&self) -> bool {
        self.inner.stops_exactly()
    }
}
