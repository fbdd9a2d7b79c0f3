//! `fsr`: how fast a surface fire spreads in each direction.
//!
//! The head of the fire follows Rothermel (1972), with the changes of Albini (1976). The front is
//! an ellipse with the ignition at its rear focus. Inside, units are those of the equations: feet,
//! pounds, minutes and Btu.
//!
//! [`spread`] is written once, over [`Arithmetic`]. On doubles it is the function itself. On a
//! graph it becomes nodes, of which calls that differ only in the azimuth share all but five.

mod fuel;
#[cfg(test)]
mod tests;

use fuel::{Fuel, Moisture};

use super::Function;

const METRES_PER_FOOT: f64 = 0.3048;
/// Feet a minute in a kilometre an hour.
const FEET_PER_KMH: f64 = 1000.0 / 60.0 / METRES_PER_FOOT;
/// Feet a minute in a mile an hour.
const FEET_PER_MPH: f64 = 88.0;
/// The strongest wind that has an effect, in feet a minute, for each unit of reaction intensity.
const WIND_LIMIT: f64 = 0.9;

/// The arguments that the short form leaves out: level ground, and a dry day's moistures.
const USUAL: [f64; 6] = [0.0, 0.0, 6.0, 7.0, 8.0, 70.0];

/// Operations that round as those on doubles do.
pub(crate) trait Arithmetic {
    type Number: Copy;
    fn constant(&mut self, value: f64) -> Self::Number;
    fn sum(&mut self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn difference(&mut self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn product(&mut self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn quotient(&mut self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn call(&mut self, function: Function, arguments: &[Self::Number]) -> Self::Number;
}

/// Metres a minute, from the arguments of either form of `fsr`.
pub(crate) fn spread<A: Arithmetic>(on: &mut A, given: &[A::Number]) -> A::Number {
    let [azimuth, fuel, wind, wind_from, slope, aspect, fine, medium, coarse, live] =
        std::array::from_fn(|at| {
            given.get(at).copied().unwrap_or_else(|| on.constant(USUAL[at - 4]))
        });
    let intensity = on.call(Function::FireIntensity, &[fuel, fine, medium, coarse, live]);
    let calm = on.call(Function::FireCalmRate, &[fuel, intensity, fine, medium, coarse, live]);

    // Wind and slope add as vectors. Both directions point back from the head of the fire.
    let wind = on.call(Function::FireWindFactor, &[fuel, wind]);
    let slope = on.call(Function::FireSlopeFactor, &[fuel, slope, aspect]);
    let (wind, slope) = (vector(on, wind, wind_from), vector(on, slope, aspect));
    let back = [0, 1].map(|axis| on.sum(wind[axis], slope[axis]));
    let square = dot(on, back, back);
    let push = on.call(Function::Sqrt, &[square]);

    let limited = on.call(Function::FireLimitedFactor, &[fuel, push, intensity]);
    let eccentricity = on.call(Function::FireEccentricity, &[fuel, limited]);
    let [one, tiny] = [1.0, f64::MIN_POSITIVE].map(|value| on.constant(value));
    let (gain, narrowing) = (on.sum(one, limited), on.difference(one, eccentricity));
    let head = on.product(calm, gain);
    let flank = on.product(head, narrowing);
    let length = on.call(Function::Max, &[push, tiny]);
    let scale = on.quotient(eccentricity, length);
    let back = back.map(|part| on.product(part, scale));

    let heading = vector(on, one, azimuth);
    let against = dot(on, back, heading);
    let divisor = on.sum(one, against);
    on.quotient(flank, divisor)
}

/// The northward and the eastward part of a length in a compass direction.
fn vector<A: Arithmetic>(on: &mut A, length: A::Number, degrees: A::Number) -> [A::Number; 2] {
    let angle = on.call(Function::DegToRad, &[degrees]);
    [Function::Cos, Function::Sin].map(|function| {
        let part = on.call(function, &[angle]);
        on.product(length, part)
    })
}

fn dot<A: Arithmetic>(on: &mut A, a: [A::Number; 2], b: [A::Number; 2]) -> A::Number {
    let [north, east] = [0, 1].map(|axis| on.product(a[axis], b[axis]));
    on.sum(north, east)
}

struct Doubles;

impl Arithmetic for Doubles {
    type Number = f64;

    fn constant(&mut self, value: f64) -> f64 {
        value
    }

    fn sum(&mut self, a: f64, b: f64) -> f64 {
        a + b
    }

    fn difference(&mut self, a: f64, b: f64) -> f64 {
        a - b
    }

    fn product(&mut self, a: f64, b: f64) -> f64 {
        a * b
    }

    fn quotient(&mut self, a: f64, b: f64) -> f64 {
        a / b
    }

    fn call(&mut self, function: Function, arguments: &[f64]) -> f64 {
        function.apply(arguments)
    }
}

/// [`spread`] for one cell.
#[inline(never)]
pub(super) fn rate(arguments: &[f64]) -> f64 {
    spread(&mut Doubles, arguments)
}

/// What `value` gives for a fuel model; 0 for ground that does not burn; NaN for any other code.
#[inline]
fn of_fuel(code: f64, value: impl FnOnce(&Fuel) -> f64) -> f64 {
    match Fuel::standard(code) {
        Some(fuel) => value(fuel),
        None if matches!(code, 0.0 | 90.0..=99.0) && code.fract() == 0.0 => 0.0,
        None => f64::NAN,
    }
}

/// The reaction intensity, in Btu a square foot and minute.
pub(super) fn intensity(fuel: f64, percents: [f64; 4]) -> f64 {
    if percents.iter().any(|&percent| percent < 0.0) {
        return f64::NAN;
    }
    of_fuel(fuel, |fuel| fuel.intensity(&Moisture::from_percents(percents)))
}

/// Metres a minute, without wind or slope.
pub(super) fn calm_rate(fuel: f64, intensity: f64, percents: [f64; 4]) -> f64 {
    of_fuel(fuel, |fuel| {
        let heat_sink = fuel.heat_sink(&Moisture::from_percents(percents));
        intensity * fuel.flux_ratio / heat_sink * METRES_PER_FOOT
    })
}

/// How many calm rates a midflame wind, in km/h, adds.
pub(super) fn wind_factor(fuel: f64, speed: f64) -> f64 {
    of_fuel(fuel, |fuel| fuel.wind_factor(speed * FEET_PER_KMH))
}

/// How many calm rates a slope adds. A negative aspect marks level ground.
pub(super) fn slope_factor(fuel: f64, percent: f64, aspect: f64) -> f64 {
    let tangent = if aspect < 0.0 { 0.0 } else { percent / 100.0 };
    of_fuel(fuel, |fuel| fuel.slope_scale * tangent * tangent)
}

/// The factor of wind and slope together, up to that of the strongest wind that has an effect.
pub(super) fn limited_factor(fuel: f64, factor: f64, intensity: f64) -> f64 {
    of_fuel(fuel, |fuel| factor.min(fuel.wind_factor(WIND_LIMIT * intensity)))
}

/// The front's length is 1 + U/4 times its width, where U is the wind in mph with this factor.
pub(super) fn eccentricity(fuel: f64, factor: f64) -> f64 {
    of_fuel(fuel, |fuel| {
        let elongation = 1.0 + 0.25 * fuel.wind_with_factor(factor) / FEET_PER_MPH;
        (elongation * elongation - 1.0).sqrt() / elongation
    })
}
