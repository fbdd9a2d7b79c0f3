//! Pacing against a clock that the test moves, and `--real-time`.

use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::Duration;

use mads::{Clock, Failure, Model, Observer, Options, Pacer, Round, Simulation, SpaceInfo};
use mads::{Stop, Time, Value, Wakeup};

use crate::models::KITCHEN;
use crate::support::{Folder, Outcome};

const START: Duration = Duration::from_secs(77);

fn micros(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

/// It oversleeps each wait, and has things happen at set moments after [`START`].
struct Script<'a> {
    now: &'a Cell<Duration>,
    oversleep: Duration,
    events: VecDeque<(Duration, Wakeup)>,
}

impl Clock for Script<'_> {
    fn now(&mut self) -> Duration {
        self.now.get()
    }

    fn wait(&mut self, deadline: Option<Duration>) -> Wakeup {
        let is_first = |event: &(Duration, _)| deadline.is_none_or(|it| START + event.0 <= it);
        if self.events.front().is_some_and(is_first) {
            let (moment, wakeup) = self.events.pop_front().unwrap();
            self.now.set(self.now.get().max(START + moment));
            return wakeup;
        }
        let deadline = deadline.expect("it would wait for ever");
        if deadline > self.now.get() {
            self.now.set(deadline + self.oversleep);
        }
        Wakeup::Timeout
    }
}

/// Notes each output's simulated ms and the clock's µs. Each takes it `work`.
struct Stopwatch<'a> {
    now: &'a Cell<Duration>,
    work: VecDeque<Duration>,
    outputs: Vec<(u64, u128)>,
}

impl Observer for Stopwatch<'_> {
    fn watches(&self, _: SpaceInfo) -> bool {
        false
    }

    fn output(&mut self, round: Round, _: &str, _: &Value) -> Result<(), Failure> {
        self.outputs.push((round.time.as_micros() / 1000, (self.now.get() - START).as_micros()));
        self.now.set(self.now.get() + self.work.pop_front().unwrap_or_default());
        Ok(())
    }
}

fn paced(
    model: &str,
    (scale, until, oversleep): (f64, Time, Duration),
    events: Vec<(Duration, Wakeup)>,
    work: &[Duration],
) -> (Stop, Vec<(u64, u128)>) {
    let now = &Cell::new(START);
    let mut simulation =
        Simulation::new(&Model::parse(model).unwrap(), &Options::default()).unwrap();
    let mut stopwatch = Stopwatch { now, work: work.to_vec().into(), outputs: Vec::new() };
    let mut pacer = Pacer::new(Script { now, oversleep, events: events.into() }, scale).unwrap();
    (pacer.run_until(&mut simulation, until, &mut stopwatch).unwrap(), stopwatch.outputs)
}

const TICKER: &str = "[top] components : g@Generator out : out link : out@g out
    [g] distribution : constant value : 1";

#[test]
fn lateness_does_not_add_up() {
    let course = (4.0, Time::from_secs(1000), micros(700));
    let (stop, outputs) = paced(TICKER, course, Vec::new(), &[micros(90_000); 1000]);
    let expected = (1..=1000).map(|tick| (tick * 1000, u128::from(tick) * 250_000 + 700));
    assert_eq!((stop, &outputs[1..]), (Stop::Until, &expected.collect::<Vec<_>>()[..]));
}

#[test]
fn a_run_that_fell_behind_catches_up() {
    let course = (1.0, Time::from_secs(4), Duration::ZERO);
    let (_, outputs) = paced(TICKER, course, Vec::new(), &[micros(2_500_000)]);
    let moments = Vec::from_iter(outputs.iter().map(|output| output.1 / 1000));
    assert_eq!(moments, [0, 2500, 2500, 3000, 4000]);
}

#[test]
fn inputs_arrive_when_they_come_and_the_run_waits_for_them() {
    let order = |moment| (micros(moment), Wakeup::Input("Order".into(), 1.0.into()));
    let events = vec![order(100_200), order(60_000_000), (micros(60_000_001), Wakeup::Closed)];
    let (stop, outputs) = paced(KITCHEN, (2.0, Time::MAX, Duration::ZERO), events, &[]);
    assert_eq!((stop, outputs), (Stop::Idle, vec![(1701, 850_500), (121_500, 60_750_000)]));

    let events = vec![order(0), (micros(1_000_000), Wakeup::Stop)];
    let course = (1.0, Time::MAX, Duration::ZERO);
    assert_eq!(paced(KITCHEN, course, events, &[]), (Stop::Observer, Vec::new()));
}

#[test]
fn the_command_answers_a_line_before_the_next_is_typed() {
    let folder = Folder::with(KITCHEN);
    let mut command = folder.command("run m.ma --real-time 100 -w 0-1");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut lines = BufReader::new(output).lines().map(Result::unwrap);
    input.write_all(b"ORDER 3 % one\n\noder 1\norder x\n\xff\n").unwrap();
    assert!(lines.next().unwrap().ends_with(" ready 3.0"));
    input.write_all(b"order [1, ?]").unwrap();
    drop(input);
    assert!(lines.next().unwrap().ends_with(" ready [1.0,?]"));
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    outcome.says(0, "line 3 of standard input is ignored: [top] has no input `oder`");
    outcome.says(0, "`x` is not a number").says(0, "line 5").says(0, "nothing more is due");
    folder.run("run m.ma --real-time 0").says(2, "a number above 0");
}
