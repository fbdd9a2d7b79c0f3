//! What ports and variables hold.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::ParseError;

/// What a port or a variable holds.
///
/// It prints as the shortest text that parses back to it: `2.5`, `1e-9`, `?`, `[1,?,3]`.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// `?` in the rule language.
    #[default]
    Undefined,
    /// A number. [`Value::from`] turns NaN into [`Value::Undefined`] and -0 into 0.
    Number(f64),
    /// `[a,b,…]`: one or more numbers, with NaN for `?`.
    Tuple(Arc<[f64]>),
}

impl Value {
    /// The number, or a tuple's first item; NaN for `?`.
    pub fn as_f64(&self) -> f64 {
        self.item(0)
    }

    /// What `value!index` reads: a number is its own item 0, and a missing item is NaN.
    pub fn item(&self, index: usize) -> f64 {
        match self {
            Value::Number(number) if index == 0 => *number,
            Value::Tuple(items) => items.get(index).copied().unwrap_or(f64::NAN),
            _ => f64::NAN,
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Value {
        // No rule can tell -0 from 0, so the engine may mix them, and no output shows the sign.
        if number.is_nan() { Value::Undefined } else { Value::Number(number + 0.0) }
    }
}

/// Exact equality, under which `?` equals `?`.
impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        let same = |a: f64, b: f64| a == b || (a.is_nan() && b.is_nan());
        match (self, other) {
            (Value::Tuple(a), Value::Tuple(b)) => {
                a.len() == b.len() && a.iter().zip(b.iter()).all(|(&a, &b)| same(a, b))
            }
            (Value::Tuple(_), _) | (_, Value::Tuple(_)) => false,
            _ => same(self.as_f64(), other.as_f64()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Value::Tuple(items) = self else {
            return write_number(out, self.as_f64());
        };
        out.write_str("[")?;
        for (index, &item) in items.iter().enumerate() {
            if index > 0 {
                out.write_str(",")?;
            }
            write_number(out, item)?;
        }
        out.write_str("]")
    }
}

fn write_number(out: &mut fmt::Formatter<'_>, number: f64) -> fmt::Result {
    if number.is_nan() {
        out.write_str("?")
    } else if number == 0.0 || (1e-5..1e16).contains(&number.abs()) {
        write!(out, "{}", number + 0.0)
    } else {
        write!(out, "{number:e}")
    }
}

impl FromStr for Value {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Value, ParseError> {
        let text = text.trim();
        let Some(items) = text.strip_prefix('[') else {
            return parse_number(text).map(Value::from);
        };
        let Some(items) = items.strip_suffix(']') else {
            return Err(ParseError(format!("the tuple `{text}` does not end with `]`")));
        };
        let items = items.split(',').map(|item| parse_number(item.trim()));
        items.collect::<Result<_, _>>().map(Value::Tuple)
    }
}

/// A number that fills the whole text, with NaN for `?`.
pub(crate) fn parse_number(text: &str) -> Result<f64, ParseError> {
    let is_number_with = |point| text.replace(',', point).parse::<f64>().is_ok();
    let cause = match text.parse::<f64>() {
        Ok(number) if number.is_infinite() && text.contains(|c: char| c.is_ascii_digit()) => {
            "is too large for a double"
        }
        Ok(number) => return Ok(number + 0.0),
        Err(_) if text == "?" => return Ok(f64::NAN),
        Err(_) if text.is_empty() => return Err(ParseError("a number is missing".into())),
        Err(_) if is_number_with(".") || is_number_with("") => {
            "is ambiguous: its comma could mark decimals, thousands or a list; \
             write one number, with a decimal point"
        }
        Err(_) => "is not a number",
    };
    Err(ParseError(format!("`{text}` {cause}")))
}
