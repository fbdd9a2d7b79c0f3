//! The two ends of a live run: lines from standard input, and lines to standard output.

use std::collections::HashMap;
use std::io::{self, BufRead, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;
use std::time::Duration;

use crate::cli::fault::{Fault, no_thread, say};
use crate::cli::monitor::Monitor;
use crate::error::quoted_list;
use crate::model::LinkPortId;
use crate::output::{
    FixedFormat, Format, OutputError, OutputFile, OutputFiles, Place, Record, STANDARD_OUTPUT,
    TopOutputs,
};
use crate::{Clock, Failure, Model, SystemClock, Time, Value, Wakeup};

/// A waiting run looks this often for a signal, or a checkpoint that is due.
const GLANCE: Duration = Duration::from_millis(50);
const LONGEST_LINE: u64 = 1 << 16;

/// The system's clock and standard input.
pub struct Terminal<'a> {
    clock: SystemClock,
    monitor: &'a Monitor,
    alarm: Arc<AtomicBool>,
}

impl<'a> Terminal<'a> {
    pub fn open(
        model: &Model,
        monitor: &'a Monitor,
        alarm: Arc<AtomicBool>,
    ) -> Result<Self, Fault> {
        let network = model.network();
        let ports = network.inputs.iter().map(|port| network.port_names[port.index()].clone());
        let (ports, (sender, inputs)) = (Vec::from_iter(ports), sync_channel(1024));
        // A model that nothing can reach need not wait for the input to end.
        if !ports.is_empty() {
            let reader = move || {
                if let Err(error) = read_inputs(&ports, &sender) {
                    say(format_args!("warning: cannot read standard input: {error}"));
                }
            };
            thread::Builder::new().name("mads-input".into()).spawn(reader).map_err(no_thread)?;
        }
        Ok(Terminal { clock: SystemClock::new(inputs), monitor, alarm })
    }
}

impl Clock for Terminal<'_> {
    fn now(&mut self) -> Duration {
        self.clock.now()
    }

    fn wait(&mut self, deadline: Option<Duration>) -> Wakeup {
        let soon = self.now() + GLANCE;
        match self.clock.wait(Some(deadline.map_or(soon, |deadline| deadline.min(soon)))) {
            Wakeup::Timeout if self.monitor.is_interrupted() || self.alarm.load(Relaxed) => {
                Wakeup::Stop
            }
            wakeup => wakeup,
        }
    }
}

/// A slip of the hand must not end a live run, so a bad line is only warned of.
fn read_inputs(ports: &[String], sender: &SyncSender<(String, Value)>) -> io::Result<()> {
    let (mut input, mut line) = (io::stdin().lock(), Vec::new());
    for number in 1u64.. {
        line.clear();
        let parsed = match input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? as u64 {
            0 => break,
            LONGEST_LINE if !line.ends_with(b"\n") => {
                input.skip_until(b'\n')?;
                Err("it is too long".into())
            }
            _ => parse(&String::from_utf8_lossy(&line), ports),
        };
        match parsed.map(|input| input.is_none_or(|input| sender.send(input).is_ok())) {
            Ok(true) => {}
            Ok(false) => break,
            Err(why) => {
                say(format_args!("warning: line {number} of standard input is ignored: {why}"))
            }
        }
    }
    Ok(())
}

/// `None` for a blank line or a comment.
fn parse(line: &str, ports: &[String]) -> Result<Option<(String, Value)>, String> {
    let line = line.split('%').next().unwrap_or_default().trim().to_lowercase();
    let line = line.replace(|c: char| c.is_control() && c != '\t', "\u{FFFD}");
    match line.split_once(char::is_whitespace) {
        _ if line.is_empty() => Ok(None),
        None => Err("expected `port value`".into()),
        Some((port, _)) if !ports.iter().any(|known| known == port) => {
            Err(format!("[top] has no input `{port}`; it has {}", quoted_list(ports)))
        }
        Some((port, value)) => match value.parse() {
            Ok(value) => Ok(Some((port.to_owned(), value))),
            Err(error) => Err(format!("{error}")),
        },
    }
}

/// Prints each output of `[top]` at once, as `--outputs` writes it.
pub struct Echo {
    format: TopOutputs,
    ports: HashMap<String, LinkPortId>,
    out: OutputFile,
}

impl Echo {
    pub fn open(
        model: &Model,
        numbers: FixedFormat,
        files: &mut OutputFiles,
    ) -> Result<Echo, OutputError> {
        let network = model.network();
        let named = |&port: &LinkPortId| (network.port_names[port.index()].clone(), port);
        Ok(Echo {
            format: TopOutputs::new(network, numbers),
            ports: network.outputs.iter().map(named).collect(),
            out: files.create(Path::new(STANDARD_OUTPUT))?,
        })
    }

    pub fn print(&mut self, time: Time, port: &str, value: &Value) -> Result<(), Failure> {
        let record = Record { time, place: Place::Top(self.ports[port]), value: value.clone() };
        let mut line = Vec::new();
        self.format.append(&[record], &mut line);
        Ok(self.out.write(&line)?)
    }
}
