//! A recording observer, and the sequential run to compare with.

use mads_hybrid::testing::{Phold, PholdModel, Routes, run_sequentially};
use mads_hybrid::{Error, Observer, Rank, Stamp};
use std::collections::BTreeMap;

pub const PROTOCOLS: [mads_hybrid::Protocol; 3] = {
    use mads_hybrid::Protocol::{Cmb, Glm, Ltw};
    [Ltw, Glm, Cmb]
};

pub const MODEL: PholdModel = PholdModel {
    seed: 1,
    cells: 12,
    tokens: 2,
    hops: 60,
    routes: Routes::Ring,
    least_delay: 0,
    delay_unit: 1000,
    delays: 8,
    arrivals_per_fault: None,
    work: 0,
};

/// For each stamp, the arrivals in order of cell.
pub type Trace = Vec<(Stamp, Vec<u8>)>;

#[derive(Clone, Default)]
pub struct Recorder {
    pub trace: Trace,
    pub committed: Stamp,
    /// Stops after the first time with output that is not before this.
    pub stop_from: Option<u64>,
    pub rounds_to_pause: Option<u32>,
}

impl Observer for Recorder {
    fn output(&mut self, stamp: Stamp, parts: &[(Rank, &[u8])]) -> Result<(), String> {
        assert!(stamp >= self.committed && self.trace.last().is_none_or(|last| last.0 < stamp));
        assert!(parts.is_sorted_by(|a, b| a.0 < b.0));
        let mut arrivals: Vec<_> = parts.iter().flat_map(|part| part.1.chunks(16)).collect();
        arrivals.sort_by_key(|arrival| arrival.first_chunk::<8>());
        self.trace.push((stamp, arrivals.concat()));
        Ok(())
    }

    fn stops_after(&mut self, ticks: u64) -> bool {
        assert_eq!(self.trace.last().map(|last| last.0.ticks), Some(ticks));
        self.stop_from.take_if(|from| *from <= ticks).is_some()
    }

    fn progress(&mut self, committed: Stamp) {
        assert!(self.committed <= committed && committed < Stamp::NEVER);
        self.committed = committed;
    }

    fn wants_pause(&mut self) -> bool {
        let wanted = self.rounds_to_pause == Some(0);
        self.rounds_to_pause = self.rounds_to_pause.and_then(|rounds| rounds.checked_sub(1));
        wanted
    }
}

pub struct Reference {
    pub node: Phold,
    pub recorder: Recorder,
}

impl Reference {
    pub fn new(model: PholdModel) -> Self {
        let node = Phold::new(model, &vec![Rank::ROOT; model.cells], Rank::ROOT);
        Self { node, recorder: Recorder::default() }
    }

    pub fn run(&mut self, until: Stamp) -> Result<(), Error> {
        run_sequentially(&mut self.node, until, &mut self.recorder)
    }
}

pub fn blocks(cells: usize, size: usize) -> Vec<Rank> {
    (0..cells).map(|cell| Rank((cell * size / cells) as u32)).collect()
}

pub fn nodes(model: PholdModel, owners: &[Rank], size: usize) -> Vec<Phold> {
    Rank::all(size).map(|rank| Phold::new(model, owners, rank)).collect()
}

pub fn states<'a>(nodes: impl IntoIterator<Item = &'a Phold>) -> BTreeMap<usize, u64> {
    nodes.into_iter().flat_map(Phold::states).collect()
}
