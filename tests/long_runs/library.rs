//! `Run`, as a Rust program uses it.

use std::ops::ControlFlow;
use std::sync::mpsc::channel;
use std::thread;
use std::time::Duration;

use mads::{
    Checkpoint, Ending, Error, Failure, Message, Model, Observer, Options, Round, Run, SpaceInfo,
    Time, Value,
};

use crate::models;
use crate::support::Folder;

fn load(folder: &Folder) -> Model {
    Model::load(folder.path("m.ma")).unwrap()
}

#[test]
fn it_writes_the_bytes_of_the_command() {
    let folder = Folder::with(&models::stochastic());
    folder.ok("run m.ma -t 1s --seed 3 --layer age --final a.tif --trace a.csv --watch (1,1) \
               --report a.html --frames 4 --snapshots a.npy --every 500ms");
    let mut options = Options::default();
    options.seed = 3;
    let run = Run::new(&load(&folder)).options(options).until(Time::from_secs(1)).layer("age");
    let run = run.final_map(folder.path("b.tif")).trace(folder.path("b.csv")).watch("(1,1)");
    let run = run.report(folder.path("b.html")).frames(4).snapshots(folder.path("b.npy"));
    let outcome = run.every(Time::from_millis(500)).execute().unwrap();

    for name in [".tif", ".csv", ".html", "-0002.npy"] {
        assert!(folder.bytes(&format!("a{name}")) == folder.bytes(&format!("b{name}")), "{name}");
    }
    assert_eq!((outcome.ending(), outcome.time()), (Ending::Until, Time::from_secs(1)));
    let age = outcome.into_simulation().unwrap().cell("grid", "age", &[0, 1]).unwrap();
    assert_eq!(age.as_f64(), folder.npy("a-0002.npy").1[1]);
}

#[test]
fn a_run_that_another_thread_cancels_goes_on_from_its_checkpoint() {
    let folder = Folder::with(&models::dense());
    let (model, saved) = (load(&folder), folder.path("c"));
    let run = Run::new(&model).trace(folder.path("parts.csv")).watch("(2,2)").checkpoint(&saved);
    let monitor = run.monitor();
    let running = thread::spawn(|| run.execute().map(|it| (it.ending(), it.time())));
    while monitor.time() < Time::from_secs(1) && !running.is_finished() {
        thread::sleep(Duration::from_millis(1));
    }
    monitor.cancel();
    let (ending, time) = running.join().unwrap().unwrap();
    assert_eq!((ending, monitor.time()), (Ending::Cancelled, time));

    let until = time.checked_add(Time::from_secs(1)).unwrap();
    let resumed = Run::resume(&model, Checkpoint::open(saved).unwrap());
    for (run, name) in [(resumed, "parts.csv"), (Run::new(&model), "whole.csv")] {
        run.until(until).trace(folder.path(name)).watch("(2,2)").execute().unwrap();
    }
    assert!(folder.bytes("parts.csv") == folder.bytes("whole.csv"));
}

#[test]
fn a_cancelled_ensemble_has_the_maps_of_its_first_seeds() {
    let folder = Folder::with(&models::stochastic());
    let (model, mut options) = (load(&folder), Options::default());
    // On several, the first seed might still be running when five others have finished.
    options.threads = 1.try_into().ok();
    let ensemble = |runs, name| {
        let run = Run::new(&model).options(options.clone()).until(Time::from_millis(200));
        run.runs(runs).final_map(folder.path(name))
    };
    let run = ensemble(u32::MAX, "cut.npy");
    let monitor = run.monitor();
    let running = thread::spawn(|| run.execute().map(|it| (it.ending(), it.runs())));
    while monitor.runs() < 5 && !running.is_finished() {
        thread::sleep(Duration::from_millis(1));
    }
    monitor.cancel();
    let (ending, runs) = running.join().unwrap().unwrap();
    assert_eq!(ending, Ending::Cancelled);
    assert_eq!(ensemble(runs, "whole.npy").execute().unwrap().ending(), Ending::Until);
    assert!(folder.bytes("cut-mean.npy") == folder.bytes("whole-mean.npy"));

    let never = ensemble(2, "never.npy");
    never.monitor().cancel();
    assert_eq!(never.execute().unwrap().runs(), 0);
    assert!(!folder.names().iter().any(|name| name.starts_with("never")));
}

/// Keeps the outputs of `[top]`, and stops after the first.
struct FirstOutput(Vec<(String, Value)>);

impl Observer for FirstOutput {
    fn watches(&self, _: SpaceInfo) -> bool {
        false
    }

    fn output(&mut self, _: Round, port: &str, value: &Value) -> Result<(), Failure> {
        self.0.push((port.to_owned(), value.clone()));
        Ok(())
    }

    fn time_finished(&mut self, _: Time) -> Result<ControlFlow<()>, Failure> {
        Ok(if self.0.is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    }
}

#[test]
fn a_real_time_run_takes_inputs_and_tells_an_observer() {
    let (orders, inputs) = channel();
    orders.send(("order".to_owned(), 7.0.into())).unwrap();
    let mut seen = FirstOutput(Vec::new());
    let run = Run::new(&Model::parse(models::KITCHEN).unwrap()).real_time(1000.0, inputs);
    assert_eq!(run.execute_with(&mut seen).unwrap().ending(), Ending::Cancelled);
    assert_eq!(seen.0, [("ready".to_owned(), 7.0.into())]);
}

#[test]
fn warnings_reach_the_listener_and_the_outcome() {
    let model = Model::parse(&models::dense().replace("border : wrapped", "")).unwrap();
    let (sender, heard) = channel();
    let run = Run::new(&model).on_message(move |message| sender.send(message.clone()).unwrap());
    let outcome = run.until(Time::from_secs(1)).execute().unwrap();
    let [warning] = outcome.warnings() else { panic!("{outcome:?}") };
    assert!(warning.contains("beyond the border"), "{warning}");
    assert_eq!(Vec::from_iter(heard.try_iter()), [Message::Warning(warning.clone())]);
}

#[test]
fn settings_that_do_not_suit_each_other_touch_no_file() {
    let folder = Folder::with(&models::front());
    let (model, second) = (load(&folder), Time::from_secs(1));
    let run = || Run::new(&model).final_map(folder.path("f.npy"));
    for (run, words) in [
        (run().final_map("f.jpg"), "f.jpg: the name must end in"),
        (run().animate("a.mp4"), ".gif"),
        (run().snapshots(folder.path("s.npy")), "needs --every"),
        (run().snapshots(folder.path("s.npy")).every(Time::ZERO), "longer than 0"),
        (run().every(second), "applies to"),
        (run().report(folder.path("r.html")).frames(1), "2 to 2000"),
        (run().checkpoint_every(Duration::from_secs(1)), "needs --checkpoint"),
        (run().real_time(f64::NAN, channel().1), "above 0"),
        (run().runs(0), "at least 1"),
        (run().runs(2).trace(folder.path("t.csv")), "cannot be used with --trace"),
        (run().layer("heat"), "no port or variable `heat`"),
        (run().stop_when("(9,9) > 0"), "does not lie in"),
    ] {
        let error = run.execute().unwrap_err();
        assert!(
            matches!(error, Error::Argument { .. }) && error.to_string().contains(words),
            "{error}"
        );
    }
    assert_eq!(folder.names(), ["m.ma"]);
}

#[cfg(target_os = "linux")]
#[test]
fn an_output_that_fails_is_an_error_and_the_others_are_written() {
    let folder = Folder::with(&models::front());
    let run = Run::new(&load(&folder)).final_map("/dev/full").final_map(folder.path("f.npy"));
    let error = run.execute().unwrap_err();
    assert!(matches!(&error, Error::Output { path, .. } if path.ends_with("full")), "{error}");
    assert_eq!(folder.npy("f.npy").1[11], 6.0);
}
