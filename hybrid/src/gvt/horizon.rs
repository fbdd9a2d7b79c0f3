//! Keeps every node within a few GVT rounds' progress of the slowest.
//!
//! A safe step is not saved, so a pause must wait for all nodes to reach the furthest one. Without
//! a horizon, a node with a few far-apart events could put that off for hours.

use crate::Stamp;

/// The lead, in multiples of what GVT gained in a round.
const ROUNDS_AHEAD: u64 = 8;

#[derive(Default)]
pub(super) struct Horizon {
    gvt_ticks: u64,
    lead: u64,
}

impl Horizon {
    /// The horizon for a new GVT. It always lies past the whole of GVT's time.
    pub fn follow(&mut self, gvt: Stamp) -> Stamp {
        let gained = gvt.ticks - self.gvt_ticks;
        self.gvt_ticks = gvt.ticks;
        if gained > 0 {
            // Neither one idle gap nor one hurried round may change the lead by much.
            let (least, most) = (self.lead - self.lead / 16, self.lead.saturating_mul(4).max(16));
            self.lead = gained.saturating_mul(ROUNDS_AHEAD).clamp(least, most);
        }
        Stamp::after(gvt.ticks.saturating_add(self.lead))
    }
}
