//! What ranks say to each other during a run. A packet is a sequence of frames.

use crate::records::Records;
use crate::{Ending, Error, Fault, Options, Rank, Stamp};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Frame<'a> {
    Message {
        stamp: Stamp,
        #[serde(with = "serde_bytes")]
        batch: &'a [u8],
    },
    /// The anti-message: cancels every message so far on this link stamped `first` or later.
    Cancel {
        first: Stamp,
    },
    /// No later message or anti-message on this link is stamped before `stamp`. It is `fresh` if
    /// the sender has taken a step since its last promise.
    Promise {
        stamp: Stamp,
        fresh: bool,
    },
    Report(Box<Report>),
    Verdict(Box<Verdict>),
    /// The last frame of the run on this link.
    Goodbye,
}

/// A node's part in a GVT round: its side of the cut.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    /// Given in the first round, to be compared.
    pub options: Option<Options>,
    /// The next step if nothing arrives, or the step that met a fault.
    pub next: Stamp,
    /// No message or anti-message will be stamped before this if nothing arrives.
    pub earliest_message: Stamp,
    /// Every step before this is final, and its output is in this report or an earlier one.
    pub done: Stamp,
    /// The time of the last step taken, final or not.
    pub last_ticks: Option<u64>,
    pub sent: Vec<Sent>,
    /// The messages and anti-messages received from each sender in this run.
    pub received: Vec<(Rank, u64)>,
    pub output: Records,
    /// A fault at `done` that nothing can undo.
    pub fault: Option<Fault>,
    pub wants_pause: bool,
}

/// The messages and anti-messages sent on one link.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Sent {
    pub to: Rank,
    /// How many in this run.
    pub count: u64,
    /// The least stamp among those since the last report.
    pub earliest: Stamp,
}

/// Rank 0's answer to a round of reports.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Verdict {
    /// No step before this will be taken or undone.
    pub gvt: Stamp,
    /// Nothing stamped before this will arrive anywhere.
    pub safe: Stamp,
    /// The observer has seen all output before this.
    pub consumed: Stamp,
    /// No step at or after this may be taken until the next verdict.
    pub horizon: Stamp,
    pub end: Option<Result<End, Error>>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct End {
    pub ending: Ending,
    pub cut: Stamp,
}

pub(crate) fn append(packet: &mut Vec<u8>, value: &impl Serialize) {
    *packet = postcard::to_extend(value, std::mem::take(packet))
        .expect("these types have known lengths, and a Vec is never full");
}

/// Takes the first frame off a packet from `from`.
pub(crate) fn take_frame<'a>(packet: &mut &'a [u8], from: Rank) -> Result<Frame<'a>, String> {
    let (frame, rest) = postcard::take_from_bytes(packet).map_err(|_| unreadable(from))?;
    *packet = rest;
    Ok(frame)
}

pub(crate) fn unreadable(from: Rank) -> String {
    format!("cannot read a packet from {from}; do all ranks run the same program?")
}
