//! Puts any [`Node`] under hostile schedules, and gives the result to compare with.

mod network;
mod phold;
mod simulator;

pub use phold::{Phold, PholdModel, Routes};
pub use simulator::Simulator;

use crate::{Error, Node, Observer, Rank, Stamp, Turn};

/// Takes a lone node's steps before `until`, with no protocol, and gives their output to `observer`.
///
/// # Errors
///
/// The node's fault, or the observer's error.
pub fn run_sequentially(
    node: &mut impl Node,
    until: Stamp,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let rank = Rank::ROOT;
    let mut turn = Turn { before: until, output_limit: 1 << 16, ..Turn::default() };
    while node.next_step() < until {
        turn.last = u64::MAX;
        let result = node.advance(&mut turn);
        let stamp = turn.position.last_step();
        let end = if result.is_ok() { Stamp::NEVER } else { stamp };
        let output = turn.output.take_before(end);
        for (stamp, bytes) in output.iter(0..output.len()) {
            observer
                .output(stamp, &[(rank, bytes)])
                .map_err(|message| Error::Failed { rank, message })?;
        }
        result.map_err(|fault| Error::Fault { rank, stamp, fault })?;
    }
    Ok(())
}
