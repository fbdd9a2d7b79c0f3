//! Readers for the values of flags.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::output::MapName;
use crate::run::PictureFormat;
use crate::{Simd, Time};

/// An instruction set, or `None` for the widest that the processor has.
#[derive(Clone, Copy)]
pub struct SimdChoice(pub Option<Simd>);

pub fn simd() -> impl TypedValueParser<Value = SimdChoice> {
    let names = ["auto"].into_iter().chain(Simd::ALL.map(Simd::name));
    let choice = |name: String| SimdChoice(Simd::ALL.into_iter().find(|it| it.name() == name));
    PossibleValuesParser::new(names).map(choice)
}

pub fn count(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "expected a whole number from 1 up")
}

pub fn interval(text: &str) -> Result<Time, String> {
    match text.parse::<Time>() {
        Ok(Time::ZERO) => Err("an interval must be longer than 0".into()),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}

/// A count of bytes, with or without a unit. `K` and `KB` are `KiB`.
pub fn size(text: &str) -> Result<usize, &'static str> {
    let (count, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(1),
        "k" | "kb" | "kib" => Some(1 << 10),
        "m" | "mb" | "mib" => Some(1 << 20),
        "g" | "gb" | "gib" => Some(1 << 30),
        _ => None,
    };
    let bytes = unit.and_then(|unit| count.trim().parse::<usize>().ok()?.checked_mul(unit));
    bytes.ok_or("expected a whole number of bytes, KiB, MiB or GiB, such as 64KiB")
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().into(), value.into())),
        _ => Err("expected NAME=VALUE, such as wind=12.5"),
    }
}

pub fn definition(text: &str) -> Result<(String, String), &'static str> {
    assignment(text).map_err(|_| "expected a name, `=` and an expression")
}

/// The items of a list, which commas outside brackets part.
pub fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |sign| {
        depth += i64::from(matches!(sign, '(' | '[')) - i64::from(matches!(sign, ')' | ']'));
        sign == ',' && depth == 0
    })
}

pub fn map_name(path: PathBuf) -> Result<PathBuf, &'static str> {
    MapName::new(path.clone()).map(|_| path)
}

pub fn name_of(format: PictureFormat) -> impl Fn(PathBuf) -> Result<PathBuf, String> + Clone {
    move |path| format.check(&path).map(|()| path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units_and_never_overflow() {
        let sizes = ["4096", "64KiB", "64 k", "2MB", "", "1.5M", "7pages", "99999999999999G"];
        let expected =
            [Some(4096), Some(65536), Some(65536), Some(2 << 20), None, None, None, None];
        assert_eq!(sizes.map(|text| size(text).ok()), expected);
    }
}
