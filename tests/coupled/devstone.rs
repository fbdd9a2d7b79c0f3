//! DEVStone's counts against their closed formulas.

#[path = "../../benches/devstone/models.rs"]
mod models;

use models::Kind;

use crate::support::start;

/// The atomics, and the calls of the internal transition, which equal those of the external one.
fn formulas(kind: Kind, width: u64, depth: u64) -> (u64, u64) {
    let (row, levels) = (width - 1, depth - 1);
    let triangle = row * width / 2;
    match kind {
        Kind::Li => (row * levels + 1, row * levels + 1),
        Kind::Hi | Kind::Ho => (row * levels + 1, triangle * levels + 1),
        Kind::HoMod => {
            // A level's input is busy for `row` more rounds than that of the level around it.
            let level = |outer: u64| (1 + outer * row) * triangle + (width + outer * row) * row;
            ((row + triangle) * levels + 1, (0..levels).map(level).sum::<u64>() + 1)
        }
    }
}

#[test]
fn transitions_equal_the_closed_formulas() {
    for kind in [Kind::Li, Kind::Hi, Kind::Ho, Kind::HoMod] {
        for (width, depth) in [(1, 1), (1, 4), (2, 2), (5, 1), (3, 7), (8, 3), (10, 10)] {
            let model = models::build(kind, width as usize, depth as usize);
            let mut simulation = start(&model);
            simulation.run(&mut ()).unwrap();

            // The atomic that starts the run, and its one transition, are no part of DEVStone.
            let counted = simulation.statistics();
            let atomics = model.network().atomics.len() as u64 - 1;
            let internal = counted.internal_transitions + counted.confluent_transitions - 1;
            let external = counted.external_transitions + counted.confluent_transitions;
            assert_eq!(
                (atomics, internal),
                formulas(kind, width, depth),
                "{kind:?} {width}×{depth}"
            );
            assert_eq!(external, internal, "{kind:?} {width}×{depth}");
        }
    }
}

#[test]
fn depth_needs_no_stack() {
    let mut simulation = start(&models::build(Kind::Li, 1, 30_000));
    simulation.run(&mut ()).unwrap();
    assert_eq!(simulation.state::<models::Stone>("core").unwrap(), (1, false));
}
