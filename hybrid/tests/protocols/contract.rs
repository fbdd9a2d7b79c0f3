//! A node that breaks its contract ends the run with an error, not a hang or a wrong result.

use mads_hybrid::testing::Simulator;
use mads_hybrid::{Fault, Node, Options, Protocol, Rank, Stamp, Turn};

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    OverstatesLookahead,
    HidesSender,
    ListsItself,
    SendsTwice,
    SendsToStranger,
    NeverSteps,
}

/// Sends to the other of two ranks at each of the first ticks.
struct Flawed {
    other: Rank,
    next: Stamp,
    flaw: Flaw,
}

impl Node for Flawed {
    type Mark = ();
    fn senders(&self) -> Vec<Rank> {
        match self.flaw {
            Flaw::HidesSender => Vec::new(),
            Flaw::ListsItself => vec![Rank(0), Rank(1)],
            _ => vec![self.other],
        }
    }
    fn receivers(&self) -> Vec<Rank> {
        vec![self.other]
    }
    fn next_step(&self) -> Stamp {
        self.next
    }
    fn earliest_send(&self) -> Stamp {
        if self.flaw == Flaw::OverstatesLookahead { Stamp::NEVER } else { self.next }
    }
    fn earliest_reply(&self, _: Stamp) -> Stamp {
        Stamp::NEVER
    }
    fn receive(&mut self, stamp: Stamp, _: Rank, _: &[u8]) {
        self.next = stamp;
    }
    fn advance(&mut self, turn: &mut Turn) -> Result<(), Fault> {
        while self.flaw != Flaw::NeverSteps && turn.begin(self.next) {
            if self.next.step == 0 {
                turn.send(self.other, &[1]);
            }
            match self.flaw {
                Flaw::SendsTwice => turn.send(self.other, &[2]),
                Flaw::SendsToStranger => turn.send(Rank(9), &[2]),
                _ => {}
            }
            self.next = Stamp::after(self.next.ticks);
        }
        Ok(())
    }
    fn save(&mut self) {
        unreachable!()
    }
    fn restore(&mut self, (): &()) {
        unreachable!()
    }
    fn discard_before(&mut self, (): &()) {
        unreachable!()
    }
    fn discard_all(&mut self) {
        unreachable!()
    }
    fn history_bytes(&self) -> usize {
        0
    }
}

#[test]
fn each_flaw_is_named_on_every_rank() {
    for (flaw, words) in [
        (Flaw::None, "Bound"),
        (Flaw::OverstatesLookahead, "earlier than a lookahead allowed"),
        (Flaw::HidesSender, "only one end knows of the link from rank 0 to rank 1"),
        (Flaw::ListsItself, "rank 1 is not another node"),
        (Flaw::SendsTwice, "two batches for rank 0"),
        (Flaw::SendsToStranger, "rank 9 is not among this node's receivers"),
        (Flaw::NeverSteps, "did not take its step"),
    ] {
        let node = |other, flaw| Flawed { other: Rank(other), next: Stamp::ZERO, flaw };
        let options =
            Options { protocol: Protocol::Glm, until: Stamp::at(9), ..Options::default() };
        // The manager's minimum would let one honest node cover for the other's lookahead.
        let first = if flaw == Flaw::OverstatesLookahead { flaw } else { Flaw::None };
        let mut nodes = [node(1, first), node(0, flaw)];
        for result in Simulator::new(1, 2).run(&mut nodes, &options, &mut [(), ()]) {
            let said = result
                .map_or_else(|error| error.to_string(), |outcome| format!("{:?}", outcome.ending));
            assert!(said.contains(words), "{said}");
        }
    }
}
