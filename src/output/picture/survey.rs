//! What the values of a picture are like, so that colours can be chosen for them.

/// Up to this many distinct values are listed: an index into them fits a byte, beside `?`.
const MAX_DISTINCT: usize = 255;
const SAMPLE_SIZE: usize = 1 << 14;

/// A summary of all the values that a picture or a film shows.
pub struct Survey {
    /// The least finite value; infinite if there is none.
    pub least: f32,
    /// The greatest finite value.
    pub greatest: f32,
    /// Whether `?` occurs.
    pub has_undefined: bool,
    /// The values other than `?` in rising order, unless they are too many.
    pub distinct: Option<Vec<f32>>,
    /// Some of the finite values, evenly picked, in rising order.
    pub sample: Vec<f32>,
}

impl Survey {
    /// Surveys values that come in parts.
    pub fn of(parts: &[&[f32]]) -> Survey {
        let (mut least, mut greatest) = (f32::INFINITY, f32::NEG_INFINITY);
        let mut has_undefined = false;
        for &value in parts.iter().copied().flatten() {
            // Tests that seldom hold cost less than a chain of `min` and `max`.
            if !(least <= value && value <= greatest) {
                has_undefined |= value.is_nan();
                if value.is_finite() {
                    (least, greatest) = (least.min(value), greatest.max(value));
                }
            }
        }
        // An odd step seldom falls in with the length of a row.
        let step = (parts.iter().map(|part| part.len()).sum::<usize>() / SAMPLE_SIZE) | 1;
        let picked = parts.iter().flat_map(|part| part.iter().step_by(step).copied());
        let mut sample: Vec<f32> = picked.filter(|value| value.is_finite()).collect();
        sample.sort_by(f32::total_cmp);
        Survey { least, greatest, has_undefined, distinct: distinct(parts), sample }
    }
}

fn distinct(parts: &[&[f32]]) -> Option<Vec<f32>> {
    let mut found = Vec::new();
    for &value in parts.iter().copied().flatten().filter(|value| !value.is_nan()) {
        let place = found.partition_point(|&known| known < value);
        if found.get(place) != Some(&value) {
            if found.len() == MAX_DISTINCT {
                return None;
            }
            found.insert(place, value);
        }
    }
    Some(found)
}
