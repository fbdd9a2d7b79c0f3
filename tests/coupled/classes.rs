//! Generator, Queue, CPU and Transducer.

use mads::Model;
use mads::classes::{Cpu, Generator, Queue, Transducer};

use crate::support::{parse, run};

/// One atomic, `it`, with each of its ports linked to one of `[top]` that has the same name.
fn alone(class: &str, inputs: &str, outputs: &str, keys: &str) -> Model {
    let mut text = format!("[top]\ncomponents : it@{class}\nin : {inputs}\nout : {outputs}\n");
    text.extend(inputs.split(' ').map(|port| format!("link : {port} {port}@it\n")));
    text.extend(outputs.split(' ').map(|port| format!("link : {port}@it {port}\n")));
    parse(&format!("{text}[it]\n{keys}\n"))
}

#[test]
fn a_generator_counts_until_it_is_stopped() {
    let keys = "distribution : constant\nvalue : -0.25\ninitial : 10\nincrement : 2.5";
    let model = alone("Generator", "stop", "out", keys);
    let (simulation, record) = run(&model, &[(600, "stop", 0.0)], 5000);
    assert_eq!(record.on("out"), [(0, 10.0), (250, 12.5), (500, 15.0)]);
    assert_eq!(simulation.state::<Generator>("IT").unwrap().emitted(), 3);
    assert_eq!(simulation.next_time(), None);

    // What is due together with the stop is still emitted.
    assert_eq!(run(&model, &[(250, "stop", 0.0)], 5000).1.on("out"), [(0, 10.0), (250, 12.5)]);
}

#[test]
fn waits_have_the_mean_and_variance_of_their_distribution() {
    let half_normal = (2.0 / std::f64::consts::PI).sqrt();
    for (keys, mean, variance) in [
        ("exponential  mean : 2", 2.0, 4.0),
        ("poisson  mean : 3", 3.0, 3.0),
        ("normal  mean : 10  deviation : 2", 10.0, 4.0),
        ("normal  mean : 0  deviation : 1", half_normal, 1.0 - half_normal * half_normal),
        ("chi  degreesfreedom : 4", 4.0, 8.0),
    ] {
        let model = alone("generator", "stop", "out", &format!("distribution : {keys}"));
        let (_, record) = run(&model, &[], (mean * 1e7) as u64);
        let times: Vec<f64> =
            record.outputs.iter().map(|output| output.0.time.as_secs_f64()).collect();
        let moment = |power| {
            let waits = times.windows(2).map(|pair| (pair[1] - pair[0]).powi(power));
            waits.sum::<f64>() / (times.len() - 1) as f64
        };
        let measured = (moment(1), moment(2) - moment(1).powi(2));
        assert!((measured.0 / mean - 1.0).abs() < 0.04, "{keys}: {measured:?}");
        assert!((measured.1 / variance - 1.0).abs() < 0.1, "{keys}: {measured:?}");
    }
}

#[test]
fn a_queue_emits_each_head_once_after_its_preparation() {
    let model = alone("Queue", "in done", "out", "preparation : 00:00:00:010");
    let inputs = [
        (0, "done", 0.0), // Nothing to drop.
        (1, "in", 1.0),
        (5, "in", 2.0), // It does not delay the head.
        (5, "in", 3.0),
        (40, "done", 0.0),
        (45, "done", 0.0), // 2 is dropped before it is ready.
        (55, "in", 4.0),
        (70, "done", 0.0),
    ];
    let (simulation, record) = run(&model, &inputs, 1000);
    assert_eq!(record.on("out"), [(11, 1.0), (55, 3.0), (80, 4.0)]);
    let state = simulation.state::<Queue>("it").unwrap();
    assert_eq!(state.values().map(|value| value.as_f64()).collect::<Vec<_>>(), [4.0]);
}

#[test]
fn a_cpu_emits_its_last_input_and_restarts_on_a_new_one() {
    let model = alone("CPU", "in", "out", "distribution : constant\nvalue : 0.1");
    let inputs = [(0, 1.0), (200, 2.0), (250, 3.0), (350, 4.0), (350, 5.0), (950, 6.0)];
    let (simulation, record) = run(&model, &inputs.map(|(time, value)| (time, "in", value)), 1000);
    assert_eq!(record.on("out"), [(100, 1.0), (350, 3.0), (450, 5.0)]);
    assert_eq!(simulation.state::<Cpu>("it").unwrap().job(), Some(&6.0.into()));
}

#[test]
fn a_transducer_reports_means_over_the_run() {
    let ports = ("arrived solved", "throughput cpuusage");
    let keys = "frecuence : 00:00:10:000\ntimeUnit : 00:00:05:000";
    let inputs = [
        (0, "arrived", 1.0),
        (5000, "arrived", 2.0),
        (7500, "solved", 1.0),
        (10_000, "solved", 2.0),
    ];
    let (simulation, record) = run(&alone("Transducer", ports.0, ports.1, keys), &inputs, 20_000);
    assert_eq!(record.on("throughput"), [(10_000, 0.5), (20_000, 0.5)]);
    assert_eq!(record.on("cpuusage"), [(10_000, 1.25), (20_000, 0.625)]);
    let state = simulation.state::<Transducer>("it").unwrap();
    assert_eq!((state.arrived(), state.solved()), (2, 2));

    let (_, record) = run(&alone("Transducer", ports.0, ports.1, ""), &inputs, 120_000);
    assert_eq!(record.on("throughput"), [(60_000, 2.0), (120_000, 1.0)]);
}
