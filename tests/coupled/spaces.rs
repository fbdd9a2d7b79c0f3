//! Cell spaces among other components.

use mads::{CellIndex, Error, Observer, Simulation, SpaceInfo, Stop, Value};

use crate::support::{Record, ms, options, parse, run, start};

/// A row of four cells. A value that enters the first moves right, a cell each `delay` ms, and
/// the last cell sends it on.
fn belt(name: &str, delay: u32) -> String {
    format!(
        "[{name}]
        type : cell  dim : (1,4)  delay : transport  border : nowrapped
        defaultDelayTime : {delay}  neighbors : (0,-1) (0,0)  initialvalue : 0
        statevariables : moves  statevalues : 0
        in : in
        out : out
        link : in in@{name}(0,0)
        link : end@{name}(0,3) out
        localtransition : {name}-rules
        [{name}-rules]
        rule : {{ (0,-1) + send(end, (0,-1)) }} {{ $moves := $moves + 1; }} {delay} {{ (0,-1) > (0,0) }}
        rule : {{ (0,0) }} {delay} {{ t }}\n"
    )
}

const TWO_BELTS: &str = "[top]
    components : first relay@Relay second
    in : in
    out : out
    link : in in@first
    link : out@first in@relay
    link : out@relay in@second
    link : out@second out\n";

fn two_belts() -> mads::Model {
    parse(&[TWO_BELTS, &belt("first", 10), &belt("second", 7)].concat())
}

#[test]
fn values_pass_from_space_to_atomic_to_space() {
    let (simulation, record) = run(&two_belts(), &[(5, "in", 1.0), (30, "in", 2.0)], 1000);
    // A belt takes a delay to show the input, two more to reach its third cell, then sends.
    assert_eq!(record.on("out"), [(5 + 30 + 21, 1.0), (30 + 30 + 21, 2.0)]);
    assert!(record.finished.is_sorted_by(|a, b| a < b));
    assert!(record.changes.is_sorted_by_key(|(round, space, cell, _)| (round, space, cell)));
    assert_eq!(record.changes.len(), 8 * 3);
    assert_eq!(simulation.next_time(), None);
}

#[test]
fn an_atomic_keeps_its_turn_in_a_later_round_in_which_a_space_is_due() {
    let top = "[top]
        components : belt wait@Queue  in : in  out : out
        link : in in@belt  link : in in@wait  link : out@wait out
        [wait]
        preparation : 00:00:00:000\n";
    let (_, record) = run(&parse(&[top, &belt("belt", 0)].concat()), &[(5, "in", 1.0)], 1000);
    assert_eq!(record.on("out"), [(5, 1.0)]);
}

#[test]
fn a_run_of_spaces_stopped_at_every_time_equals_a_whole_one() {
    let inputs = [(5, "in", 1.0), (30, "in", 2.0), (200, "in", 3.0)];
    let (whole, expected) = run(&two_belts(), &inputs, 1000);
    let (mut simulation, mut record) = run(&two_belts(), &inputs, 0);
    record.stop_from = Some(ms(0));
    while simulation.run(&mut record).unwrap() == Stop::Observer {
        assert_eq!(record.finished.last(), Some(&simulation.time()));
    }
    assert_eq!(Record { stop_from: None, ..record }, expected);
    assert_eq!(simulation.statistics(), whole.statistics());
}

#[test]
fn only_watched_spaces_are_told() {
    struct Second(usize);
    impl Observer for Second {
        fn watches(&self, space: SpaceInfo) -> bool {
            space.name() == "second"
        }
        fn cells_changed(
            &mut self,
            _: mads::Round,
            space: SpaceInfo,
            changes: &[mads::CellChange],
        ) -> Result<(), mads::Failure> {
            assert_eq!(space.index(), 1);
            self.0 += changes.len();
            Ok(())
        }
    }
    let (mut simulation, mut observer) = (start(&two_belts()), Second(0));
    simulation.inject(ms(1), "in", 1.0).unwrap();
    simulation.run(&mut observer).unwrap();
    assert_eq!(observer.0, 4 * 2);
}

#[test]
fn cells_are_read_by_position_and_in_chunks() {
    let (simulation, _) = run(&two_belts(), &[(0, "in", 6.0)], 20);
    assert_eq!(simulation.cell("First", "OUT", &[0, 1]).unwrap(), Value::from(6.0));
    let mut values = [f64::NAN; 3];
    simulation.read("first", "out", CellIndex(1), &mut values).unwrap();
    assert_eq!(values, [6.0, 0.0, 0.0]);
    simulation.read("first", "$moves", CellIndex(1), &mut values).unwrap();
    assert_eq!(values, [1.0, 1.0, 0.0]);

    for (error, cause) in [
        (simulation.cell("third", "out", &[0, 0]).err(), "it has `first`, `second`"),
        (simulation.cell("first", "moves", &[0, 0]).err(), "no port `moves`"),
        (simulation.cell("first", "$out", &[0, 0]).err(), "no variable `out`"),
        (simulation.cell("first", "out", &[0, 4]).err(), "size is [1, 4]"),
        (simulation.cell("first", "out", &[0]).err(), "size is [1, 4]"),
        (simulation.read("first", "out", CellIndex(2), &mut values).err(), "`first` has 4"),
    ] {
        let text = error.expect(cause).to_string();
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn a_cell_that_never_lets_time_pass_is_named() {
    let model = parse(
        "[top] components : spin
        [spin] type : cell  dim : (3,3)  delay : transport  border : wrapped
        neighbors : (0,0)  initialvalue : 0  localtransition : rules
        [rules]
        rule : { (0,0) + 1 } 0 { cellpos(0) = 1 and cellpos(1) = 2 }
        rule : 0 1 { t }",
    );
    let mut limited = options(1);
    limited.round_limit = 50;
    let mut simulation = Simulation::new(&model, &limited).unwrap();
    let error = simulation.run(&mut ()).unwrap_err();
    assert!(matches!(&error, Error::RoundLimit { busy, .. } if busy.contains("(1,2)")), "{error}");
    assert_eq!(simulation.statistics().rounds, 50);
}
