//! Times, cells and formatted numbers as text, appended to a buffer without allocating.

use std::io::Write;
use std::ops::Range;
use std::str::FromStr;

use crate::model::{CellIndex, Shape, Time, Value, as_whole, push_integer};

/// Appends a whole number, with zeros in front up to `digits`.
pub fn push_padded(text: &mut Vec<u8>, number: u64, digits: usize) {
    let mut buffer = itoa::Buffer::new();
    let number = buffer.format(number);
    text.resize(text.len() + digits.saturating_sub(number.len()), b'0');
    text.extend_from_slice(number.as_bytes());
}

/// Appends `[a,b,…]`.
pub fn push_tuple(text: &mut Vec<u8>, items: &[f64], push_item: impl Fn(&mut Vec<u8>, f64)) {
    for (place, &item) in items.iter().enumerate() {
        text.push(if place == 0 { b'[' } else { b',' });
        push_item(text, item);
    }
    text.push(b']');
}

/// Appends what a time has beyond its whole milliseconds, such as `.25`, or nothing.
pub fn push_millisecond_fraction(text: &mut Vec<u8>, time: Time) {
    let micros = time.as_micros() % 1000;
    if micros != 0 {
        text.push(b'.');
        push_padded(text, micros, 3);
        while text.pop_if(|digit| *digit == b'0').is_some() {}
    }
}

/// Appends `hh:mm:ss:mmm`, in whole milliseconds.
pub fn push_clock(text: &mut Vec<u8>, time: Time) {
    write!(text, "{}", Time::from_millis(time.as_micros() / 1000))
        .expect("a Vec takes every write");
}

/// A name as a CSV field that a spreadsheet shows as text, never as a formula.
pub fn csv_field(name: &str) -> String {
    let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    // Spreadsheets in many languages split at a semicolon.
    if name.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{guard}{}\"", name.replace('"', "\"\"").replace(';', ";'"))
    } else {
        format!("{guard}{name}")
    }
}

/// The text of the time that was asked for last.
#[derive(Default)]
pub struct TimeText {
    time: Option<Time>,
    text: Vec<u8>,
}

impl TimeText {
    /// The text of `time`, which `write` makes unless it is the same time as before.
    #[inline]
    pub fn get(&mut self, time: Time, write: impl FnOnce(&mut Vec<u8>)) -> &[u8] {
        if self.time.replace(time) != Some(time) {
            self.text.clear();
            write(&mut self.text);
        }
        &self.text
    }
}

/// Writes the cells of one space as `BEFORE(3,4)`. Only the last coordinate is formatted anew
/// while the others stay the same.
pub struct CellText {
    /// For each axis but the last, how far apart the indices of neighbours are.
    steps: Vec<u64>,
    line_length: u64,
    before: usize,
    line: Range<u64>,
    prefix: Vec<u8>,
}

impl CellText {
    /// `before` goes in front of each cell.
    pub fn new(before: &str, shape: &Shape) -> CellText {
        let prefix = format!("{before}(").into_bytes();
        let step = |axis: usize| shape.0[axis..].iter().product::<i64>() as u64;
        let (steps, line_length) =
            ((1..shape.0.len()).map(step).collect(), step(shape.0.len() - 1));
        CellText { steps, line_length, before: prefix.len(), line: 0..0, prefix }
    }

    /// Appends a cell.
    #[inline]
    pub fn push(&mut self, text: &mut Vec<u8>, cell: CellIndex) {
        if !self.line.contains(&cell.0) {
            self.move_to(cell);
        }
        text.extend_from_slice(&self.prefix);
        push_integer(text, cell.0 - self.line.start);
        text.push(b')');
    }

    fn move_to(&mut self, cell: CellIndex) {
        let mut rest = cell.0;
        self.prefix.truncate(self.before);
        for step in &self.steps {
            push_integer(&mut self.prefix, rest / step);
            self.prefix.push(b',');
            rest %= step;
        }
        self.line = cell.0 - rest..cell.0 - rest + self.line_length;
    }
}

/// Numbers with a fixed count of decimals, aligned right, as CD++ writes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FixedFormat {
    width: u8,
    decimals: u8,
}

/// That of CD++.
impl Default for FixedFormat {
    fn default() -> FixedFormat {
        FixedFormat { width: 12, decimals: 5 }
    }
}

impl FixedFormat {
    /// Appends a value.
    pub fn push(self, text: &mut Vec<u8>, value: &Value) {
        let start = text.len();
        match value {
            Value::Tuple(items) => push_tuple(text, items, |text, item| self.digits(text, item)),
            _ => self.digits(text, value.as_f64()),
        }
        let padding = usize::from(self.width).saturating_sub(text.len() - start);
        text.resize(text.len() + padding, b' ');
        text[start..].rotate_right(padding);
    }

    fn digits(self, text: &mut Vec<u8>, number: f64) {
        let decimals = usize::from(self.decimals);
        if let Some(whole) = as_whole(number) {
            push_integer(text, whole);
            if decimals > 0 {
                text.push(b'.');
                text.resize(text.len() + decimals, b'0');
            }
        } else if number.is_nan() {
            text.push(b'?');
        } else {
            write!(text, "{number:.decimals$}").expect("a Vec takes every write");
        }
    }
}

impl FromStr for FixedFormat {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<FixedFormat, Self::Err> {
        let parse = |(width, decimals): (&str, &str)| {
            Some(FixedFormat { width: width.parse().ok()?, decimals: decimals.parse().ok()? })
        };
        let hint = "expected WIDTH-DECIMALS, each from 0 to 255, such as 12-5";
        text.split_once('-').and_then(parse).ok_or(hint)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::push_number;

    fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
        let mut text = Vec::new();
        write(&mut text);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn numbers_print_as_values_do_and_read_back() {
        let bits = (0..20_000u64).map(|n| f64::from_bits(n.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        let powers = (-20..20).flat_map(|n| [1.0, -1.5, 9.99].map(|it| it * 10f64.powi(n)));
        let edges = [-0.0, f64::INFINITY, f64::MIN, i64::MAX as f64, 5e-324, f64::NAN];
        for number in bits.chain(powers).chain(edges) {
            let (text, value) = (written(|text| push_number(text, number)), Value::from(number));
            // Where two texts are equally short and equally near, either is right.
            assert_eq!(text.len(), value.to_string().len(), "{text} and {value}");
            assert_eq!(text.parse::<Value>().unwrap(), value);
        }
    }

    #[test]
    fn fixed_numbers_agree_with_the_standard_library() {
        for (width, decimals) in [(12, 5), (0, 0), (3, 2)] {
            let format: FixedFormat = format!("{width}-{decimals}").parse().unwrap();
            for number in [0.0, -7.0, 2.1995576, 1e20, -1e-3] {
                let ours = written(|text| format.push(text, &Value::from(number)));
                assert_eq!(ours, format!("{number:width$.decimals$}"));
            }
        }
    }

    #[test]
    fn times_keep_their_microseconds() {
        let time = Time::from_micros(100 * 3_600_000_000 + 61_002_050);
        assert_eq!(written(|text| push_clock(text, time)), "100:01:01:002");
        assert_eq!(written(|text| push_millisecond_fraction(text, time)), ".05");
    }

    #[test]
    fn cells_are_named_in_any_order() {
        let mut cells = CellText::new("m", &Shape([2, 3, 4].into_iter().collect()));
        let text = written(|text| {
            [23, 0, 3, 4].into_iter().for_each(|cell| cells.push(text, CellIndex(cell)));
        });
        assert_eq!(text, "m(1,2,3)m(0,0,0)m(0,0,3)m(0,1,0)");
    }

    #[test]
    fn names_are_never_formulas() {
        assert_eq!(csv_field("fire-2"), "fire-2");
        assert_eq!(csv_field("=1+1"), "'=1+1");
        assert_eq!(csv_field("@f(\"a\",1)"), "\"'@f(\"\"a\"\",1)\"");
        assert_eq!(csv_field("a;=1"), "\"a;'=1\"");
    }
}
