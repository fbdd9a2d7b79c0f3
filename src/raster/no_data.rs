//! Numbers that stand for "no data": declared by a file, or left undeclared.

/// GDAL takes floats for equal that are this close, as a share of their size.
const SINGLE_STEPS: f64 = 4.0 * f32::EPSILON as f64;
/// Tools print the extreme floats with as few as six digits.
const SIX_DIGITS: f64 = 1e-5;
/// From 3.4e38 to the greatest single: GDAL takes all of these for one mark.
const EXTREME_SINGLES: (f64, f64) = (3.399_999e38, 3.402_86e38);

/// The stored numbers that a declared mark stands for.
#[derive(Clone, Copy, Debug)]
pub(super) struct NoData {
    least: f64,
    greatest: f64,
}

impl NoData {
    /// Matches no number.
    pub const NONE: NoData = NoData { least: f64::NAN, greatest: f64::NAN };

    /// Among integers, only the mark itself.
    pub fn exactly(mark: f64) -> NoData {
        NoData { least: mark, greatest: mark }
    }

    /// Among floats, which may have passed through single precision or through text.
    pub fn near(mark: f64) -> NoData {
        let size = mark.abs();
        let slack = if size > 1e30 { SIX_DIGITS } else { SINGLE_STEPS };
        let (low, high) = match (EXTREME_SINGLES.0..=EXTREME_SINGLES.1).contains(&size) {
            true => EXTREME_SINGLES,
            false => (size * (1.0 - slack), size * (1.0 + slack)),
        };
        let (least, greatest) = if mark < 0.0 { (-high, -low) } else { (low, high) };
        NoData { least, greatest }
    }

    #[inline]
    pub fn matches(self, value: f64) -> bool {
        self.least <= value && value <= self.greatest
    }

    /// NaN if the value is the mark.
    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        if self.matches(value) { f64::NAN } else { value }
    }
}

/// The mark that a file's tag or metadata spells.
pub(super) fn parse_mark(text: &str) -> Option<f64> {
    let text = text.trim();
    match text.replace(',', ".").parse::<f64>() {
        // The extreme double, printed with 16 digits, rounds up to infinity.
        Ok(mark) if text.contains(|c: char| c.is_ascii_digit()) => {
            Some(mark.clamp(f64::MIN, f64::MAX))
        }
        Ok(mark) => Some(mark),
        Err(_) => parse_not_finite(text),
    }
}

/// NaN or infinity as C libraries print them, such as `-1.#QNAN0`, `1.#INF` and `-nan(ind)`.
pub(super) fn parse_not_finite(word: &str) -> Option<f64> {
    let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word).to_ascii_lowercase();
    match unsigned.replace(',', ".").trim_end_matches('0') {
        "1.#qnan" | "1.#snan" | "1.#ind" | "nan(ind)" | "nan(snan)" => Some(f64::NAN),
        "1.#inf" => Some(if word.starts_with('-') { -f64::INFINITY } else { f64::INFINITY }),
        _ => None,
    }
}

/// The least or the greatest of the values, if it is a usual mark and no other value comes near it.
pub fn undeclared_mark(values: &[f64]) -> Option<f64> {
    const USUAL: [f64; 11] = [
        -999.0,
        -999.9,
        -9999.0,
        -9999.9,
        -99999.0,
        -999999.0,
        -32767.0,
        -32768.0,
        i32::MIN as f64,
        i16::MAX as f64,
        u16::MAX as f64,
    ];
    /// The extreme floats, and netCDF's fill value, with either sign.
    const HUGE: [f64; 3] = [f32::MAX as f64, f64::MAX, 9.969_21e36];
    let is_huge = |value: f64| {
        value.is_finite() && HUGE.iter().any(|&mark| NoData::near(mark).matches(value.abs()))
    };
    let is_usual = |value: f64| USUAL.iter().any(|&mark| NoData::near(mark).matches(value));
    let stands_alone = |mark: f64| {
        !values.iter().any(|&value| value != mark && (value - mark).abs() < 0.01 * mark.abs())
    };
    extremes(values).into_iter().find(|&it| (is_usual(it) || is_huge(it)) && stands_alone(it))
}

/// The least and the greatest, without NaN. The lanes let it run on vectors.
fn extremes(values: &[f64]) -> [f64; 2] {
    const LANES: usize = 8;
    let (mut least, mut greatest) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    let mut take = |values: &[f64]| {
        for ((&value, least), greatest) in values.iter().zip(&mut least).zip(&mut greatest) {
            *least = if value < *least { value } else { *least };
            *greatest = if value > *greatest { value } else { *greatest };
        }
    };
    let (chunks, rest) = values.as_chunks::<LANES>();
    chunks.iter().for_each(|chunk| take(chunk));
    take(rest);
    [least.into_iter().fold(f64::NAN, f64::min), greatest.into_iter().fold(f64::NAN, f64::max)]
}
