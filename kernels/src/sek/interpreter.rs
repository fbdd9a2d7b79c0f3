//! What each instruction does.

use super::Moment;
use super::pass::Pass;
use crate::block::{BLOCK, bits};
use crate::function::Function;
use crate::program::Linked;
use crate::program::instruction::Instruction as I;
use crate::program::operand::{Needed, Real, Slot};
use crate::random::{self, Distribution, Stream};
use crate::simd::{Lanes, read, write};

/// Below this size, the remainder by a whole number has an exact vector form: the quotient
/// cannot round up to a whole number, and its product with the divisor is exact.
const EXACT_REMAINDER: f64 = (1u64 << 52) as f64;

#[inline(always)]
pub(super) fn interpret<L: Lanes, const V: usize>(
    mut pass: Pass<L, V>,
    program: &Linked,
    live: u64,
    moment: &Moment,
) {
    let l = pass.lanes;
    let mut acc = [l.splat(0.0); V];
    let (mut open, mut fired) = (live, live);

    // Macros, because a closure would not inherit the wider instructions.
    /// Runs the body for each vector, with `$b` as that vector of the operand.
    macro_rules! each {
        (|$v:ident| $body:expr) => {
            for $v in 0..V {
                $body;
            }
        };
        (|$v:ident, $b:ident = $operand:ident| $body:expr) => {
            match $operand {
                Real::Slot(slot) => {
                    let bytes = pass.reals(slot);
                    each!(|$v| {
                        let $b: L::Reals = read(bytes, $v);
                        $body
                    })
                }
                Real::Constant(value) => {
                    let $b = l.splat(*value);
                    each!(|$v| $body)
                }
            }
        };
    }
    /// Replaces each vector `$a` of `acc`.
    macro_rules! map {
        (|$a:ident $(, $b:ident = $operand:ident)?| $value:expr) => {
            each!(|v $(, $b = $operand)?| {
                let $a = acc[v];
                acc[v] = $value;
            })
        };
    }
    /// Joins a mask of each vector `$a` of `acc`.
    macro_rules! test {
        (|$a:ident $(, $b:ident = $operand:ident)?| $bits:expr) => {{
            let mut mask = 0;
            each!(|v $(, $b = $operand)?| {
                let $a = acc[v];
                mask |= $bits << (v * L::REALS);
            });
            mask
        }};
    }
    /// Fills a column of doubles and loads it. `acc` is dead meanwhile, so calls need not save it.
    macro_rules! by_lane {
        (|$values:ident| $fill:expr) => {{
            let mut $values = [0.0f64; BLOCK];
            $fill;
            each!(|v| acc[v] = read(bytemuck::bytes_of(&$values), v))
        }};
    }
    macro_rules! needed {
        ($lanes:ident) => {
            match $lanes {
                Needed::Fired => fired,
                Needed::Open(None) => open,
                Needed::Open(Some(guard)) => open & pass.mask(guard),
            }
        };
    }

    let mut code = program.code.iter();
    macro_rules! skip_if {
        ($condition:expr, $label:ident) => {
            if $condition {
                code = program.code[$label.0 as usize..].iter();
            }
        };
    }
    while let Some(instruction) = code.next() {
        match instruction {
            I::Load { from } => each!(|v, b = from| acc[v] = b),
            I::Widen { from } => {
                let smalls = pass.small_bytes(from);
                each!(|v| acc[v] = l.widen(&smalls[v * L::REALS..]));
            }
            I::Time {} => each!(|v| acc[v] = l.splat(moment.time)),
            I::Store { to } => {
                let bytes = pass.reals_mut(to);
                each!(|v| write(bytes, v, acc[v]));
            }
            I::Narrow { to } => {
                let smalls = pass.small_bytes_mut(to);
                each!(|v| l.narrow(acc[v], &mut smalls[v * L::REALS..]));
            }

            I::Add { other } => map!(|a, b = other| l.add(a, b)),
            I::Sub { other } => map!(|a, b = other| l.sub(a, b)),
            I::SubFrom { other } => map!(|a, b = other| l.sub(b, a)),
            I::Mul { other } => map!(|a, b = other| l.mul(a, b)),
            I::Div { other } => map!(|a, b = other| l.div(a, b)),
            I::DivInto { other } => map!(|a, b = other| l.div(b, a)),
            // One of the two orders gives the NaN, if there is one, and no bits can undo a NaN.
            I::Min { other } => map!(|a, b = other| l.bit_or(l.lesser(a, b), l.lesser(b, a))),
            I::Max { other } => map!(|a, b = other| l.bit_or(l.greater(a, b), l.greater(b, a))),
            I::Remainder { divisor } => {
                let (b, mut largest) = (l.splat(*divisor), l.splat(0.0));
                each!(|v| largest = l.greater(l.abs(acc[v]), largest));
                if l.less(l.splat(EXACT_REMAINDER), largest) == 0 {
                    map!(|a| l.sub(a, l.mul(l.trunc(l.div(a, b)), b)));
                } else {
                    by_lane!(|values| {
                        each!(|v| write(bytemuck::bytes_of_mut(&mut values), v, acc[v]));
                        remainders(&mut values[..V * L::REALS], *divisor);
                    });
                }
            }
            I::Abs {} => map!(|a| l.abs(a)),
            I::Sqrt {} => map!(|a| l.sqrt(a)),
            I::Floor {} => map!(|a| l.floor(a)),
            I::Ceil {} => map!(|a| l.ceil(a)),
            I::Round {} => map!(|a| l.round(a)),
            I::Trunc {} => map!(|a| l.trunc(a)),
            I::Keep { mask, other } => {
                let mask = pass.literal(mask);
                each!(|v, b = other| acc[v] = l.select(mask >> (v * L::REALS), acc[v], b));
            }
            I::Call { function, arguments, lanes } => {
                by_lane!(|values| call(&pass, *function, arguments, needed!(lanes), &mut values));
            }
            I::Random { site, cells } => by_lane!(|values| {
                let cells = pass.reals(cells);
                for (lane, value) in values[..V * L::REALS].iter_mut().enumerate() {
                    *value = random::first_unit(moment.key, read(cells, lane), *site);
                }
            }),
            I::Draw { distribution, arguments, site, cells, lanes } => by_lane!(|values| {
                draw(
                    &pass,
                    (*distribution, *site, cells),
                    arguments,
                    moment,
                    needed!(lanes),
                    &mut values,
                )
            }),

            I::Less { to, other } => pass.set_mask(to, test!(|a, b = other| l.less(a, b))),
            I::Greater { to, other } => pass.set_mask(to, test!(|a, b = other| l.less(b, a))),
            I::Near { to, constant } => {
                let (b, tolerance) = (l.splat(*constant), l.splat(program.tolerance));
                pass.set_mask(to, test!(|a| l.less(l.abs(l.sub(a, b)), tolerance)));
            }
            I::Equal { to, other } => {
                let (tolerance, mut total) = (l.splat(program.tolerance), l.splat(0.0));
                let mut equal = test!(|a, b = other| {
                    let distance = l.abs(l.sub(a, b));
                    total = l.add(total, distance);
                    l.less(distance, tolerance)
                });
                // Only `?` and infinities have no distance.
                if l.is_nan(total) != 0 {
                    equal |= test!(|a, b = other| (l.equal(a, b) | l.is_nan(a) & l.is_nan(b)));
                }
                pass.set_mask(to, equal);
            }
            I::Undefined { to } => pass.set_mask(to, test!(|a| l.is_nan(a))),
            I::IsSmall { to } => {
                let most = l.splat(i8::MAX.into());
                // The size exceeds its nearest small from below just when the value is a number and no small.
                let misfits = test!(|a| l.less(l.lesser(l.floor(l.abs(a)), most), l.abs(a)));
                pass.set_mask(to, !misfits);
            }
            I::All { to, terms } => pass.set_mask(to, pass.all(terms, !0)),

            I::SmallLess { to, a, b } => {
                pass.set_mask(to, l.small_less(pass.small(a), pass.small(b)))
            }
            I::SmallEqual { to, a, b } => {
                pass.set_mask(to, l.small_equal(pass.small(a), pass.small(b)))
            }
            I::SmallSelect { to, mask, set, clear } => {
                pass.set_smalls(
                    to,
                    l.small_select(pass.literal(mask), pass.small(set), pass.small(clear)),
                );
            }
            I::SmallStore { to, from } => pass.set_smalls(to, pass.small(from)),
            I::Count { to, wanted, among } => {
                let (wanted, mut count) = (l.small_splat(*wanted), l.small_splat(0));
                for slot in among {
                    count = l.small_count(count, pass.smalls(slot), wanted);
                }
                pass.set_smalls(to, count);
            }
            I::Tally { to, masks } => {
                let (minus_one, mut count) = (l.small_splat(-1), l.small_splat(0));
                for mask in masks {
                    count =
                        l.small_select(pass.literal(mask), l.small_sub(count, minus_one), count);
                }
                pass.set_smalls(to, count);
            }

            I::Guard { to, terms, skip } => {
                let within = pass.all(terms, open);
                pass.set_mask(to, within);
                skip_if!(within == 0, skip);
            }
            I::Reach { terms, skip } => {
                fired = pass.all(terms, open);
                skip_if!(fired == 0, skip);
            }
            I::Fire { terms, skip } => {
                fired = pass.all(terms, open);
                open &= !fired;
                skip_if!(fired == 0, skip);
            }
            I::FireSmall { terms, to, from } => {
                fired = pass.all(terms, open);
                open &= !fired;
                pass.blend_smalls(to, fired, from);
            }
            I::Decided { skip } => skip_if!(open == 0, skip),
            I::Finally {} => fired = live,
            I::Write { to } => {
                let bytes = pass.reals_mut(to);
                each!(|v| write(
                    bytes,
                    v,
                    l.select(fired >> (v * L::REALS), acc[v], read(bytes, v))
                ));
            }
            I::SmallWrite { to, from } => pass.blend_smalls(to, fired, from),
            I::Raise { flag, terms } => pass.raise(flag, pass.all(terms, fired)),
        }
    }
}

#[cold]
#[inline(never)]
fn remainders(values: &mut [f64], divisor: f64) {
    values.iter_mut().for_each(|value| *value = Function::Remainder.apply(&[*value, divisor]));
}

#[inline(always)]
fn call<L: Lanes, const V: usize>(
    pass: &Pass<L, V>,
    function: Function,
    arguments: &[Real],
    lanes: u64,
    values: &mut [f64; BLOCK],
) {
    by_lane(pass, arguments, lanes, values, |_, arguments| function.apply(arguments));
}

#[inline(always)]
fn draw<L: Lanes, const V: usize>(
    pass: &Pass<L, V>,
    (distribution, site, cells): (Distribution, u32, &Slot),
    arguments: &[Real],
    moment: &Moment,
    lanes: u64,
    values: &mut [f64; BLOCK],
) {
    let cells = pass.reals(cells);
    by_lane(pass, arguments, lanes, values, |lane, arguments| {
        distribution.sample(arguments, &mut Stream::new(moment.key, read(cells, lane), site))
    });
}

#[inline(always)]
fn by_lane<L: Lanes, const V: usize>(
    pass: &Pass<L, V>,
    arguments: &[Real],
    lanes: u64,
    values: &mut [f64; BLOCK],
    compute: impl Fn(usize, &[f64]) -> f64,
) {
    let mut numbers = [0.0; Function::MOST_ARGUMENTS];
    let numbers = &mut numbers[..arguments.len()];
    for lane in bits(lanes) {
        for (number, argument) in numbers.iter_mut().zip(arguments) {
            *number = pass.lane(argument, lane);
        }
        values[lane] = compute(lane, numbers);
    }
}
