//! The progress bar.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::args::RunFlags;
use super::error::say;
use crate::run::no_thread;
use crate::{Error, Message, Monitor, Time};

/// A run shorter than this shows no bar.
const TICK: Duration = Duration::from_millis(200);

/// A bar on standard error, which is hidden where there is to be none.
#[derive(Clone)]
pub struct Bar {
    bar: ProgressBar,
}

/// Takes the bar off the terminal when it is dropped, and ends the thread that moves it.
pub struct ShownBar {
    bar: ProgressBar,
    _alive: Sender<()>,
}

impl Bar {
    pub fn new(flags: &RunFlags) -> Bar {
        // An ensemble's goal is known once its scenarios have been read.
        let goal = if flags.study.is_ensemble() {
            Some(1)
        } else {
            flags.course.until.map(Time::as_micros)
        };
        // A live run has the terminal to itself.
        if flags.quiet || flags.control.real_time.is_some() || !io::stderr().is_terminal() {
            return Bar { bar: ProgressBar::hidden() };
        }
        let (bar, template) = match goal {
            Some(goal) => (ProgressBar::new(goal), "{msg} [{wide_bar}] {percent}%, {eta} left"),
            None => (ProgressBar::no_length(), "{spinner} {msg}, running for {elapsed}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        Bar { bar: bar.with_style(style.progress_chars("=> ")) }
    }

    /// Shows a message above the bar.
    pub fn say(&self, message: &Message) {
        // Suspending would draw a bar that has not been shown yet.
        match self.bar.message().is_empty() {
            true => say(message),
            false => self.bar.suspend(|| say(message)),
        }
    }

    /// Has the bar follow a run.
    pub fn show(self, monitor: Monitor) -> Result<ShownBar, Error> {
        let (bar, (alive, dropped)) = (self.bar.clone(), channel());
        if !bar.is_hidden() {
            let follow = move || {
                while dropped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    self.update(&monitor);
                }
            };
            thread::Builder::new().name("mads-progress".into()).spawn(follow).map_err(no_thread)?;
        }
        Ok(ShownBar { bar, _alive: alive })
    }

    fn update(&self, monitor: &Monitor) {
        let (micros, finished) = (monitor.time().as_micros(), monitor.runs());
        let runs = Some(monitor.planned_runs()).filter(|&runs| runs > 0);
        runs.inspect(|&runs| self.bar.set_length(runs.into()));
        self.bar.set_message(match runs {
            _ if monitor.is_cancelled() => "stopping; Ctrl-C again abandons the outputs".into(),
            Some(runs) => format!("{finished} of {runs} runs"),
            None => Time::from_millis(micros / 1000).to_string(),
        });
        self.bar.set_position(runs.map_or(micros, |_| finished.into()));
    }
}

impl Drop for ShownBar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
