//! The deterministic functions of the rule language. NaN stands for `?`.
//!
//! Anything transcendental comes from `libm`, which gives the same bits on every platform.
//! No function can tell -0 from 0, and each takes bounded time whatever its arguments.

mod rothermel;
#[cfg(test)]
mod tests;
pub(crate) mod vector;
mod whole;

use std::f64::consts::PI;

pub(crate) use rothermel::{Arithmetic, spread};

const UNDEFINED: f64 = f64::NAN;

/// 0 °C in kelvins, as CD++ has it.
const FREEZING: f64 = 273.0;

/// Defines [`Function`] from rows of `Variant = "name"(arguments) [if domain] => value;`.
macro_rules! functions {
    (
        numbers {$(
            $(#[$doc:meta])*
            $variant:ident = $name:literal($($arg:ident),+) $(if $domain:expr)? => $value:expr;
        )*}
        steps {$(
            $(#[$step_doc:meta])*
            $step:ident($($input:ident),+) $(if $step_domain:expr)? => $result:expr;
        )*}
        predicates {$(
            $(#[$test_doc:meta])*
            $test:ident = $test_name:literal => $holds:path;
        )*}
    ) => {
        /// A function from numbers to a number.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $($(#[$doc])* $variant,)*
            $($(#[$step_doc])* $step,)*
            $($(#[$test_doc])* $test,)*
        }

        impl Function {
            /// Every function that rules can name, the predicates included.
            pub const ALL: &[Function] = &[$(Function::$variant,)* $(Function::$test,)*];

            /// Its name in rules.
            pub fn name(self) -> &'static str {
                match self {
                    $(Function::$variant => $name,)*
                    $(Function::$step => stringify!($step),)*
                    $(Function::$test => $test_name,)*
                }
            }

            /// How many arguments it takes.
            pub fn arity(self) -> usize {
                match self {
                    $(Function::$variant => [$(stringify!($arg)),+].len(),)*
                    $(Function::$step => [$(stringify!($input)),+].len(),)*
                    $(Function::$test => 1,)*
                }
            }

            /// Whether it gives a truth, as 1 or 0 and never NaN.
            pub fn is_predicate(self) -> bool {
                matches!(self, $(Function::$test)|*)
            }

            /// Its value. But for the predicates, that is NaN when an argument is NaN or outside
            /// the domain.
            ///
            /// # Panics
            /// Unless there are [`arity`](Self::arity) arguments.
            #[inline]
            pub fn apply(self, args: &[f64]) -> f64 {
                match (self, args) {
                    $((Function::$variant, &[$($arg),+]) => {
                        if $(!$arg.is_nan())&&+ $(&& $domain)? { $value } else { UNDEFINED }
                    })*
                    $((Function::$step, &[$($input),+]) => {
                        let is_defined = $(!$input.is_nan())&&+ $(&& $step_domain)?;
                        if is_defined { $result } else { UNDEFINED }
                    })*
                    $((Function::$test, &[x]) => f64::from($holds(x)),)*
                    _ => panic!("`{}` takes {} arguments", self.name(), self.arity()),
                }
            }
        }
    };
}

// A row with no domain leaves it to `libm`, which gives NaN outside it.
functions! {
    numbers {
        /// The absolute value.
        Abs = "abs"(x) => x.abs();
        /// -1, 0 or 1.
        Sign = "sign"(x) => f64::from(x > 0.0) - f64::from(x < 0.0);
        /// The greatest whole number that is not above `x`.
        Floor = "trunc"(x) => x.floor();
        /// The least whole number that is not below `x`.
        Ceil = "truncUpper"(x) => x.ceil();
        /// The nearest whole number, and the even one on a tie.
        Round = "round"(x) => x.round_ties_even();
        /// What follows the decimal point, with the sign of `x`.
        Fractional = "fractional"(x) => x - x.trunc();
        /// The exact remainder of `x / y`, with the sign of `x`.
        Remainder = "remainder"(x, y) => remainder(x, y);
        /// The lesser.
        Min = "min"(x, y) => if x < y { x } else { y };
        /// The greater.
        Max = "max"(x, y) => if x > y { x } else { y };

        /// The square root.
        Sqrt = "sqrt"(x) => x.sqrt();
        /// The `n`-th root of a number that is not negative.
        Root = "root"(x, n) if x >= 0.0 && n != 0.0 => root(x, n);
        /// `x` to the power `y`. A negative `x` needs a whole `y`.
        Power = "power"(x, y) => power(x, y);
        /// e to the power `x`.
        Exp = "exp"(x) => libm::exp(x);
        /// The natural logarithm.
        Ln = "ln"(x) if x > 0.0 => libm::log(x);
        /// The logarithm to base 10.
        Log = "log"(x) if x > 0.0 => libm::log10(x);
        /// The logarithm to any base.
        LogN = "logn"(x, base) if x > 0.0 && base > 0.0 && base != 1.0
            => libm::log(x) / libm::log(base);
        /// The hypotenuse of a right triangle with these legs.
        Hypotenuse = "hip"(a, b) if a >= 0.0 && b >= 0.0 => libm::hypot(a, b);

        /// The factorial, which is infinite past 170.
        Factorial = "fact"(n) if whole::is_count(n) => whole::factorial(n);
        /// The number of ways to choose `k` things among `n`.
        Combinations = "comb"(n, k) if whole::is_count(n) && whole::is_count(k) && k <= n
            => whole::combinations(n, k);
        /// The greatest common divisor.
        Gcd = "gcd"(a, b) if whole::is_integer(a) && whole::is_integer(b) => whole::gcd(a, b);
        /// The least common multiple.
        Lcm = "lcm"(a, b) if whole::is_integer(a) && whole::is_integer(b) => whole::lcm(a, b);
        /// The least prime above `x`, if a double can hold it.
        NextPrime = "nextPrime"(x) if x < whole::LAST_PRIME => whole::next_prime(x);
        /// The `n`-th prime, from the first, which is 2, to the millionth.
        NthPrime = "nth_prime"(n) if whole::is_integer(n) && (1.0..=1e6).contains(&n)
            => whole::nth_prime(n as usize);

        /// The sine. All angles are in radians.
        Sin = "sin"(x) => libm::sin(x);
        /// The cosine.
        Cos = "cos"(x) => libm::cos(x);
        /// The tangent.
        Tan = "tan"(x) => libm::tan(x);
        /// The secant.
        Sec = "sec"(x) => 1.0 / libm::cos(x);
        /// The cosecant.
        Cosec = "cosec"(x) if x != 0.0 => 1.0 / libm::sin(x);
        /// The cotangent.
        Cotan = "cotan"(x) if x != 0.0 => 1.0 / libm::tan(x);
        /// The inverse sine, from -π/2 to π/2.
        Asin = "asin"(x) => libm::asin(x);
        /// The inverse cosine, from 0 to π.
        Acos = "acos"(x) => libm::acos(x);
        /// The inverse tangent, from -π/2 to π/2.
        Atan = "atan"(x) => libm::atan(x);
        /// The angle of the point (`x`, `y`), above -π and up to π. That of the origin is 0.
        Atan2 = "atan2"(y, x) => libm::atan2(y + 0.0, x + 0.0);
        /// The inverse secant, from 0 to π.
        Asec = "asec"(x) => libm::acos(1.0 / x);
        /// The inverse cosecant, from -π/2 to π/2.
        Acosec = "acosec"(x) => libm::asin(1.0 / x);
        /// The inverse cotangent, from 0 to π.
        Acotan = "acotan"(x) => libm::atan2(1.0, x);

        /// The hyperbolic sine.
        Sinh = "sinh"(x) => libm::sinh(x);
        /// The hyperbolic cosine.
        Cosh = "cosh"(x) => libm::cosh(x);
        /// The hyperbolic tangent.
        Tanh = "tanh"(x) => libm::tanh(x);
        /// The hyperbolic secant.
        Sech = "sech"(x) => 1.0 / libm::cosh(x);
        /// The hyperbolic cosecant.
        Cosech = "cosech"(x) if x != 0.0 => 1.0 / libm::sinh(x);
        /// The hyperbolic cotangent.
        Cotanh = "cotanh"(x) if x != 0.0 => 1.0 / libm::tanh(x);
        /// The inverse hyperbolic sine.
        Asinh = "asinh"(x) => libm::asinh(x);
        /// The inverse hyperbolic cosine.
        Acosh = "acosh"(x) if x >= 1.0 => libm::acosh(x);
        /// The inverse hyperbolic tangent.
        Atanh = "atanh"(x) if x.abs() < 1.0 => libm::atanh(x);
        /// The inverse hyperbolic secant.
        Asech = "asech"(x) if x > 0.0 && x <= 1.0 => libm::acosh(1.0 / x);
        /// The inverse hyperbolic cosecant.
        Acosech = "acosech"(x) if x != 0.0 => libm::asinh(1.0 / x);
        /// The inverse hyperbolic cotangent.
        Acotanh = "acotanh"(x) if x.abs() > 1.0 => libm::atanh(1.0 / x);

        /// Radians to degrees.
        RadToDeg = "radToDeg"(x) => x * 180.0 / PI;
        /// Degrees to radians.
        DegToRad = "degToRad"(x) => x * PI / 180.0;
        /// A point's distance from the origin.
        PolarRadius = "rectToPolar_r"(x, y) => libm::hypot(x, y);
        /// `atan(y / x)`, as in CD++: a point and its opposite have the same angle.
        PolarAngle = "rectToPolar_angle"(x, y) if x != 0.0 => libm::atan(y / x);
        /// The x of the point at this distance and angle.
        RectangularX = "polarToRect_x"(r, angle) if r >= 0.0 => r * libm::cos(angle);
        /// The y of the point at this distance and angle.
        RectangularY = "polarToRect_y"(r, angle) if r >= 0.0 => r * libm::sin(angle);

        /// Celsius to Fahrenheit.
        CToF = "CtoF"(c) => fahrenheit(c);
        /// Fahrenheit to Celsius.
        FToC = "FtoC"(f) => celsius(f);
        /// Celsius to kelvins.
        CToK = "CtoK"(c) => c + FREEZING;
        /// Kelvins to Celsius.
        KToC = "KtoC"(k) => k - FREEZING;
        /// Fahrenheit to kelvins.
        FToK = "FtoK"(f) => celsius(f) + FREEZING;
        /// Kelvins to Fahrenheit.
        KToF = "KtoF"(k) => fahrenheit(k - FREEZING);

        /// A fire's rate of spread on level ground, in metres a minute.
        LevelSpread = "fsr"(azimuth, fuel, wind, wind_from)
            => rothermel::rate(&[azimuth, fuel, wind, wind_from]);
        /// A fire's rate of spread with slope and moistures.
        Spread = "fsr"(azimuth, fuel, wind, wind_from, slope, aspect, m1, m10, m100, live)
            => rothermel::rate(&[
                azimuth, fuel, wind, wind_from, slope, aspect, m1, m10, m100, live,
            ]);
    }
    steps {
        /// A step of `fsr`: the reaction intensity.
        FireIntensity(fuel, m1, m10, m100, live)
            => rothermel::intensity(fuel, [m1, m10, m100, live]);
        /// A step of `fsr`: the rate without wind or slope.
        FireCalmRate(fuel, intensity, m1, m10, m100, live)
            => rothermel::calm_rate(fuel, intensity, [m1, m10, m100, live]);
        /// A step of `fsr`: what wind adds.
        FireWindFactor(fuel, wind) if wind >= 0.0 => rothermel::wind_factor(fuel, wind);
        /// A step of `fsr`: what slope adds.
        FireSlopeFactor(fuel, slope, aspect) if slope >= 0.0
            => rothermel::slope_factor(fuel, slope, aspect);
        /// A step of `fsr`: what both add, within the wind limit.
        FireLimitedFactor(fuel, factor, intensity)
            => rothermel::limited_factor(fuel, factor, intensity);
        /// A step of `fsr`: the eccentricity of the front.
        FireEccentricity(fuel, factor) => rothermel::eccentricity(fuel, factor);
    }
    predicates {
        /// Whether `x * 0.5` is finite and whole.
        IsEven = "even" => whole::is_even;
        /// Whether it is finite, whole and not even.
        IsOdd = "odd" => whole::is_odd;
        /// Whether it is finite and whole.
        IsInteger = "isInt" => whole::is_integer;
        /// Whether it is a prime.
        IsPrime = "isPrime" => whole::is_prime;
    }
}

impl Function {
    /// The greatest arity of any function or distribution.
    pub(crate) const MOST_ARGUMENTS: usize = 12;

    /// The function that a call names, in any letter case. Predicates are conditions, not calls.
    pub fn lookup(name: &str, arity: usize) -> Option<Function> {
        Function::ALL.iter().copied().find(|function| {
            !function.is_predicate()
                && function.arity() == arity
                && function.name().eq_ignore_ascii_case(name)
        })
    }
}

/// C's `fmod`.
#[inline]
fn remainder(x: f64, y: f64) -> f64 {
    const EXACT: f64 = (1u64 << 53) as f64;
    let (dividend, divisor) = (x.abs(), y.abs());
    if dividend < EXACT && (1.0..EXACT).contains(&divisor) && divisor as i64 as f64 == divisor {
        // Multiples of a whole divisor are doubles in this range, so a dividend short of one is
        // too far from it for the quotient to round up, and neither step below rounds.
        let quotient = (dividend / divisor) as i64 as f64;
        (dividend - quotient * divisor).copysign(x)
    } else {
        libm::fmod(x, y)
    }
}

fn power(x: f64, y: f64) -> f64 {
    if x == 0.0 && y < 0.0 {
        UNDEFINED
    } else if y == 2.0 {
        x * x
    } else {
        libm::pow(x, y)
    }
}

fn root(x: f64, n: f64) -> f64 {
    match n {
        2.0 => x.sqrt(),
        // A third is no double, and `power` would miss the roots of cubes.
        3.0 => libm::cbrt(x),
        _ => power(x, 1.0 / n),
    }
}

fn fahrenheit(celsius: f64) -> f64 {
    9.0 * celsius / 5.0 + 32.0
}

fn celsius(fahrenheit: f64) -> f64 {
    (fahrenheit - 32.0) * 5.0 / 9.0
}
