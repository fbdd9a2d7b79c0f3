//! What a run may cost: memory, messages, waste and the wait for a pause.

use crate::support::{MODEL, PROTOCOLS, Recorder, blocks, nodes};
use mads_hybrid::testing::{PholdModel, Routes, Simulator};
use mads_hybrid::{
    Ending, Fault, Node, Observer, Options, Protocol, Rank, Stamp, Statistics, Turn,
};
use std::cell::Cell;
use std::rc::Rc;

fn total(model: PholdModel, size: usize, options: Options) -> Statistics {
    let mut nodes = nodes(model, &blocks(model.cells, size), size);
    let mut total = Statistics::default();
    for result in Simulator::new(7, size).run(&mut nodes, &options, &mut vec![(); size]) {
        total += result.unwrap().statistics;
    }
    total
}

#[test]
fn history_stays_near_the_memory_limit() {
    let model = PholdModel { cells: 24, delays: 1000, routes: Routes::Downstream, ..MODEL };
    let peak = |memory_limit| {
        total(model, 2, Options { memory_limit, stoppable: true, ..Options::default() })
            .peak_history
    };
    let (free, limited) = (peak(None), peak(Some(1000)));
    assert!(limited < 2500 && free > 5000, "{limited} bytes with the limit, {free} without");
}

#[test]
fn null_messages_do_not_creep_through_idle_gaps() {
    for least_delay in [0, 1] {
        let model = PholdModel { least_delay, delay_unit: 1 << 40, hops: 20, ..MODEL };
        let seen = total(model, 3, Options { protocol: Protocol::Cmb, ..Options::default() });
        assert!(seen.null_messages < 20 * seen.steps_committed, "{seen:?}");
    }
}

#[test]
fn time_warp_learns_to_wait_when_every_round_has_input() {
    let model = PholdModel {
        cells: 2,
        tokens: 12,
        hops: 400,
        least_delay: 1,
        delays: 1,
        routes: Routes::Anywhere,
        ..MODEL
    };
    // In many short runs, which must not each learn it anew.
    let (mut nodes, mut simulator) = (nodes(model, &blocks(2, 2), 2), Simulator::new(7, 2));
    let mut seen = Statistics::default();
    for until in (0..=400).step_by(10).map(Stamp::after) {
        let results =
            simulator.run(&mut nodes, &Options { until, ..Options::default() }, &mut [(); 2]);
        results.into_iter().for_each(|result| seen += result.unwrap().statistics);
    }
    assert!(seen.steps_undone > 0 && seen.steps_undone * 20 < seen.steps_committed, "{seen:?}");
    assert!(seen.states_saved * 10 < seen.steps_committed, "{seen:?}");
}

/// Ticks for ever, alone, with 100 bytes of output each time.
struct Clock {
    ticks: u64,
    period: u64,
    produced: Rc<Cell<usize>>,
}

impl Node for Clock {
    type Mark = ();
    fn senders(&self) -> Vec<Rank> {
        Vec::new()
    }
    fn receivers(&self) -> Vec<Rank> {
        Vec::new()
    }
    fn next_step(&self) -> Stamp {
        Stamp::at(self.ticks)
    }
    fn earliest_send(&self) -> Stamp {
        Stamp::NEVER
    }
    fn earliest_reply(&self, input: Stamp) -> Stamp {
        input
    }
    fn receive(&mut self, _: Stamp, _: Rank, _: &[u8]) {
        unreachable!()
    }
    fn advance(&mut self, turn: &mut Turn) -> Result<(), Fault> {
        while turn.begin(self.next_step()) {
            self.ticks += self.period;
            self.produced.set(self.produced.get() + 100);
            turn.output(&[0; 100]);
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

#[derive(Clone, Default)]
struct Meter {
    produced: Rc<Cell<usize>>,
    consumed: usize,
    most_held: usize,
}

impl Observer for Meter {
    fn output(&mut self, _: Stamp, parts: &[(Rank, &[u8])]) -> Result<(), String> {
        self.most_held = self.most_held.max(self.produced.get() - self.consumed);
        self.consumed += parts.iter().map(|part| part.1.len()).sum::<usize>();
        Ok(())
    }
}

#[test]
fn unconsumed_output_stays_within_the_backlog_limit() {
    let most_held = |backlog_limit| {
        let mut meters = vec![Meter::default(); 2];
        let clock = |period| Clock { ticks: 0, period, produced: Rc::clone(&meters[0].produced) };
        let options = Options { until: Stamp::at(5000), backlog_limit, ..Options::default() };
        Simulator::new(3, 2).run(&mut [clock(1), clock(2)], &options, &mut meters);
        assert_eq!(meters[0].consumed, 750_000);
        meters[0].most_held
    };
    assert!(most_held(2000) <= 2 * 2200);
    assert!(most_held(usize::MAX) > 20_000);
}

#[test]
fn a_pause_does_not_wait_for_a_node_with_far_apart_events() {
    for protocol in PROTOCOLS {
        let clock = |period| Clock { ticks: 0, period, produced: Rc::default() };
        let options = Options { protocol, until: Stamp::at(200_000), ..Options::default() };
        let mut observers =
            [Recorder::default(), Recorder { rounds_to_pause: Some(3), ..Recorder::default() }];
        let mut clocks = [clock(1), clock(100_000)];
        clocks[0].ticks = 1;
        let outcome =
            Simulator::new(5, 2).run(&mut clocks, &options, &mut observers).remove(0).unwrap();
        assert!(outcome.ending == Ending::Paused && outcome.cut.ticks < 10_000, "{outcome:?}");
    }
}
