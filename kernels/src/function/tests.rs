use std::f64::consts::{E, FRAC_PI_2, FRAC_PI_3, FRAC_PI_4, FRAC_PI_6, LN_2, PI, SQRT_2};

use super::Function;
use crate::random::{DrawKey, Stream};

const INFINITY: f64 = f64::INFINITY;

fn call(name: &str, args: &[f64]) -> f64 {
    Function::lookup(name, args.len()).expect(name).apply(args)
}

fn same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

/// The hyperbolic functions of ln 2 are ratios of 3, 4 and 5.
#[rustfmt::skip]
const KNOWN: &[(&str, &[f64], f64)] = &[
    ("abs", &[-2.5], 2.5), ("sign", &[-7.0], -1.0), ("sign", &[0.0], 0.0),
    ("trunc", &[-1.5], -2.0), ("truncUpper", &[-1.5], -1.0),
    ("round", &[2.5], 2.0), ("round", &[3.5], 4.0), ("fractional", &[-1.25], -0.25),
    ("remainder", &[-7.0, 3.0], -1.0), ("remainder", &[7.5, -2.0], 1.5),
    ("min", &[2.0, -3.0], -3.0), ("max", &[2.0, -3.0], 2.0),
    ("sqrt", &[2.0], SQRT_2), ("root", &[1000.0, 3.0], 10.0), ("root", &[16.0, -4.0], 0.5),
    ("power", &[-2.0, 3.0], -8.0), ("power", &[2.0, 0.5], SQRT_2), ("power", &[0.0, 0.0], 1.0),
    ("exp", &[1.0], E), ("ln", &[2.0], LN_2), ("log", &[1000.0], 3.0), ("logn", &[81.0, 3.0], 4.0),
    ("hip", &[3.0, 4.0], 5.0), ("atan2", &[1.0, -1.0], 3.0 * FRAC_PI_4),
    ("fact", &[0.0], 1.0), ("fact", &[20.0], 2_432_902_008_176_640_000.0),
    ("fact", &[170.0], 7.257_415_615_307_999e306), ("fact", &[171.0], INFINITY),
    ("comb", &[52.0, 5.0], 2_598_960.0), ("comb", &[0.0, 0.0], 1.0),
    ("comb", &[1000.0, 500.0], 2.702_882_409_454_365_6e299), ("comb", &[1e300, 1.0], 1e300),
    ("gcd", &[1071.0, -462.0], 21.0), ("gcd", &[0.0, 5.0], 5.0),
    ("lcm", &[-21.0, 6.0], 42.0), ("lcm", &[0.0, 0.0], 0.0),
    ("nextPrime", &[-9.0], 2.0), ("nextPrime", &[7.0], 11.0), ("nextPrime", &[6.5], 7.0),
    ("nextPrime", &[1e12], 1_000_000_000_039.0),
    ("nth_prime", &[1.0], 2.0), ("nth_prime", &[1e6], 15_485_863.0),
    ("sin", &[FRAC_PI_6], 0.5), ("cos", &[FRAC_PI_3], 0.5), ("tan", &[FRAC_PI_4], 1.0),
    ("sec", &[FRAC_PI_3], 2.0), ("cosec", &[FRAC_PI_6], 2.0),
    ("cotan", &[FRAC_PI_6], 1.732_050_807_568_877_2),
    ("asin", &[0.5], FRAC_PI_6), ("acos", &[0.5], FRAC_PI_3), ("atan", &[1.0], FRAC_PI_4),
    ("asec", &[-2.0], 2.0 * FRAC_PI_3), ("acosec", &[2.0], FRAC_PI_6),
    ("acotan", &[-1.0], 3.0 * FRAC_PI_4), ("acotan", &[0.0], FRAC_PI_2),
    ("sinh", &[LN_2], 0.75), ("cosh", &[LN_2], 1.25), ("tanh", &[LN_2], 0.6),
    ("sech", &[LN_2], 0.8), ("cosech", &[LN_2], 4.0 / 3.0), ("cotanh", &[LN_2], 5.0 / 3.0),
    ("asinh", &[0.75], LN_2), ("acosh", &[1.25], LN_2), ("atanh", &[0.6], LN_2),
    ("asech", &[0.8], LN_2), ("acosech", &[4.0 / 3.0], LN_2), ("acotanh", &[5.0 / 3.0], LN_2),
    ("radToDeg", &[PI], 180.0), ("degToRad", &[90.0], FRAC_PI_2),
    ("rectToPolar_r", &[-3.0, 4.0], 5.0), ("rectToPolar_angle", &[-2.0, 2.0], -FRAC_PI_4),
    ("polarToRect_x", &[4.0, FRAC_PI_3], 2.0), ("polarToRect_y", &[4.0, FRAC_PI_6], 2.0),
    ("CtoF", &[100.0], 212.0), ("FtoC", &[-40.0], -40.0), ("CtoK", &[0.0], 273.0),
    ("KtoC", &[300.0], 27.0), ("FtoK", &[212.0], 373.0), ("KtoF", &[273.0], 32.0),
];

#[test]
fn every_function_gives_known_values() {
    for &(name, args, expected) in KNOWN {
        let value = call(name, args);
        let close = value == expected || (value / expected - 1.0).abs() < 1e-14;
        assert!(close, "{name}{args:?} is {value}, not {expected}");
    }
    let has_own_tests = |function: &Function| function.is_predicate() || function.name() == "fsr";
    for function in Function::ALL.iter().filter(|function| !has_own_tests(function)) {
        assert!(KNOWN.iter().any(|row| row.0 == function.name()), "{function:?} has no row");
    }
}

#[test]
fn outside_its_domain_a_function_is_undefined() {
    #[rustfmt::skip]
    let outside: &[(&str, &[f64])] = &[
        ("sqrt", &[-1.0]), ("ln", &[0.0]), ("log", &[-1.0]), ("logn", &[2.0, 1.0]),
        ("root", &[-8.0, 3.0]), ("root", &[8.0, 0.0]), ("power", &[-8.0, 0.5]),
        ("power", &[0.0, -1.0]), ("remainder", &[1.0, 0.0]), ("remainder", &[INFINITY, 2.0]),
        ("hip", &[-3.0, 4.0]), ("fact", &[-1.0]), ("fact", &[1.5]), ("comb", &[2.0, 3.0]),
        ("gcd", &[1.5, 3.0]), ("lcm", &[INFINITY, 3.0]), ("nextPrime", &[1e16]),
        ("nth_prime", &[0.0]), ("nth_prime", &[1e7]), ("cosec", &[0.0]), ("asin", &[1.5]),
        ("asec", &[0.5]), ("acosec", &[0.0]), ("acosh", &[-1e30]), ("atanh", &[1.0]),
        ("asech", &[0.0]), ("acotanh", &[1.0]), ("polarToRect_x", &[-1.0, 0.0]),
    ];
    for &(name, args) in outside {
        assert!(call(name, args).is_nan(), "{name}{args:?}");
    }
}

#[test]
fn extreme_arguments_end_and_keep_the_common_rules() {
    let magnitudes = [0.0, 5e-324, 0.5, 1.0, 3.0, 4e15, 9e15, 1e300, f64::MAX, INFINITY, f64::NAN];
    let extremes = || magnitudes.into_iter().flat_map(|x| [x, -x]);
    for &function in Function::ALL {
        for pair in extremes().flat_map(|x| extremes().map(move |y| [x, y])) {
            let args = &pair.repeat(Function::MOST_ARGUMENTS / 2)[..function.arity()];
            let value = function.apply(args);
            let unsigned_zeros: Vec<f64> = args.iter().map(|x| x + 0.0).collect();
            assert!(same(value, function.apply(&unsigned_zeros)), "{function:?}{args:?}");
            if function.is_predicate() {
                assert!(value == 0.0 || value == 1.0, "{function:?}{args:?}");
            } else if args.iter().any(|x| x.is_nan()) {
                assert!(value.is_nan(), "{function:?}{args:?}");
            }
        }
    }
}

#[test]
fn remainder_is_exactly_fmod() {
    let mut stream = Stream::new(DrawKey::new(1, 0, 0, 0), 0, 0);
    let mut number = || ((stream.unit() - 0.5) * (stream.unit() * 58.0).exp2()).round();
    for _ in 0..50_000 {
        let (y, multiple) = (number(), number());
        // Next to a multiple is where a rounded quotient would go wrong.
        let edge = y * multiple;
        for x in [number(), number() / 64.0, edge, edge.next_down(), edge.next_up()] {
            for y in [y, y / 10.0] {
                assert!(same(Function::Remainder.apply(&[x, y]), x % y), "{x} % {y}");
            }
        }
    }
}

#[test]
fn primes_agree_with_trial_division() {
    let is_prime = |n: u32| n > 1 && (2..=n.isqrt()).all(|factor| !n.is_multiple_of(factor));
    for n in 0..20_000 {
        assert_eq!(Function::IsPrime.apply(&[n.into()]) == 1.0, is_prime(n), "{n}");
    }
    let mut previous = 0.0;
    for (n, prime) in (1..=500).zip((0..).filter(|&n| is_prime(n)).map(f64::from)) {
        assert_eq!(call("nth_prime", &[n.into()]), prime);
        assert_eq!(call("nextPrime", &[previous]), prime);
        previous = prime;
    }
}

#[test]
fn primality_holds_up_to_the_last_odd_double() {
    // The least strong pseudoprimes to the first four, five, six and eight prime bases.
    for composite in [3_215_031_751u64, 2_152_302_898_747, 3_474_749_660_383, 341_550_071_728_321] {
        assert_eq!(Function::IsPrime.apply(&[composite as f64]), 0.0);
    }
    let last = super::whole::LAST_PRIME;
    assert_eq!(call("nextPrime", &[last - 1.0]), last);
}

#[test]
fn only_finite_whole_numbers_are_even_or_odd() {
    let truths =
        |x| [Function::IsInteger, Function::IsEven, Function::IsOdd].map(|test| test.apply(&[x]));
    assert_eq!(truths(-3.0), [1.0, 0.0, 1.0]);
    for even in [0.0, -4.0, 1e300] {
        assert_eq!(truths(even), [1.0, 1.0, 0.0]);
    }
    for neither in [2.5, INFINITY, f64::NAN] {
        assert_eq!(truths(neither), [0.0; 3]);
    }
}

#[test]
fn lookup_ignores_case_and_minds_arity() {
    assert_eq!(Function::lookup("TRUNCupper", 1), Some(Function::Ceil));
    assert_eq!(Function::lookup("min", 1), None);
    assert_eq!(Function::lookup("even", 1), None);
}
