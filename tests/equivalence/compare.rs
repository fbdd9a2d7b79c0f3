//! Holds the engine to the oracle.

use std::cell::RefCell;
use std::fmt::Debug;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;

use mads::{Error, Model, Value};

use crate::case::{Case, MODEL};
use crate::engine::{Outcome, Variant};
use crate::oracle::{self, Cause, Fault, History, Settings};
use crate::shrink::shrink;

/// A folder for the files of one case.
pub fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("equivalence").join(name)
}

/// Returns the oracle's history. If the engine's differs, panics with a smaller case that shows
/// a difference too, and leaves its files on disk.
pub fn check(name: &str, case: &Case, variants: &[Variant]) -> History {
    let folder = folder(name);
    let model = case.load(&folder).unwrap_or_else(|error| panic!("{name} does not load:\n{error}"));
    let expected = oracle::simulate(&model, case.settings);
    let Err((culprits, _)) = agree(&model, case.settings, &expected, variants) else {
        std::fs::remove_dir_all(folder).unwrap();
        return expected;
    };
    let difference = |case: &Case| {
        let model = case.load(&folder).ok()?;
        let expected = oracle::simulate(&model, case.settings);
        Some(agree(&model, case.settings, &expected, &culprits).err()?.1)
    };
    let case = shrink(case.clone(), |case| difference(case).is_some());
    panic!(
        "{name}: {}\n{}\n{}\n{:?}\n{culprits:?}",
        difference(&case).unwrap_or("the difference comes and goes".into()),
        folder.join(MODEL).display(),
        case.files[MODEL],
        case.settings,
    );
}

/// An error has the variants that it takes to show the difference.
fn agree(
    model: &Model,
    settings: Settings,
    expected: &History,
    variants: &[Variant],
) -> Result<(), (Vec<Variant>, String)> {
    let (mut first_message, mut first_counts) = (None, None);
    for &variant in variants {
        let outcome = catch_quietly(|| variant.run(model, settings));
        let checked = outcome.and_then(|it| same_outcome(expected, &it, variant).map(|()| it));
        let Outcome { error, counts, .. } = checked.map_err(|why| (vec![variant], why))?;
        if let Some(counts) = counts
            && let (other, first) = *first_counts.get_or_insert((variant, counts))
            && first != counts
        {
            return Err((vec![other, variant], format!("the counts {first:?} vary: {counts:?}")));
        }
        let message = error.map(|it| it.to_string());
        let first = first_message.get_or_insert(message.clone());
        if *first != message {
            return Err((vec![variants[0], variant], format!("{first:?}\nvaries:\n{message:?}")));
        }
    }
    Ok(())
}

/// Shrinking repeats a panic hundreds of times, and only the last is worth printing.
fn catch_quietly<T>(run: impl FnOnce() -> T) -> Result<T, String> {
    thread_local!(static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            CAUGHT.with_borrow_mut(|caught| match caught {
                Some(message) => *message = format!("the engine {panic}"),
                None => print(panic),
            });
        }));
    });
    CAUGHT.set(Some(String::new()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(run));
    let message = CAUGHT.take();
    outcome.map_err(|_| message.unwrap_or_default())
}

fn same_outcome(expected: &History, outcome: &Outcome, variant: Variant) -> Result<(), String> {
    let Outcome { history, error, .. } = outcome;
    let wrong_fault = || {
        let error = error.as_ref().map(Error::to_string);
        Err(format!("the oracle's fault is {:?}, the engine's {error:?}", expected.fault))
    };
    if error.is_some() && expected.fault.is_none() {
        return wrong_fault();
    }
    if variant.watched {
        same_list("change", &expected.changes, &history.changes, |change| &change.value)?;
    }
    same_list("output", &expected.outputs, &history.outputs, |output| &output.value)?;
    if let Some(fault) = &expected.fault {
        return if error.as_ref().is_some_and(|it| tells(it, fault)) {
            Ok(())
        } else {
            wrong_fault()
        };
    }
    for (layer, values) in &expected.finals {
        same_list(&format!("{layer:?} in cell"), values, &history.finals[layer], |value| value)?;
    }
    if expected.told != history.told {
        return Err(format!("the model told {:?}, not {:?}", history.told, expected.told));
    }
    if expected.warnings != history.warnings {
        return Err(format!("{} warnings, not {}", history.warnings, expected.warnings));
    }
    Ok(())
}

/// Equal numbers have equal bits but for -0, which no result may hold.
fn same_list<T: PartialEq + Debug>(
    what: &str,
    expected: &[T],
    found: &[T],
    value: fn(&T) -> &Value,
) -> Result<(), String> {
    let has_minus_zero = |item: &T| {
        let length = if let Value::Tuple(items) = value(item) { items.len() } else { 1 };
        (0..length).any(|place| value(item).item(place).to_bits() == (-0f64).to_bits())
    };
    for place in 0..expected.len().max(found.len()) {
        let (expected, found) = (expected.get(place), found.get(place));
        if expected != found || found.is_some_and(has_minus_zero) {
            return Err(format!("{what} {place} is\n{found:?} and should be\n{expected:?}"));
        }
    }
    Ok(())
}

/// Whether the error names the fault's cell, time, cause and rule.
fn tells(error: &Error, fault: &Fault) -> bool {
    match (error, fault) {
        (Error::RoundLimit { time, .. }, Fault::RoundLimit(expected)) => time == expected,
        (Error::Space { name, .. }, Fault::Cell { space, position, time, rule }) => {
            let message = format!("{error}\n");
            let position: Vec<_> = position.iter().map(i64::to_string).collect();
            let cause = match rule {
                None => "no rule",
                Some((_, Cause::Stranger)) => "not in `neighbors`",
                Some((_, Cause::Tuple)) => "a tuple",
                Some((_, Cause::Delay)) => "the delay",
            };
            name == space
                && message.contains(&format!("{space}({}) at {time}", position.join(",")))
                && message.contains(cause)
                && rule.is_none_or(|(line, _)| message.contains(&format!("{MODEL}:{line}\n")))
        }
        _ => false,
    }
}
