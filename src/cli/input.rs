//! The inputs of a live run: lines `port value` from standard input.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::error::say;
use crate::error::quoted_list;
use crate::run::no_thread;
use crate::{Error, Model, Value};

const LONGEST_LINE: u64 = 1 << 16;

/// Starts a thread that reads them.
pub fn from_standard_input(model: &Model) -> Result<Receiver<(String, Value)>, Error> {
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
    Ok(inputs)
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
