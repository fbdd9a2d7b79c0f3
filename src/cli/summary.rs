//! The lines that end a run.

use super::error::{CommandError, INTERRUPTED, say};
use crate::output::with_commas;
use crate::run::{Summary, WrittenFile};
use crate::{Ending, Outcome, Value};

/// Tells the user what the run did and wrote, and gives the exit status.
pub fn report(outcome: Outcome, quiet: bool) -> Result<u8, CommandError> {
    if outcome.runs() == 0 {
        return Err(CommandError::Interrupted("no run had finished, so nothing is written"));
    }
    if !quiet {
        say(format_args!("{}\n{}", ending(&outcome.summary), speed(&outcome.summary)));
        outcome
            .measures()
            .for_each(|(name, value)| say(format_args!("{name} = {}", Value::from(value))));
    }
    let mut status = if outcome.ending() == Ending::Cancelled { INTERRUPTED } else { 0 };
    for file in outcome.files {
        match file {
            Ok(_) if quiet => {}
            Ok(WrittenFile { path, content }) if content.is_empty() => {
                say(format_args!("Wrote {}", path.display()))
            }
            Ok(WrittenFile { path, content }) => {
                say(format_args!("Wrote {} ({content})", path.display()))
            }
            Err(error) => status = CommandError::from(error).report(),
        }
    }
    Ok(status)
}

fn ending(&Summary { ending, time, runs, seed, has_scenarios, .. }: &Summary) -> String {
    let seed = if has_scenarios { String::new() } else { format!(" from seed {seed}") };
    match (ending, runs.map(|runs| counted(runs.into(), "run"))) {
        (Ending::Idle, None) => format!("Stopped at {time}: nothing more is due."),
        (Ending::Until, None) => format!("Stopped at {time}: the stop time."),
        (Ending::Condition, None) => format!("Stopped at {time}: the condition holds."),
        (Ending::Cancelled, None) => {
            format!("Interrupted at {time}: outputs are whole up to that time.")
        }
        (Ending::Cancelled, Some(runs)) => {
            format!("Interrupted after {runs}{seed}: outputs cover those.")
        }
        (_, Some(runs)) => format!("Finished {runs}{seed}, by {time}."),
    }
}

fn speed(summary: &Summary) -> String {
    let nodes = match summary.nodes.len() {
        0 => String::new(),
        count => format!(" of {count} nodes"),
    };
    let rate = match summary.rate() {
        rate @ 1e9.. => format!("{:.2} billion", rate / 1e9),
        rate @ 1e6.. => format!("{:.1} million", rate / 1e6),
        rate => with_commas(rate as u64),
    };
    let inherited = match summary.inherited {
        0 => String::new(),
        count => format!(" {} came before the checkpoint.", with_commas(count)),
    };
    let counts = &summary.statistics;
    format!(
        "{} in {} and {:.3} s: {rate} a second, on {}{nodes} with {}.{inherited}",
        counted(counts.transitions(), "transition"),
        counted(counts.rounds, "round"),
        summary.running.as_secs_f64(),
        counted(counts.threads as u64, "thread"),
        counts.simd.name(),
    )
}

/// Such as `1 run` or `1,000 runs`.
pub fn counted(count: u64, thing: &str) -> String {
    format!("{} {thing}{}", with_commas(count), if count == 1 { "" } else { "s" })
}
