//! A nested model against its flattened form.

use mads::Coupled;
use mads::classes::{Cpu, Generator, Queue, Transducer, Wait};

use crate::support::{ms, parse, run};

const ATOMICS: &str = "
    [jobs] distribution : exponential  mean : 2
    [queue] preparation : 00:00:00:010
    [cpu] distribution : normal  mean : 1.5  deviation : 0.5
    [meter] frecuence : 00:00:30:000";

const FLAT: &str = "
    [top]
    components : jobs@Generator queue@Queue cpu@CPU meter@Transducer
    in : extra
    out : done load
    link : extra in@queue
    link : extra arrived@meter
    link : out@jobs in@queue
    link : out@jobs arrived@meter
    link : out@queue in@cpu
    link : out@cpu done@queue
    link : out@cpu solved@meter
    link : out@cpu done
    link : cpuusage@meter load";

const NESTED: &str = "
    [top]
    components : jobs@Generator plant
    in : extra
    out : done load
    link : extra in@plant
    link : out@jobs in@plant
    link : done@plant done
    link : load@plant load
    [plant]
    components : server meter@Transducer
    in : in
    out : done load
    link : in in@server
    link : in arrived@meter
    link : out@server solved@meter
    link : out@server done
    link : cpuusage@meter load
    [server]
    components : queue@Queue cpu@CPU
    in : in
    out : out
    link : in in@queue
    link : out@queue in@cpu
    link : out@cpu done@queue
    link : out@cpu out";

fn nested_in_rust() -> mads::Model {
    let mut server = Coupled::new();
    server.input("in").output("out").atomic("queue", Queue::new(ms(10)));
    server.atomic("cpu", Cpu::new(Wait::Normal { mean: 1.5, deviation: 0.5 }));
    server.link("in", "in@queue").link("out@queue", "in@cpu");
    server.link("out@cpu", "done@queue").link("out@cpu", "out");

    let mut plant = Coupled::new();
    plant.input("in").output("done").output("load").coupled("server", server);
    plant.atomic("meter", Transducer::new(ms(30_000), ms(60_000)));
    plant.link("in", "in@server").link("in", "arrived@meter").link("out@server", "solved@meter");
    plant.link("out@server", "done").link("cpuusage@meter", "load");

    let mut top = Coupled::new();
    top.input("extra").output("done").output("load");
    top.atomic("jobs", Generator::new(Wait::Exponential { mean: 2.0 })).coupled("plant", plant);
    top.link("extra", "in@plant").link("out@jobs", "in@plant");
    top.link("done@plant", "done").link("load@plant", "load");
    top.build().unwrap()
}

#[test]
fn a_nested_model_equals_its_flattened_form() {
    let inputs = [(0, "extra", -1.0), (30_000, "extra", -2.0)];
    let (flat, expected) = run(&parse(&[FLAT, ATOMICS].concat()), &inputs, 600_000);
    assert!(expected.on("done").len() > 200 && expected.on("load").len() == 20);

    for model in [parse(&[NESTED, ATOMICS].concat()), nested_in_rust()] {
        let (nested, record) = run(&model, &inputs, 600_000);
        assert_eq!(record, expected);
        assert_eq!(nested.statistics(), flat.statistics());
    }
}

#[test]
fn each_path_through_the_couplings_carries_a_copy() {
    let mut fork = Coupled::new();
    fork.input("in").output("left").output("right").link("in", "left").link("in", "right");
    let mut top = Coupled::new();
    top.input("in").output("out").coupled("fork", fork).link("in", "in@fork");
    top.link("left@fork", "out").link("right@fork", "out");
    assert_eq!(run(&top.build().unwrap(), &[(3, "in", 8.0)], 9).1.on("out"), [(3, 8.0); 2]);
}
