//! The ways to run the engine, none of which may change a result.

use std::cell::Cell;

use mads::{CellChange, Error, Failure, Model, Observer, Options, Round, Simd, Simulation};
use mads::{Execution, SpaceInfo, Time, Value};

use crate::cluster::{self, Nodes};
use crate::generate::Dice;
use crate::oracle::{Change, History, Output, Settings};

thread_local! {
    /// Which ways the engine has taken in this thread's runs.
    pub static EXECUTION: Cell<Execution> = Cell::default();
}

#[derive(Clone, Copy, Debug)]
pub struct Variant {
    simd: Simd,
    threads: usize,
    /// This, or the least more that the rules fit in; or else the default.
    store: Option<usize>,
    double_buffering: bool,
    /// Whether even the smallest rounds go to the workers.
    always_workers: bool,
    /// Whether anything observes the cells.
    pub watched: bool,
    /// Whether the run is made one time after another, and not in one call.
    stepped: bool,
    /// How several nodes share it, if they do.
    nodes: Option<Nodes>,
}

/// What a run of the engine gave. The fault is in `error`, not in the history.
pub struct Outcome {
    pub history: History,
    pub error: Option<Error>,
    /// The rounds, transitions and emissions, if it ran to its end and they can be read.
    pub counts: Option<[u64; 3]>,
}

impl Variant {
    /// Six variants, among which are each instruction set, each number of threads, and both
    /// stores with and without `always_workers`. The seed decides which go together. Then three
    /// on several nodes: one as threads, and two on the simulated network.
    pub fn sample(seed: u64) -> Vec<Variant> {
        let dice = &mut Dice::new(seed);
        let mut sets = vec![Simd::Portable, Simd::Avx2, Simd::Avx512];
        sets.retain(|simd| simd.is_available());
        let mut threads = [1, 2, 5];
        dice.shuffle(&mut sets);
        dice.shuffle(&mut threads);
        let (yes, no) = (true, false);
        let stores = [(yes, yes), (yes, yes), (yes, yes), (yes, no), (no, yes), (no, no)];
        let variant = |(place, (small_store, always_workers)): (usize, (bool, _))| Variant {
            simd: sets[(place + place / 3) % sets.len()],
            threads: threads[place % 3],
            store: small_store.then_some(1024),
            double_buffering: dice.percent(60),
            always_workers,
            watched: dice.percent(80),
            stepped: dice.percent(20),
            nodes: None,
        };
        let mut variants: Vec<Variant> = stores.into_iter().enumerate().map(variant).collect();
        for (place, is_simulated) in [(4, false), (5, true), (1, true)] {
            let nodes = Some(Nodes::draw(dice, is_simulated));
            variants.push(Variant {
                nodes,
                threads: variants[place].threads.min(2),
                store: None,
                ..variants[place]
            });
        }
        variants
    }

    /// Variants on one node that nothing watches, in stores that hold few cells and many; and one that
    /// takes no patches.
    pub fn with_patches(seed: u64) -> Vec<Variant> {
        let stores = [Some(24 << 10), Some(64 << 10), Some(160 << 10), None];
        let unwatched = |(variant, store)| Variant {
            store,
            always_workers: true,
            watched: false,
            stepped: false,
            ..variant
        };
        Variant::sample(seed)
            .into_iter()
            .zip(stores)
            .map(unwatched)
            .chain([Variant::plain()])
            .collect()
    }

    /// One thread, with the engine's defaults.
    pub fn plain() -> Variant {
        Variant {
            simd: Simd::best(),
            threads: 1,
            store: None,
            double_buffering: true,
            always_workers: false,
            watched: true,
            stepped: false,
            nodes: None,
        }
    }

    /// Plain but for its nodes.
    pub fn on(nodes: Nodes) -> Variant {
        Variant { nodes: Some(nodes), ..Variant::plain() }
    }

    pub fn run(self, model: &Model, settings: Settings) -> Outcome {
        let mut options = Options::default();
        options.seed = settings.seed;
        options.tolerance = settings.tolerance;
        options.quantum = settings.quantum;
        options.round_limit = settings.round_limit;
        options.simd = Some(self.simd);
        options.threads = self.threads.try_into().ok();
        options.double_buffering = Some(self.double_buffering);
        options.host_cells = self.always_workers.then_some(0);
        // Tests run side by side.
        options.pin = false;
        self.nodes.inspect(|nodes| nodes.apply(&mut options));
        options.local_store = self.store.unwrap_or(options.local_store);
        loop {
            let mut recorder = Recorder {
                watched: self.watched,
                stops_exactly: self.nodes.is_some_and(|nodes| nodes.stoppable),
                history: History::default(),
            };
            let counts = self.record(model, &options, settings.until, &mut recorder);
            let (counts, error) =
                counts.map_or_else(|error| (None, Some(error)), |counts| (counts, None));
            match error.as_ref().and_then(store_needed) {
                Some(bytes) if bytes > options.local_store => options.local_store = bytes,
                _ => return Outcome { history: recorder.history, error, counts },
            }
        }
    }

    fn record(
        self,
        model: &Model,
        options: &Options,
        until: Time,
        recorder: &mut Recorder,
    ) -> Result<Option<[u64; 3]>, Error> {
        if let Some(seed) = self.nodes.and_then(|nodes| nodes.schedule) {
            return cluster::simulate(model, options, seed, until, recorder).map(|()| None);
        }
        let mut simulation = Simulation::new(model, options)?;
        while self.stepped && simulation.next_time().is_some_and(|next| next <= until) {
            simulation.step(recorder)?;
        }
        simulation.run_until(until, recorder)?;
        let moved: u64 = simulation.node_reports().iter().map(|node| node.cells_taken_over).sum();
        cluster::CELLS_MOVED.set(cluster::CELLS_MOVED.get() + moved);
        for space in model.spaces() {
            let variables = space.variables().map(|name| format!("${name}"));
            for layer in space.ports().map(String::from).chain(variables) {
                let values = read(&simulation, space, &layer)?;
                recorder.history.finals.insert((space.name().into(), layer), values);
            }
        }
        recorder.note_warnings(simulation.warnings());
        let (mut execution, counts) = (EXECUTION.get(), simulation.statistics());
        execution += simulation.execution();
        EXECUTION.set(execution);
        Ok(Some([counts.rounds, counts.cell_transitions, counts.cell_emissions]))
    }
}

/// A layer's values, which must be the same cell by cell and in bulk.
fn read(simulation: &Simulation, space: SpaceInfo, layer: &str) -> Result<Vec<Value>, Error> {
    let mut numbers = vec![0.0; space.cell_count() as usize];
    for (first, chunk) in (0..).step_by(100).zip(numbers.chunks_mut(100)) {
        simulation.read(space.name(), layer, mads::CellIndex(first), chunk)?;
    }
    let value = |(cell, number): (u64, f64)| {
        let value = simulation.cell(space.name(), layer, &space.position(mads::CellIndex(cell)))?;
        assert_eq!(Value::from(number), value.as_f64().into(), "{layer} of cell {cell}");
        Ok(value)
    };
    (0..).zip(numbers).map(value).collect()
}

/// The size that an error says the local store must have.
fn store_needed(error: &Error) -> Option<usize> {
    let message = error.to_string();
    let (_, size) = message.split_once("local store of at least ")?;
    Some(size.split_once("KiB")?.0.trim().parse::<usize>().ok()? << 10)
}

pub struct Recorder {
    watched: bool,
    /// Whether nodes keep history until it has seen each time.
    stops_exactly: bool,
    pub history: History,
}

impl Recorder {
    pub fn note_warnings(&mut self, warnings: Vec<String>) {
        self.history.warnings = warnings.iter().filter(|it| it.contains("no rule")).count();
        self.history.told = warnings.into_iter().filter(|it| it.ends_with(')')).collect();
    }
}

impl Observer for Recorder {
    fn watches(&self, _: SpaceInfo<'_>) -> bool {
        self.watched
    }

    fn cells_changed(
        &mut self,
        round: Round,
        space: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        self.history.changes.extend(changes.iter().map(|change| Change {
            round,
            space: space.name().into(),
            cell: change.cell,
            port: change.port,
            value: change.value.clone(),
        }));
        Ok(())
    }

    fn stops_exactly(&self) -> bool {
        self.stops_exactly
    }

    fn output(&mut self, round: Round, port: &str, value: &Value) -> Result<(), Failure> {
        self.history.outputs.push(Output { round, port: port.into(), value: value.clone() });
        Ok(())
    }
}
