//! The rows of `--measures` and `--results`.

use super::text::{csv_field, push_millisecond_fraction};
use crate::model::{Time, parse_number, push_integer, push_number};

/// The headings that the tables have of their own.
pub const OWN_HEADINGS: [&str; 3] = ["run", "seed", "time_ms"];

fn header<'a>(headings: impl Iterator<Item = &'a str>) -> String {
    Vec::from_iter(headings.map(csv_field)).join(",") + "\n"
}

/// The first line of `--measures`.
pub fn curves_header<'a>(has_runs: bool, measures: impl Iterator<Item = &'a str>) -> String {
    header(has_runs.then_some("run").into_iter().chain(["time_ms"]).chain(measures))
}

/// The first line of `--results`.
pub fn results_header<'a>(
    parameters: &[&'a str],
    measures: impl Iterator<Item = &'a str>,
) -> String {
    header(["run", "seed"].iter().chain(parameters).copied().chain(["time_ms"]).chain(measures))
}

/// Appends a row of `--measures`. `?` is an empty field, which spreadsheets and data frames skip.
pub fn push_curve_row(text: &mut Vec<u8>, run: Option<u32>, time: Time, values: &[f64]) {
    if let Some(run) = run {
        push_integer(text, run);
        text.push(b',');
    }
    push_integer(text, time.as_micros() / 1000);
    push_millisecond_fraction(text, time);
    for &value in values {
        text.push(b',');
        if !value.is_nan() {
            push_number(text, value);
        }
    }
    text.push(b'\n');
}

/// Appends a row of `--results`.
pub fn push_result_row(
    text: &mut Vec<u8>,
    (run, seed): (u32, u64),
    parameters: &[String],
    time: Time,
    values: &[f64],
) {
    text.extend(format!("{run},{seed},").bytes());
    for parameter in parameters {
        let is_number = parse_number(parameter).is_ok_and(f64::is_finite);
        text.extend(if is_number { parameter.clone() } else { csv_field(parameter) }.bytes());
        text.push(b',');
    }
    push_curve_row(text, None, time, values);
}
