//! The random waits of generators and processors.

use crate::atomics::{Context, Parameters};
use crate::error::{Error, Failure};
use crate::model::Time;

/// A distribution of waits. A wait is the absolute value of a draw, in seconds, rounded to a
/// microsecond.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names of the fields say it all")]
pub enum Wait {
    /// Always the same.
    Constant { seconds: f64 },
    /// The exponential distribution.
    Exponential { mean: f64 },
    /// The Poisson distribution, which gives whole seconds.
    Poisson { mean: f64 },
    /// The normal distribution.
    Normal { mean: f64, deviation: f64 },
    /// The chi-squared distribution.
    ChiSquared { degrees_of_freedom: f64 },
}

impl Wait {
    pub(super) fn from_parameters(parameters: &Parameters) -> Result<Wait, Error> {
        let number = |key, wanted: &str, is_valid: fn(f64) -> bool| {
            let number: f64 = parameters.required(key)?;
            let refusal = || parameters.invalid(key, format!("{number} is not {wanted}"));
            (number.is_finite() && is_valid(number)).then_some(number).ok_or_else(refusal)
        };
        let any = |key| number(key, "a finite number", |_| true);
        let positive = |key| number(key, "a number above 0", |number| number > 0.0);
        let not_negative = |key| number(key, "a number from 0 up", |number| number >= 0.0);

        Ok(match parameters.required::<String>("distribution")?.to_lowercase().as_str() {
            "constant" => Wait::Constant { seconds: any("value")? },
            "exponential" => Wait::Exponential { mean: not_negative("mean")? },
            "poisson" => Wait::Poisson { mean: not_negative("mean")? },
            "normal" => Wait::Normal { mean: any("mean")?, deviation: not_negative("deviation")? },
            "chi" => Wait::ChiSquared { degrees_of_freedom: positive("degreesfreedom")? },
            other => {
                let known = "constant, exponential, poisson, normal or chi";
                return Err(parameters.invalid("distribution", format!("`{other}` is not {known}")));
            }
        })
    }

    pub(super) fn draw(self, context: &mut Context) -> Result<Time, Failure> {
        let seconds = match self {
            Wait::Constant { seconds } => seconds,
            Wait::Exponential { mean } => context.exponential(mean),
            Wait::Poisson { mean } => context.poisson(mean),
            Wait::Normal { mean, deviation } => context.normal(mean, deviation),
            Wait::ChiSquared { degrees_of_freedom } => context.chi_squared(degrees_of_freedom),
        };
        let micros = (seconds.abs() * 1e6).round();
        if micros <= Time::MAX.as_micros() as f64 {
            Ok(Time::from_micros(micros as u64))
        } else {
            Err(format!("a wait of {seconds:e} seconds is no time that a run can reach").into())
        }
    }
}
