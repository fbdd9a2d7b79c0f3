use super::philox::philox;
use super::{Distribution, DrawKey, Stream};

const DRAWS: u64 = 100_000;

fn key() -> DrawKey {
    DrawKey::new(7, 0, 0, 0)
}

fn draws(name: &str, args: &[f64]) -> Vec<f64> {
    let distribution = Distribution::lookup(name, args.len()).expect(name);
    (0..DRAWS).map(|cell| distribution.sample(args, &mut Stream::new(key(), cell, 0))).collect()
}

/// Whether the mean of the samples lies within 4.5 standard errors of `expected`.
fn averages(samples: impl Iterator<Item = f64> + Clone, expected: f64) -> bool {
    let count = samples.clone().count() as f64;
    let error = samples.clone().map(|x| x - expected).sum::<f64>() / count;
    let variance = samples.map(|x| (x - expected - error).powi(2)).sum::<f64>() / count;
    error.abs() <= 4.5 * (variance / count).sqrt()
}

/// The known answers that come with Random123.
#[test]
fn philox_gives_the_published_blocks() {
    assert_eq!(philox(0, [0, 0]), [0xe169c58d_6627e8d5, 0x9b00dbd8_bc57ac4c]);
    assert_eq!(philox(!0, [!0, !0]), [0x41c83b0e_408f276d, 0x6d5451fd_a20bc7c6]);
    assert_eq!(
        philox(0x299f31d0_a4093822, [0x85a308d3_243f6a88, 0x03707344_13198a2e]),
        [0x94fdcceb_d16cfe09, 0x24126ea1_5001e420]
    );
}

fn first_unit(key: DrawKey, cell: u64, site: u32) -> f64 {
    Stream::new(key, cell, site).unit()
}

#[test]
fn every_distribution_has_its_mean_and_variance() {
    let moments: &[(&str, &[f64], f64, f64)] = &[
        ("random", &[], 0.5, 1.0 / 12.0),
        ("randomSign", &[], 0.0, 1.0),
        ("uniform", &[-2.0, 4.0], 1.0, 3.0),
        ("randInt", &[4.0], 2.0, 1.5),
        ("normal", &[3.0, 2.0], 3.0, 4.0),
        ("exponential", &[5.0], 5.0, 25.0),
        ("poisson", &[0.0], 0.0, 0.0),
        ("poisson", &[3.5], 3.5, 3.5),
        ("poisson", &[31.0], 31.0, 31.0),
        ("poisson", &[1e12], 1e12, 1e12),
        ("binomial", &[10.0, 0.3], 3.0, 2.1),
        ("binomial", &[10.0, 1.0], 10.0, 0.0),
        ("binomial", &[201.0, 0.8], 160.8, 32.16),
        ("binomial", &[1e12, 1e-10], 100.0, 100.0),
        ("binomial", &[1e9, 0.5], 5e8, 2.5e8),
        ("chi", &[1.0], 1.0, 2.0),
        ("chi", &[7.0], 7.0, 14.0),
        ("beta", &[2.0, 6.0], 0.25, 1.0 / 48.0),
        ("beta", &[1e-4, 3e-4], 0.25, 0.1875 / 1.0004),
        ("gamma", &[2.0, 3.0], 1.5, 0.75),
        ("gamma", &[0.5, 0.25], 0.5, 1.0),
        ("f", &[6.0, 22.0], 1.1, 2.0 * 484.0 * 26.0 / (6.0 * 400.0 * 18.0)),
    ];
    for &(name, args, mean, variance) in moments {
        let draws = draws(name, args);
        assert!(averages(draws.iter().copied(), mean), "the mean of {name}{args:?}");
        let squares = draws.iter().map(|x| (x - mean).powi(2));
        assert!(averages(squares, variance), "the variance of {name}{args:?}");
    }
    for distribution in Distribution::ALL {
        assert!(moments.iter().any(|row| row.0 == distribution.name()), "{distribution:?}");
    }
}

#[test]
fn tails_have_their_published_weights() {
    let tails: &[(&str, &[f64], f64, f64)] = &[
        ("normal", &[0.0, 1.0], 1.959_964, 0.025),
        ("chi", &[5.0], 11.070_5, 0.05),
        ("f", &[5.0, 10.0], 3.325_8, 0.05),
        ("binomial", &[100.0, 0.5], 59.0, 0.028_444),
        ("poisson", &[100.0], 120.0, 0.022_669),
    ];
    for &(name, args, point, weight) in tails {
        let draws = draws(name, args);
        assert!(averages(draws.iter().map(|&x| f64::from(x > point)), weight), "{name}{args:?}");
    }
}

#[test]
fn neighbouring_draws_are_uncorrelated() {
    let uncorrelated = |what: &str, draw: &dyn Fn(u64) -> f64| {
        let series: Vec<f64> = (0..DRAWS).map(|step| draw(step) - 0.5).collect();
        for lag in [1, 2, 64, 1024] {
            let products = series.iter().zip(&series[lag..]).map(|(a, b)| a * b);
            assert!(averages(products, 0.0), "{what}, {lag} apart");
        }
    };
    uncorrelated("cells", &|n| first_unit(key(), n, 0));
    uncorrelated("sites", &|n| first_unit(key(), 0, n as u32));
    uncorrelated("seeds", &|n| first_unit(DrawKey::new(n, 0, 0, 0), 0, 0));
    uncorrelated("components", &|n| first_unit(DrawKey::new(0, n as u32, 0, 0), 0, 0));
    uncorrelated("times", &|n| first_unit(DrawKey::new(0, 0, n * 1000, 0), 0, 0));
    uncorrelated("rounds", &|n| first_unit(DrawKey::new(0, 0, 0, n as u32), 0, 0));
    let stream = std::cell::RefCell::new(Stream::new(key(), 0, 0));
    uncorrelated("one stream", &|_| stream.borrow_mut().unit());
}

#[test]
fn extreme_arguments_end_and_undefined_ones_spread() {
    let magnitudes =
        [0.0, 5e-324, 1e-300, 0.3, 1.0, 9e15, 1e300, f64::MAX, f64::INFINITY, f64::NAN];
    let extremes = || magnitudes.into_iter().flat_map(|x| [x, -x]);
    for &distribution in Distribution::ALL {
        for (cell, pair) in (0..).zip(extremes().flat_map(|x| extremes().map(move |y| [x, y]))) {
            let args = &pair[..distribution.arity()];
            let draw = distribution.sample(args, &mut Stream::new(key(), cell, 0));
            if args.iter().any(|x| x.is_nan()) {
                assert!(draw.is_nan(), "{distribution:?}{args:?}");
            } else if distribution == Distribution::Binomial && !draw.is_nan() {
                assert!((0.0..=args[0]).contains(&draw), "binomial{args:?} gave {draw}");
            }
        }
    }
}

#[test]
fn outside_its_domain_a_distribution_is_undefined() {
    let outside: &[(&str, &[f64])] = &[
        ("normal", &[0.0, -1.0]),
        ("exponential", &[-1.0]),
        ("poisson", &[f64::INFINITY]),
        ("binomial", &[2.5, 0.5]),
        ("binomial", &[2.0, 1.5]),
        ("chi", &[0.0]),
        ("beta", &[1.0, 0.0]),
        ("gamma", &[0.0, 1.0]),
        ("f", &[-1.0, 1.0]),
    ];
    for &(name, args) in outside {
        assert!(draws(name, args).iter().all(|draw| draw.is_nan()), "{name}{args:?}");
    }
}
