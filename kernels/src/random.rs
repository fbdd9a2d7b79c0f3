//! Random draws from a counter-based generator.
//!
//! A draw depends only on the seed, the component, the round, the cell and the place in the rule.
//! There is no state to share between threads, or to roll back.

mod lanes;
mod philox;
mod sampling;
#[cfg(test)]
mod tests;

pub(crate) use lanes::{first_blocks, units};
pub(crate) use philox::to_unit;
pub use philox::{DrawKey, Stream};

/// Defines [`Distribution`] from rows of
/// `Variant = "name"(arguments) [if domain] => |stream| value;`.
macro_rules! distributions {
    ($(
        $(#[$doc:meta])*
        $variant:ident = $name:literal($($arg:ident),*) $(if $domain:expr)?
            => |$stream:ident| $value:expr;
    )*) => {
        /// A random function of the rule language.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Distribution {
            $($(#[$doc])* $variant,)*
        }

        impl Distribution {
            /// Every distribution.
            pub const ALL: &[Distribution] = &[$(Distribution::$variant),*];

            /// Its name in rules.
            pub fn name(self) -> &'static str {
                match self {
                    $(Distribution::$variant => $name,)*
                }
            }

            /// How many arguments it takes.
            pub fn arity(self) -> usize {
                match self {
                    $(Distribution::$variant => <[&str]>::len(&[$(stringify!($arg)),*]),)*
                }
            }

            /// One draw, or NaN when an argument is NaN or outside the domain.
            ///
            /// # Panics
            /// Unless there are [`arity`](Self::arity) arguments.
            #[inline]
            pub fn sample(self, args: &[f64], stream: &mut Stream) -> f64 {
                match (self, args) {
                    $((Distribution::$variant, &[$($arg),*]) => {
                        $(let within_domain = $domain;
                        if !within_domain {
                            return f64::NAN;
                        })?
                        let $stream = stream;
                        $value
                    })*
                    _ => panic!("`{}` takes {} arguments", self.name(), self.arity()),
                }
            }
        }
    };
}

distributions! {
    /// Uniform from 0 to 1, without 1.
    Random = "random"() => |stream| stream.unit();
    /// -1 or 1, with equal chances.
    RandomSign = "randomSign"() => |stream| if stream.unit() < 0.5 { -1.0 } else { 1.0 };
    /// Uniform from `a` to `b`.
    Uniform = "uniform"(a, b) => |stream| a + (b - a) * stream.unit();
    /// `round(uniform(0, n))`, so 0 and `n` are half as likely as the numbers between.
    RandInt = "randInt"(n) => |stream| (n * stream.unit()).round_ties_even();
    /// Normal, with this mean and standard deviation.
    Normal = "normal"(mean, deviation) if not_negative(deviation)
        => |stream| mean + deviation * sampling::normal(stream);
    /// Exponential, with this mean.
    Exponential = "exponential"(mean) if not_negative(mean)
        => |stream| mean * sampling::exponential(stream);
    /// Poisson, with this mean.
    Poisson = "poisson"(mean) if not_negative(mean) => |stream| sampling::poisson(mean, stream);
    /// The successes among `n` trials that each have the chance `p`.
    Binomial = "binomial"(n, p) if not_negative(n) && n == n.trunc() && (0.0..=1.0).contains(&p)
        => |stream| sampling::binomial(n, p, stream);
    /// Chi-squared, with these degrees of freedom.
    Chi = "chi"(freedom) if positive(freedom)
        => |stream| 2.0 * sampling::gamma(freedom / 2.0, stream);
    /// Beta, with these shapes.
    Beta = "beta"(a, b) if positive(a) && positive(b)
        => |stream| 1.0 / (1.0 + sampling::gamma_ratio(b, a, stream));
    /// Gamma, whose mean is `shape / rate`.
    Gamma = "gamma"(rate, shape) if positive(rate) && positive(shape)
        => |stream| sampling::gamma(shape, stream) / rate;
    /// Fisher's F, with these degrees of freedom above and below.
    F = "f"(above, below) if positive(above) && positive(below)
        => |stream| sampling::gamma_ratio(above / 2.0, below / 2.0, stream) * below / above;
}

impl Distribution {
    /// The distribution that a call names, in any letter case.
    pub fn lookup(name: &str, arity: usize) -> Option<Distribution> {
        Distribution::ALL.iter().copied().find(|distribution| {
            distribution.arity() == arity && distribution.name().eq_ignore_ascii_case(name)
        })
    }
}

#[inline(always)]
fn not_negative(x: f64) -> bool {
    (x >= 0.0) & x.is_finite()
}

fn positive(x: f64) -> bool {
    x > 0.0 && x.is_finite()
}
