//! Whole numbers, held in doubles.

use super::remainder;

/// The greatest prime that a double can hold: from 2⁵³ on, every double is even.
pub(super) const LAST_PRIME: f64 = ((1u64 << 53) - 111) as f64;

/// As Miller-Rabin witnesses these decide every number below 3.8e18.
const SMALL_PRIMES: [u64; 9] = [2, 3, 5, 7, 11, 13, 17, 19, 23];

#[inline]
pub(super) fn is_integer(x: f64) -> bool {
    x - x.trunc() == 0.0
}

#[inline]
pub(super) fn is_even(x: f64) -> bool {
    is_integer(x * 0.5)
}

#[inline]
pub(super) fn is_odd(x: f64) -> bool {
    is_integer(x) && !is_even(x)
}

pub(super) fn is_count(x: f64) -> bool {
    x >= 0.0 && is_integer(x)
}

pub(super) fn factorial(n: f64) -> f64 {
    if n > 170.0 { f64::INFINITY } else { (2..=n as u32).map(f64::from).product() }
}

pub(super) fn combinations(n: f64, k: f64) -> f64 {
    let k = k.min(n - k);
    // Each factor is at least 2, so both loops overflow within about a thousand steps.
    if n <= LAST_PRIME {
        let (rest, k) = ((n - k) as u128, k as u128);
        let exact = (1..=k).try_fold(1u128, |ways, i| Some(ways.checked_mul(rest + i)? / i));
        if let Some(ways) = exact {
            return ways as f64;
        }
    }
    let (mut ways, mut i) = (1.0f64, 1.0);
    while i <= k && ways.is_finite() {
        ways *= (n - k + i) / i;
        i += 1.0;
    }
    ways
}

pub(super) fn gcd(a: f64, b: f64) -> f64 {
    let (mut a, mut b) = (a.abs(), b.abs());
    while b != 0.0 {
        (a, b) = (b, remainder(a, b));
    }
    a
}

pub(super) fn lcm(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { (a / gcd(a, b) * b).abs() }
}

pub(super) fn is_prime(x: f64) -> bool {
    if !(2.0..=LAST_PRIME).contains(&x) || !is_integer(x) {
        return false;
    }
    let n = x as u64;
    match SMALL_PRIMES.into_iter().find(|&prime| n.is_multiple_of(prime)) {
        Some(factor) => n == factor,
        None => n < 29 * 29 || SMALL_PRIMES.into_iter().all(|base| is_probable_prime(n, base)),
    }
}

/// One round of the Miller-Rabin test, for an odd `n`.
fn is_probable_prime(n: u64, base: u64) -> bool {
    let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(n)) as u64;
    let twos = (n - 1).trailing_zeros();
    let odd_part = (n - 1) >> twos;
    let power = (0..=odd_part.ilog2()).rev().fold(1, |power, bit| {
        let square = times(power, power);
        if odd_part >> bit & 1 == 1 { times(square, base) } else { square }
    });
    let squares = std::iter::successors(Some(power), |&power| Some(times(power, power)));
    power == 1 || squares.take(twos as usize).any(|square| square == n - 1)
}

/// For an `x` below [`LAST_PRIME`].
pub(super) fn next_prime(x: f64) -> f64 {
    let mut candidate = x.floor().max(1.0) + 1.0;
    while !is_prime(candidate) {
        candidate += 1.0;
    }
    candidate
}

/// By a sieve of the odd numbers, for an `n` of at least 1.
pub(super) fn nth_prime(n: usize) -> f64 {
    // Rosser's bound, which holds from the sixth prime on.
    let count = n.max(6) as f64;
    let bound = (count * libm::log(count * libm::log(count))) as usize;
    let mut composite = vec![false; bound / 2 + 1];
    let (mut found, mut prime, mut odd) = (1, 2, 3usize);
    while found < n {
        if !composite[odd / 2] {
            (found, prime) = (found + 1, odd);
            for multiple in (odd.saturating_mul(odd) / 2..composite.len()).step_by(odd) {
                composite[multiple] = true;
            }
        }
        odd += 2;
    }
    prime as f64
}
