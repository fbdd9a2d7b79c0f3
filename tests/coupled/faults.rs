//! What is refused, and how a run fails.

use mads::classes::{Cpu, Wait};
use mads::{Context, Coupled, Error, Failure, Observer, Options, Registry, Round, Simulation};
use mads::{SpaceInfo, Time, Value};

use crate::support::{Record, Relay, Task, ms, options, parse, start, tasks, try_start};

#[test]
fn every_unknown_class_is_named_once() {
    let model = parse("[top]\ncomponents : a@Pump b@Relay c@pump d@Valve");
    let error = try_start(&model).unwrap_err();
    let text = error.to_string().to_lowercase();
    assert!(text.contains(": `pump`, `valve`\n") && text.contains("registry::register"), "{text}");
    assert!(matches!(error, Error::UnknownClasses { classes, .. } if classes.len() == 2));
}

#[test]
fn a_bad_parameter_is_an_error_at_its_line() {
    for (class, keys, at, cause) in [
        ("Generator", "mean : 1", 2, "needs the key `distribution`"),
        ("Generator", "distribution : gauss", 4, "`gauss` is not constant"),
        ("CPU", "distribution : normal\nmean : 1", 2, "needs the key `deviation`"),
        ("CPU", "distribution : poisson\nmean : -1", 5, "-1 is not a number from 0 up"),
        ("CPU", "distribution : constant\nvalue : soon", 5, "cannot read `soon`"),
        ("CPU", "distribution : constant\nvalue : 1\nvalue : 2", 5, "cannot read `1 2`"),
        (
            "Generator",
            "distribution : constant\nvalue : 1\ninitial : nan",
            6,
            "not a finite number",
        ),
        ("Queue", "preparation : 10", 4, "is not a time"),
        ("Transducer", "frecuence : 00:00:00:000", 4, "longer than 0"),
    ] {
        let error = try_start(&parse(&format!("[top]\ncomponents : it@{class}\n[it]\n{keys}")));
        let Err(Error::Model { line, message, .. }) = error else { panic!("{keys}: {error:?}") };
        assert!(line == at && message.contains(cause), "{keys}: line {line}: {message}");
    }
}

#[test]
fn a_key_that_the_class_ignores_is_a_warning() {
    let model = parse("[top]\ncomponents : q@Queue\n[q]\npreparation : 0:0:1:0\nsize : 3");
    let warnings = start(&model).warnings();
    assert!(
        matches!(&warnings[..], [one] if one.contains(":5: ") && one.contains("`size`")),
        "{warnings:?}"
    );
}

#[test]
fn a_constructor_that_fails_or_panics_is_an_error_at_the_component() {
    let registry = Registry::new()
        .register("Fails", |_| Err::<Relay, _>("no licence".into()))
        .register::<Relay>("Panics", |_| panic!("no licence"));
    for class in ["Fails", "Panics"] {
        let model = parse(&format!("[top]\ncomponents : it@{class}"));
        let text =
            Simulation::with_registry(&model, &registry, &options(1)).unwrap_err().to_string();
        assert!(text.contains(":2: cannot make `it@") && text.ends_with("no licence"), "{text}");
    }
}

#[test]
fn a_link_to_a_port_that_the_class_lacks_is_an_error() {
    for (link, cause) in [
        ("in job@r", "`job@r`, but `r` has no such input; it has `in`"),
        ("in@r out", "`in@r`, but `r` has no such output; it has `out`"),
    ] {
        let model =
            parse(&format!("[top]\ncomponents : r@Relay\nin : in\nout : out\nlink : {link}"));
        let text = try_start(&model).unwrap_err().to_string();
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn a_port_or_key_that_a_built_in_class_lacks_says_that_it_was_taken() {
    const HINT: &str = "was taken to be the built-in class";
    let text = "[top]\ncomponents : q@queue\nout : out\nlink : full@q out";
    let Err(Error::Model { line, message, .. }) = try_start(&parse(text)) else { panic!() };
    assert!(line == 4 && message.contains("`full@q`") && message.contains(HINT), "{message}");

    let error = |text| try_start(&parse(text)).unwrap_err().to_string();
    assert!(error("[top] components : g@Generator [g] period : 5").contains(HINT));
    let misspelt = error("[top] components : q@Queue [q] preperation : 1s");
    assert!(misspelt.contains("is `preperation` a misspelling") && !misspelt.contains(HINT));

    let own = Registry::new().register("Queue", |_| Ok(Relay));
    let error = Simulation::with_registry(&parse(text), &own, &options(1)).unwrap_err().to_string();
    assert!(error.contains("no such output") && !error.contains(HINT), "{error}");
}

#[test]
fn a_misspelt_optional_key_gets_a_suggestion() {
    let warnings = start(&parse("[top] components : t@Transducer [t] frequence : 1s")).warnings();
    assert!(matches!(&warnings[..], [one] if one.ends_with("did you mean `frecuence`?")));
}

#[test]
fn a_cycle_of_zero_delays_meets_the_round_limit() {
    let mut top = Coupled::new();
    top.input("in").atomic("idle", Relay).atomic("echo", Relay);
    top.link("in", "in@echo").link("out@echo", "in@echo");
    let mut limited = options(1);
    limited.round_limit = 100;
    let mut simulation = Simulation::new(&top.build().unwrap(), &limited).unwrap();
    simulation.inject(ms(5), "in", 1.0).unwrap();

    let mut record = Record::default();
    let Err(Error::RoundLimit { time, rounds, busy, .. }) = simulation.run(&mut record) else {
        panic!()
    };
    assert_eq!((time, rounds, busy.as_str()), (ms(5), 100, "atomic `echo`"));
    assert_eq!(simulation.statistics().rounds, 100);
    assert_eq!(record.finished, []);
    assert!(matches!(simulation.step(&mut ()), Err(Error::Halted)));
}

#[test]
fn time_cannot_overflow() {
    let mut top = Coupled::new();
    top.atomic("slow", Task(Time::MAX, |_: &mut Context| Ok(0.0)));
    let error = start(&top.build().unwrap()).run(&mut ()).unwrap_err();
    assert!(matches!(&error, Error::Atomic { name, time: Time::MAX, .. } if name == "slow"));
    assert!(error.to_string().contains("past the latest time"), "{error}");

    let mut top = Coupled::new();
    top.input("in").atomic("cpu", Cpu::new(Wait::Constant { seconds: 1e300 })).link("in", "in@cpu");
    let mut simulation = start(&top.build().unwrap());
    simulation.inject(Time::ZERO, "in", 0.0).unwrap();
    let error = simulation.run(&mut ()).unwrap_err();
    assert!(error.to_string().contains("a wait of 1e300 seconds"), "{error}");
}

#[test]
fn an_observer_can_fail() {
    struct FullDisk;
    impl Observer for FullDisk {
        fn watches(&self, _: SpaceInfo) -> bool {
            false
        }
        fn output(&mut self, _: Round, _: &str, _: &Value) -> Result<(), Failure> {
            Err(std::io::Error::from(std::io::ErrorKind::StorageFull).into())
        }
    }
    let error = start(&tasks(1, |_, _| Ok(0.0))).run(&mut FullDisk);
    assert!(matches!(error, Err(Error::Observer(cause)) if cause.is::<std::io::Error>()));
}

#[test]
fn options_that_cannot_work_are_refused() {
    type Change = fn(&mut Options);
    let cases: [(Change, &str); 6] = [
        (|options| options.quantum = Some(0.0), "quantum"),
        (|options| options.quantum = Some(f64::NAN), "quantum"),
        (|options| options.tolerance = -1.0, "tolerance"),
        (|options| options.round_limit = 0, "round limit"),
        (|options| options.local_store = usize::MAX, "local store"),
        (|options| options.threads = Some(std::num::NonZeroUsize::MAX), "threads"),
    ];
    for (change, cause) in cases {
        let mut options = options(1);
        change(&mut options);
        let error = Simulation::new(&Coupled::new().build().unwrap(), &options).unwrap_err();
        assert!(matches!(error, Error::Argument { message, .. } if message.contains(cause)));
    }
}
