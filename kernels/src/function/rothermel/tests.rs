use super::{METRES_PER_FOOT, USUAL, intensity};
use crate::function::Function;

const FIVE_MPH: f64 = 5.0 * 1.609344;

fn fsr(arguments: &[f64]) -> f64 {
    Function::lookup("fsr", arguments.len()).unwrap().apply(arguments)
}

fn on_slope(azimuth: f64, fuel: f64, [wind, from]: [f64; 2], [slope, aspect]: [f64; 2]) -> f64 {
    fsr(&[azimuth, fuel, wind, from, slope, aspect, 6.0, 7.0, 8.0, 70.0])
}

/// From BehavePlus 5.0.5, as tabulated in emxsys/wildfire-management-tool (BSD-3-Clause): the
/// fastest spread in chains an hour, its degrees from upslope, and the reaction intensity.
#[rustfmt::skip]
const BEHAVE_PLUS: [(f64, f64, f64); 13] = [
    (107.0, 30.0, 826.0), (43.9, 31.0, 3513.0), (129.9, 31.0, 2900.0), (108.5, 31.0, 12426.0),
    (37.0, 31.0, 3056.0), (37.6, 31.0, 1915.0), (37.0, 31.0, 2160.0), (2.3, 30.0, 927.0),
    (9.8, 31.0, 2393.0), (12.0, 30.0, 6117.0), (6.9, 30.0, 2339.0), (15.0, 30.0, 6573.0),
    (18.2, 30.0, 9792.0),
];

#[test]
fn all_thirteen_fuels_agree_with_behave_plus() {
    for (fuel, (chains, degrees, reaction)) in (1..).map(f64::from).zip(BEHAVE_PLUS) {
        // Upslope is north, and the wind blows toward 35 degrees.
        let rate = |azimuth| on_slope(azimuth, fuel, [FIVE_MPH, 215.0], [30.0, 180.0]);
        let azimuths = (0..900).map(|tenths| f64::from(tenths) / 10.0);
        let head = azimuths.max_by(|&a, &b| rate(a).total_cmp(&rate(b))).unwrap();
        let ours = rate(head) * 60.0 / (66.0 * METRES_PER_FOOT);
        assert!((ours - chains).abs() <= 0.05 + 0.001 * chains, "fuel {fuel}: {ours}");
        assert!((head - degrees).abs() <= 0.55, "fuel {fuel} heads for {head}");
        let ours = intensity(fuel, [6.0, 7.0, 8.0, 70.0]);
        assert!((ours / reaction - 1.0).abs() < 0.001, "fuel {fuel}: {ours}");
    }
}

/// The rates of Fire1, in Qi Liu's theses at Carleton University.
#[test]
fn five_mph_gives_the_proportions_of_fire1() {
    let rates = [17.967136, 5.106976, 1.872060, 1.146091, 0.987474];
    for fuel in (1..=13).map(f64::from) {
        let rate = |azimuth| fsr(&[azimuth, fuel, FIVE_MPH, 225.0]);
        for (angle, expected) in [0.0, 45.0, 90.0, 135.0, 180.0].into_iter().zip(rates) {
            for azimuth in [45.0 + angle, 45.0 - angle] {
                let ours = rate(azimuth) / rate(45.0) * rates[0];
                assert!((ours / expected - 1.0).abs() < 1e-3, "fuel {fuel}, {angle}: {ours}");
            }
        }
    }
}

#[test]
fn the_short_form_is_the_long_one_on_level_ground() {
    let short = [100.0, 4.0, 12.0, 300.0];
    assert_eq!(fsr(&short), fsr(&[&short[..], &USUAL].concat()));
    assert_eq!(fsr(&short), on_slope(100.0, 4.0, [12.0, 300.0], [40.0, -1.0]));
}

#[test]
fn a_calm_fire_is_round_and_runs_uphill() {
    assert_eq!(fsr(&[10.0, 2.0, 0.0, 0.0]), fsr(&[200.0, 2.0, 0.0, 90.0]));
    let facing_east = |azimuth| on_slope(azimuth, 2.0, [0.0, 0.0], [50.0, 90.0]);
    assert!(facing_east(270.0) > facing_east(0.0) && facing_east(0.0) > facing_east(90.0));
}

#[test]
fn wind_past_the_limit_adds_nothing() {
    // Short grass reacts at 826 Btu a square foot and minute, so its limit is 13.6 km/h.
    let head = |wind| fsr(&[0.0, 1.0, wind, 180.0]);
    assert!(head(13.5) < head(13.7) * 0.995);
    assert!((head(13.7) / head(90.0) - 1.0).abs() < 1e-12);
}

#[test]
fn bare_ground_and_wet_fuel_give_zero() {
    for fuel in [0.0, 91.0, 92.0, 93.0, 98.0, 99.0] {
        assert_eq!(on_slope(0.0, fuel, [20.0, 180.0], [30.0, 180.0]), 0.0);
    }
    assert_eq!(fsr(&[0.0, 1.0, 20.0, 180.0, 30.0, 180.0, 12.0, 12.0, 12.0, 70.0]), 0.0);
}

#[test]
fn other_fuels_and_negative_amounts_are_undefined() {
    for fuel in [-1.0, 1.5, 14.0, 98.5, 102.0, f64::INFINITY] {
        assert!(fsr(&[0.0, fuel, 5.0, 0.0]).is_nan(), "{fuel}");
    }
    for place in [2, 4, 6, 7, 8, 9] {
        let mut arguments = [0.0, 10.0, 5.0, 0.0, 10.0, 0.0, 6.0, 7.0, 8.0, 70.0];
        arguments[place] = -1.0;
        assert!(fsr(&arguments).is_nan(), "{arguments:?}");
    }
}
