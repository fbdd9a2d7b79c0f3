//! From values to colours, and the legend that explains them.

use super::canvas::Ink;
use super::palette::{MAX_CLASSES, Palette, Rgb};
use super::survey::Survey;
use crate::model::Value;

const MAX_SWATCHES: usize = 16;
const GRADIENT_STEPS: usize = 128;
const _: () = assert!(GRADIENT_STEPS <= MAX_CLASSES && Ink::FIRST_OF_SCALE + MAX_CLASSES <= 256);

/// Colours for all values: the number line, cut into bands.
pub struct Scale {
    /// The scale's own colours, as [`Ink::of_scale`] counts them.
    pub colours: Vec<Rgb>,
    /// Where each band but the first begins, in rising order.
    pub edges: Vec<f32>,
    /// The ink of each band.
    pub inks: Vec<Ink>,
    /// The legend's bar, from the bottom up; empty if it has none.
    pub bar: Vec<Ink>,
    /// Labels beside the bar, each with its height from 0 to 1.
    pub ticks: Vec<(f32, String)>,
    /// The legend's single colours, from the top down.
    pub swatches: Vec<(Ink, String)>,
}

impl Scale {
    /// The palette's colours, else distinct ones for a few states, else a perceptual gradient.
    pub fn new(survey: &Survey, palette: Option<&Palette>) -> Scale {
        let are_states = |values: &&[f32]| {
            let coloured = values.iter().filter(|&&value| value != 0.0).count();
            let are_whole = values.iter().all(|value| value.fract() == 0.0);
            coloured <= colorous::TABLEAU10.len() && (are_whole || survey.least >= survey.greatest)
        };
        let mut scale = match (palette, survey.distinct.as_deref().filter(are_states)) {
            (Some(palette), _) => Scale::of_palette(palette, survey),
            (None, Some(states)) => Scale::of_states(states),
            (None, None) => Scale::gradient(survey),
        };
        if survey.has_undefined {
            scale.swatches.push((Ink::UNDEFINED, "?".into()));
        }
        scale
    }

    /// The ink of a value.
    #[inline]
    pub fn ink(&self, value: f32) -> Ink {
        let band = self.edges.partition_point(|&edge| edge <= value);
        if value.is_nan() { Ink::UNDEFINED } else { self.inks[band] }
    }

    /// `ink` is asked about the least value of each band.
    fn of_bands(colours: Vec<Rgb>, mut edges: Vec<f32>, ink: impl Fn(f32) -> Ink) -> Scale {
        edges.retain(|edge| edge.is_finite());
        edges.sort_by(f32::total_cmp);
        edges.dedup();
        let inks = [f32::NEG_INFINITY].iter().chain(&edges).map(|&least| ink(least)).collect();
        Scale { colours, edges, inks, bar: Vec::new(), ticks: Vec::new(), swatches: Vec::new() }
    }

    fn of_states(states: &[f32]) -> Scale {
        let colours: Vec<Rgb> = colorous::TABLEAU10.iter().map(|it| it.as_array()).collect();
        // Where it can, a state keeps its colour whichever others occur.
        let by_value = states.iter().all(|&it| it.fract() == 0.0 && (0.0..=10.0).contains(&it));
        let ink = |state: f32| match state {
            0.0 => Ink::BLANK,
            1.0.. if by_value => Ink::of_scale(state as usize - 1),
            _ => Ink::of_scale(states.iter().filter(|&&it| it != 0.0 && it < state).count()),
        };
        let swatches = states.iter().map(|&state| (ink(state), label(state))).collect();
        Scale { swatches, ..Scale::of_bands(colours, states.to_vec(), ink) }
    }

    fn of_palette(palette: &Palette, survey: &Survey) -> Scale {
        let classes = &palette.classes;
        let bounds = classes.iter().flat_map(|it| [it.low, it.high]);
        let edges = bounds.flat_map(|bound| [bound, bound.next_up()]).collect();
        let ink = |value| palette.class_of(value).map_or(Ink::BLANK, Ink::of_scale);
        let mut scale = Scale::of_bands(classes.iter().map(|it| it.colour).collect(), edges, ink);

        let values = survey.distinct.clone().unwrap_or_else(|| {
            let range = survey.least..=survey.greatest;
            let edges = scale.edges.iter().copied().filter(|edge| range.contains(edge));
            edges.chain([survey.least]).collect()
        });
        let seen: Vec<Option<usize>> = values.iter().map(|&it| palette.class_of(it)).collect();
        let mut used: Vec<usize> =
            (0..classes.len()).filter(|&it| seen.contains(&Some(it))).collect();
        used.sort_by(|&a, &b| classes[a].low.total_cmp(&classes[b].low));
        if used.len() <= MAX_SWATCHES {
            let range = |class: usize| match (label(classes[class].low), label(classes[class].high))
            {
                (low, high) if low == high => low,
                (low, high) => format!("{low} to {high}"),
            };
            scale.swatches = used.iter().map(|&it| (Ink::of_scale(it), range(it))).collect();
        } else {
            scale.bar = used.iter().map(|&class| Ink::of_scale(class)).collect();
            let tick =
                |band: usize| (band as f32 / used.len() as f32, label(classes[used[band]].low));
            scale.ticks = (0..used.len()).step_by(used.len().div_ceil(8)).map(tick).collect();
        }
        if seen.contains(&None) {
            scale.swatches.push((Ink::BLANK, "other".into()));
        }
        scale
    }

    fn gradient(survey: &Survey) -> Scale {
        // Where many cells rest at 0, such as those that a fire has not reached, they are the ground.
        let zeros = survey.sample.iter().filter(|&&value| value == 0.0).count();
        let has_ground = survey.least == 0.0 && zeros * 20 > survey.sample.len();
        let (low, high) = shown_range(survey, if has_ground { zeros } else { 0 });

        let share = |step: usize| step as f64 / GRADIENT_STEPS as f64;
        let colour = |step| colorous::PLASMA.eval_continuous(share(step)).as_array();
        let steps: Vec<f32> =
            (1..GRADIENT_STEPS).map(|step| (low + (high - low) * share(step)) as f32).collect();
        let ink = |value: f32| match value {
            0.0 if has_ground => Ink::BLANK,
            _ => Ink::of_scale(steps.partition_point(|&edge| edge <= value)),
        };
        let edges = steps.iter().copied().chain([0.0, 0f32.next_up()]).collect();
        let mut scale = Scale::of_bands((0..GRADIENT_STEPS).map(colour).collect(), edges, ink);
        scale.bar = (0..GRADIENT_STEPS).map(Ink::of_scale).collect();
        scale.ticks = ticks(low, high);
        if has_ground {
            scale.swatches.push((Ink::BLANK, "0".into()));
            scale.ticks.retain(|(_, label)| label != "0");
        }
        if low > survey.least.into() {
            let text = format!("down to {}", rough_label(survey.least));
            scale.swatches.push((Ink::of_scale(0), text));
        }
        if high < survey.greatest.into() {
            let text = format!("up to {}", rough_label(survey.greatest));
            scale.swatches.push((Ink::of_scale(GRADIENT_STEPS - 1), text));
        }
        scale
    }
}

/// The whole range, unless a few outliers would squeeze the rest into a fraction of the colours.
fn shown_range(survey: &Survey, skipped: usize) -> (f64, f64) {
    let (least, greatest) = (f64::from(survey.least), f64::from(survey.greatest));
    let sample = &survey.sample[skipped..];
    let Some(last) = sample.len().checked_sub(1) else { return (least, greatest) };
    let (low, high) = (f64::from(sample[last / 50]), f64::from(sample[last - last / 50]));
    if low == high {
        return (least, greatest);
    }
    let is_far = |distance: f64| distance > 2.0 * (high - low);
    (
        if is_far(low - least) { low } else { least },
        if is_far(greatest - high) { high } else { greatest },
    )
}

/// Round numbers within the range, each with its share of the way up.
fn ticks(low: f64, high: f64) -> Vec<(f32, String)> {
    let rough = (high - low) / 8.0;
    let Some(step) = (-46..39)
        .flat_map(|power| [1, 2, 5].map(|digit| format!("{digit}e{power}").parse::<f64>()))
        .flatten()
        .find(|&step| step >= rough && rough > 0.0)
    else {
        return Vec::new();
    };
    let multiples = (low / step - 1e-4).ceil() as i64..=(high / step + 1e-4).floor() as i64;
    let tick =
        |value: f64| (((value - low) / (high - low)).clamp(0.0, 1.0) as f32, label(value as f32));
    multiples.map(|multiple| tick(multiple as f64 * step)).collect()
}

/// The digits that single precision holds, and no more.
fn label(value: f32) -> String {
    format!("{value:e}")
        .parse()
        .map_or(String::new(), |number: f64| Value::from(number).to_string())
}

fn rough_label(value: f32) -> String {
    label(format!("{value:.3e}").parse().unwrap_or(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scale(values: &[f32]) -> Scale {
        Scale::new(&Survey::of(&[values]), None)
    }

    fn labels<T>(entries: &[(T, String)]) -> Vec<&str> {
        entries.iter().map(|(_, label)| label.as_str()).collect()
    }

    #[test]
    fn a_state_keeps_its_colour_whichever_others_occur() {
        let (all, some) = (scale(&[0.0, 1.0, 2.0, 3.0]), scale(&[3.0, f32::NAN]));
        assert_eq!(all.ink(3.0), some.ink(3.0));
        assert_ne!(all.ink(2.0), all.ink(3.0));
        assert_eq!(labels(&some.swatches), ["3", "?"]);
    }

    #[test]
    fn a_gradient_has_round_ticks_and_sets_outliers_apart() {
        let mut values: Vec<f32> = (1..=1000).map(|n| n as f32 / 1000.0).collect();
        assert_eq!(labels(&scale(&values).ticks), ["0.2", "0.4", "0.6", "0.8", "1"]);
        values.push(500.0);
        let scale = scale(&values);
        assert_eq!(labels(&scale.swatches), ["up to 500"]);
        assert_ne!(scale.ink(0.25), scale.ink(0.3));
    }

    #[test]
    fn extreme_values_get_colours_that_exist() {
        let odd = [0.0, 0.5, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::MIN, 1e-45];
        for subset in 0..1 << odd.len() {
            let values: Vec<f32> =
                (0..odd.len()).filter(|it| subset >> it & 1 == 1).map(|it| odd[it]).collect();
            let scale = scale(&values);
            let limit = Ink::FIRST_OF_SCALE + scale.colours.len();
            assert!(values.iter().all(|&it| usize::from(scale.ink(it).0) < limit), "{values:?}");
            assert!(scale.ticks.len() <= 10, "{values:?}");
        }
    }
}
