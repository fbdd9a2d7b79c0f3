//! What ports and variables hold.

use std::sync::Arc;

/// What a port or a variable holds.
#[derive(Clone, Debug, Default)]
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
