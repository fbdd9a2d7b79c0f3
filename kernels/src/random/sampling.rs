//! From uniform numbers to other distributions.
//!
//! What a seed gives must not vary with the platform or with the version of a dependency, so
//! these use only exact operations and `libm`. Arguments are finite and within their domains.

use std::f64::consts::TAU;

use super::Stream;

/// Below this mean, a count is found by adding up probabilities from 0.
const SMALL_MEAN: f64 = 30.0;

/// With mean 1.
pub(super) fn exponential(stream: &mut Stream) -> f64 {
    -libm::log(1.0 - stream.unit())
}

/// With mean 0 and deviation 1, by Box and Muller's transform.
pub(super) fn normal(stream: &mut Stream) -> f64 {
    (2.0 * exponential(stream)).sqrt() * libm::cos(TAU * stream.unit())
}

/// With rate 1.
pub(super) fn gamma(shape: f64, stream: &mut Stream) -> f64 {
    let (factor, exponent) = gamma_in_parts(shape, stream);
    factor * libm::exp(exponent)
}

/// One gamma draw over another, even where each alone would underflow.
pub(super) fn gamma_ratio(shape_above: f64, shape_below: f64, stream: &mut Stream) -> f64 {
    let (above, below) = (gamma_in_parts(shape_above, stream), gamma_in_parts(shape_below, stream));
    above.0 / below.0 * libm::exp(above.1 - below.1)
}

/// A gamma draw as `factor * exp(exponent)`, by Marsaglia and Tsang's method (2000).
fn gamma_in_parts(shape: f64, stream: &mut Stream) -> (f64, f64) {
    if shape < 1.0 {
        return (gamma_in_parts(shape + 1.0, stream).0, -exponential(stream) / shape);
    }
    let scale = shape - 1.0 / 3.0;
    let spread = 1.0 / (3.0 * scale.sqrt());
    // More than nine tries in ten are accepted, whatever the shape.
    loop {
        let x = normal(stream);
        let base = 1.0 + spread * x;
        let (cube, square, u) = (base * base * base, x * x, stream.unit());
        if cube > 0.0
            && (u < 1.0 - 0.0331 * square * square
                || libm::log(u) < 0.5 * square + scale * (1.0 - cube + libm::log(cube)))
        {
            return (scale * cube, 0.0);
        }
    }
}

/// Counts the arrivals of a Poisson process, skipping most of those left at each step (Ahrens
/// and Dieter, 1974), so the time grows with the logarithm of the mean.
pub(super) fn poisson(mut mean: f64, stream: &mut Stream) -> f64 {
    let mut count = 0.0;
    while mean >= SMALL_MEAN {
        let skipped = (mean * 0.875).floor();
        let arrival = gamma(skipped, stream);
        if arrival >= mean {
            return count + binomial(skipped - 1.0, mean / arrival, stream);
        }
        count += skipped;
        mean -= arrival;
    }
    count + invert(libm::exp(-mean), |k| mean / k, stream)
}

/// Counts how many of `n` uniform numbers lie below `p`. Drawing their median settles half of
/// them, so the time grows with the logarithm of `n`.
pub(super) fn binomial(mut n: f64, mut p: f64, stream: &mut Stream) -> f64 {
    let mut count = 0.0;
    while n * p.min(1.0 - p) >= SMALL_MEAN {
        let below = (n / 2.0).floor();
        let above = n - below - 1.0;
        let median = 1.0 / (1.0 + gamma_ratio(above + 1.0, below + 1.0, stream));
        if median < p {
            count += below + 1.0;
            (n, p) = (above, (p - median) / (1.0 - median));
        } else {
            (n, p) = (below, p / median);
        }
    }
    let rarer = p.min(1.0 - p);
    let odds = rarer / (1.0 - rarer);
    let rare = invert(libm::exp(n * libm::log1p(-rarer)), |k| (n - k + 1.0) * odds / k, stream);
    count + if p <= 0.5 { rare } else { n - rare }
}

/// A count whose chance of 0 is `chance`, and of `k` is `step(k)` times that of `k - 1`.
fn invert(mut chance: f64, step: impl Fn(f64) -> f64, stream: &mut Stream) -> f64 {
    let (mut count, mut rest) = (0.0, stream.unit());
    while rest >= chance {
        rest -= chance;
        chance *= step(count + 1.0);
        // Rounding can leave the sum of all chances just short of 1.
        if chance == 0.0 {
            break;
        }
        count += 1.0;
    }
    count
}
