//! Stepping, stopping, injecting, reading and saving.

use mads::classes::{Cpu, Generator, Queue, Transducer, Wait};
use mads::{Checkpoint, Coupled, Model, Registry, Simulation, Stop, Time, Value};

use crate::support::{Record, Relay, ms, options, run, start};

fn server() -> Model {
    let mut top = Coupled::new();
    top.input("in").output("out").atomic("jobs", Generator::new(Wait::Exponential { mean: 0.01 }));
    top.atomic("queue", Queue::new(Time::ZERO)).atomic("meter", Transducer::new(ms(70), ms(1)));
    top.atomic("cpu", Cpu::new(Wait::Exponential { mean: 0.02 }));
    top.link("in", "in@queue").link("out@jobs", "in@queue").link("out@queue", "in@cpu");
    top.link("out@cpu", "done@queue").link("out@cpu", "out").link("out@cpu", "solved@meter");
    top.link("out@jobs", "arrived@meter").link("cpuusage@meter", "out");
    top.build().unwrap()
}

fn relay() -> Model {
    let mut top = Coupled::new();
    top.input("in").output("out").atomic("r", Relay).link("in", "in@r").link("out@r", "out");
    top.build().unwrap()
}

#[test]
fn a_run_in_pieces_equals_a_whole_one() {
    let (_, whole) = run(&server(), &[], 1000);

    let (mut simulation, mut record) = (start(&server()), Record::default());
    assert_eq!(simulation.step(&mut record).unwrap(), Some(Time::ZERO));
    assert_eq!(simulation.run_until(ms(300), &mut record).unwrap(), Stop::Until);
    assert_eq!(simulation.run_until(ms(100), &mut record).unwrap(), Stop::Until);
    record.stop_from = Some(ms(490));
    assert_eq!(simulation.run(&mut record).unwrap(), Stop::Observer);
    assert_eq!(simulation.time(), ms(490));
    record.stop_from = None;
    while let Some(next) = simulation.next_time().filter(|&next| next <= ms(1000)) {
        assert_eq!(simulation.step(&mut record).unwrap(), Some(next));
    }
    assert_eq!(record, whole);
}

#[test]
fn inputs_come_in_any_order_but_not_in_the_past() {
    let inputs = [(9, "in", 3.0), (0, "in", 0.0), (4, "in", 1.0), (4, "in", 2.0)];
    let (mut simulation, mut record) = run(&relay(), &inputs, 6);
    assert!(simulation.inject(ms(4), "in", 0.0).unwrap_err().to_string().contains("too late"));
    let error = simulation.inject(ms(5), "out", 0.0).unwrap_err();
    assert_eq!(error.to_string(), "[top] has no input `out`; it has `in`");

    simulation.inject(ms(5), "in", 9.0).unwrap();
    assert_eq!(simulation.run(&mut record).unwrap(), Stop::Idle);
    assert_eq!(record.on("out"), [(0, 0.0), (4, 1.0), (4, 2.0), (5, 9.0), (9, 3.0)]);
    assert_eq!(simulation.step(&mut record).unwrap(), None);
}

#[test]
fn values_of_every_kind_cross_links() {
    let (mut simulation, mut record) = (start(&relay()), Record::default());
    let pair = Value::Tuple([1.0, f64::NAN].into());
    for value in [pair.clone(), Value::Number(f64::NAN), Value::Tuple([].into())] {
        simulation.inject(Time::ZERO, "in", value).unwrap();
    }
    simulation.run(&mut record).unwrap();
    let values: Vec<Value> = record.outputs.into_iter().map(|output| output.2).collect();
    assert!(matches!(&values[..], [first, Value::Undefined, Value::Undefined] if *first == pair));
}

#[test]
fn a_state_is_read_only_by_its_name_and_class() {
    let simulation = start(&server());
    assert!(simulation.state::<Cpu>("queue").unwrap_err().to_string().contains("is no `mads::"));
    assert!(simulation.state::<Cpu>("gpu").unwrap_err().to_string().contains("no atomic `gpu`"));
}

#[test]
fn the_seed_decides_the_draws() {
    let outputs = |seed| {
        let (mut options, mut record) = (options(1), Record::default());
        options.seed = seed;
        Simulation::new(&server(), &options).unwrap().run_until(ms(200), &mut record).unwrap();
        record
    };
    assert_eq!(outputs(5), outputs(5));
    assert_ne!(outputs(5), outputs(6));
}

#[test]
fn a_model_built_in_rust_goes_on_from_a_checkpoint_with_its_waiting_inputs() {
    let (mut first, _) = run(&server(), &[(100, "in", -1.0), (600, "in", -2.0)], 500);
    let folder = tempfile::tempdir().unwrap();
    first.checkpoint(folder.path().join("saved")).unwrap();
    let open = || Checkpoint::open(folder.path().join("saved")).unwrap();
    let resume = |model: &Model| open().resume(model, &Registry::new(), &options(1));
    assert!(open().model().unwrap_err().to_string().contains("built by a Rust program"));
    assert!(resume(&relay()).unwrap_err().to_string().contains("other spaces or atomics"));

    let rest_of = |simulation: &mut Simulation| {
        let mut record = Record::default();
        simulation.run_until(ms(3000), &mut record).unwrap();
        (record, simulation.statistics())
    };
    let expected = rest_of(&mut first);
    assert!(expected.0.on("out").iter().any(|&(_, value)| value == -2.0));
    assert_eq!(rest_of(&mut resume(&server()).unwrap()), expected);
}

#[test]
fn models_can_be_shared_and_simulations_moved_between_threads() {
    let (model, registry) = (server(), Registry::new());
    let prepare = || Simulation::with_registry(&model, &registry, &options(2)).unwrap();
    let mut simulation = std::thread::scope(|scope| scope.spawn(prepare).join().unwrap());
    let mut record = Record::default();
    simulation.run_until(ms(100), &mut record).unwrap();
    assert_eq!(record, run(&model, &[], 100).1);
}
