//! Transitions, rounds and the order of inputs.

use mads::classes::{Generator, Wait};
use mads::{Atomic, Context, Coupled, Failure, Inputs, OutputPort, Outputs, Time};

use crate::support::{Relay, Task, ms, run};

/// Ticks every 10 ms, and notes each transition as (kind, ms, elapsed ms, inputs).
struct Metronome;

type Notes = Vec<(char, u64, u64, usize)>;

fn note(notes: &mut Notes, kind: char, context: &Context, elapsed: Time, inputs: usize) {
    notes.push((kind, context.time().as_micros() / 1000, elapsed.as_micros() / 1000, inputs));
}

impl Atomic for Metronome {
    type State = (Time, Notes);
    const INPUTS: &[&str] = &["in"];
    const OUTPUTS: &[&str] = &["tick"];

    fn initial(&self, _: &mut Context) -> Result<Self::State, Failure> {
        Ok((ms(10), Vec::new()))
    }

    fn time_advance(&self, state: &Self::State) -> Option<Time> {
        Some(state.0)
    }

    fn output(&self, state: &Self::State, outputs: &mut Outputs) {
        outputs.send(OutputPort::of::<Metronome>("tick"), state.1.len() as f64);
    }

    fn internal(&self, state: &mut Self::State, context: &mut Context) -> Result<(), Failure> {
        state.0 = ms(10);
        note(&mut state.1, 'i', context, Time::ZERO, 0);
        Ok(())
    }

    fn external(
        &self,
        state: &mut Self::State,
        elapsed: Time,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<(), Failure> {
        state.0 = state.0.saturating_sub(elapsed);
        note(&mut state.1, 'e', context, elapsed, inputs.iter().len());
        Ok(())
    }

    fn confluent(
        &self,
        state: &mut Self::State,
        inputs: &Inputs,
        context: &mut Context,
    ) -> Result<(), Failure> {
        state.0 = ms(10);
        note(&mut state.1, 'c', context, Time::ZERO, inputs.iter().len());
        Ok(())
    }
}

#[test]
fn an_input_at_the_due_time_is_confluent_and_shifts_no_clock() {
    let mut top = Coupled::new();
    top.input("in").input("late").output("tick").atomic("m", Metronome).atomic("relay", Relay);
    top.link("in", "in@m")
        .link("tick@m", "tick")
        .link("late", "in@relay")
        .link("out@relay", "in@m");
    let inputs = [(13, "in", 0.0), (20, "in", 0.0), (20, "in", 0.0), (30, "late", 0.0)];
    let (simulation, record) = run(&top.build().unwrap(), &inputs, 40);

    // Each output comes from the state before the transition.
    assert_eq!(record.on("tick"), [(10, 0.0), (20, 2.0), (30, 3.0), (40, 5.0)]);
    let expected = [
        ('i', 10, 0, 0),
        ('e', 13, 3, 1),
        ('c', 20, 0, 2),
        ('i', 30, 0, 0),
        // Through the relay the input comes a round later, so it is not confluent.
        ('e', 30, 0, 1),
        ('i', 40, 0, 0),
    ];
    assert_eq!(simulation.state::<Metronome>("m").unwrap().1, expected);
    assert_eq!(simulation.statistics().confluent_transitions, 1);
}

#[test]
fn a_chain_of_zero_delays_takes_one_round_a_link_and_no_time() {
    let mut top = Coupled::new();
    top.input("in").output("out");
    // Listed against the flow, so that the order of components cannot do the work of rounds.
    (0..5).rev().for_each(|index| _ = top.atomic(&format!("r{index}"), Relay));
    top.link("in", "in@r0").link("in", "out");
    for index in 0..5 {
        top.link(&format!("out@r{index}"), "out");
        if index < 4 {
            top.link(&format!("out@r{index}"), &format!("in@r{}", index + 1));
        }
    }
    let (simulation, record) = run(&top.build().unwrap(), &[(7, "in", 1.0), (9, "in", 2.0)], 100);

    let wave = |value| (0..=5).map(move |round| (round, value));
    assert_eq!(record.by_round(), wave(1.0).chain(wave(2.0)).collect::<Vec<_>>());
    assert_eq!(record.finished, [ms(7), ms(9)]);
    assert_eq!(simulation.statistics().rounds, 12);
}

#[test]
fn inputs_arrive_from_outside_first_then_in_the_order_of_components() {
    let source = |value| Generator::new(Wait::Constant { seconds: 9.0 }).counting(value, 0.0);
    let mut inner = Coupled::new();
    inner.output("out").atomic("y", source(4.0)).link("out@y", "out");
    let mut top = Coupled::new();
    top.input("a").input("b").output("out").atomic("z", source(3.0)).coupled("inner", inner);
    top.atomic("relay", Relay).atomic("x", source(5.0)).link("out@relay", "out");
    for from in ["out@x", "out@inner", "a", "out@z", "b"] {
        top.link(from, "in@relay");
    }
    let (_, record) = run(&top.build().unwrap(), &[(0, "b", 1.0), (0, "a", 2.0)], 0);
    assert_eq!(record.by_round(), [1.0, 2.0, 3.0, 4.0, 5.0].map(|value| (1, value)));
}

#[test]
fn many_clocks_tick_in_the_order_of_time_then_of_components() {
    let periods = (0..150).map(|index| 1 + index * 37 % 23);
    let mut top = Coupled::new();
    for (index, period) in periods.clone().enumerate() {
        let name = format!("t{index}");
        top.atomic(&name, Task(ms(period), |_: &mut Context| Ok(0.0)));
        top.output(&name).link(&format!("out@{name}"), &name);
    }
    let (_, record) = run(&top.build().unwrap(), &[], 60);

    let due_at = |time: u64| {
        let due =
            periods.clone().enumerate().filter(move |&(_, period)| time.is_multiple_of(period));
        due.map(move |(index, _)| (ms(time), format!("t{index}")))
    };
    let ticks: Vec<_> =
        record.outputs.into_iter().map(|(round, port, _)| (round.time, port)).collect();
    assert_eq!(ticks, (1..=60).flat_map(due_at).collect::<Vec<_>>());
}
