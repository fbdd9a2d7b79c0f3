//! What each instruction does.

use super::Moment;
use super::sweep::{Sweep, any, passes};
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
pub(super) fn interpret<L: Lanes, const V: usize, const P: usize>(
    mut sweep: Sweep<L, V, P>,
    program: &Linked,
    live: [u64; P],
    moment: &Moment,
) {
    let l = sweep.lanes;
    let mut acc = [l.splat(0.0); V];
    let (mut open, mut fired) = (live, live);
    // The passes that the present `ForEach` has yet to finish.
    let mut waiting = 0u32;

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
                    let bytes = sweep.reals(slot);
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
                Needed::Open(Some(guard)) => {
                    let guard = sweep.masks(guard);
                    passes!(|p| open[p] & guard[p])
                }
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
                let smalls = sweep.small_bytes(from);
                each!(|v| acc[v] = l.widen(&smalls[v * L::REALS..]));
            }
            I::Time {} => each!(|v| acc[v] = l.splat(moment.time)),
            I::Store { to } => {
                let bytes = sweep.reals_mut(to);
                each!(|v| write(bytes, v, acc[v]));
            }
            I::Narrow { to } => {
                let smalls = sweep.small_bytes(to);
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
                let mask = sweep.literal(mask);
                each!(|v, b = other| acc[v] = l.select(mask >> (v * L::REALS), acc[v], b));
            }
            I::Call { function, arguments, lanes } => {
                by_lane!(|values| call(
                    &sweep,
                    *function,
                    arguments,
                    needed!(lanes)[sweep.pass()],
                    &mut values
                ));
            }
            I::Random { site, cells } => by_lane!(|values| {
                let cells = sweep.reals(cells);
                for (lane, value) in values[..V * L::REALS].iter_mut().enumerate() {
                    *value = random::first_unit(moment.key, read(cells, lane), *site);
                }
            }),
            I::Draw { distribution, arguments, site, cells, lanes } => by_lane!(|values| {
                draw(
                    &sweep,
                    (*distribution, *site, cells),
                    arguments,
                    moment,
                    needed!(lanes)[sweep.pass()],
                    &mut values,
                )
            }),

            I::Less { to, other } => sweep.set_mask(to, test!(|a, b = other| l.less(a, b))),
            I::Greater { to, other } => sweep.set_mask(to, test!(|a, b = other| l.less(b, a))),
            I::Near { to, constant } => {
                let (b, tolerance) = (l.splat(*constant), l.splat(program.tolerance));
                sweep.set_mask(to, test!(|a| l.less(l.abs(l.sub(a, b)), tolerance)));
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
                sweep.set_mask(to, equal);
            }
            I::Undefined { to } => sweep.set_mask(to, test!(|a| l.is_nan(a))),
            I::IsSmall { to } => {
                let most = l.splat(i8::MAX.into());
                // The size exceeds its nearest small from below just when the value is a number and no small.
                let misfits = test!(|a| l.less(l.lesser(l.floor(l.abs(a)), most), l.abs(a)));
                sweep.set_mask(to, !misfits);
            }
            I::Join { to, masks } => {
                sweep.set_mask(to, masks.iter().fold(!0, |all, mask| all & sweep.literal(mask)));
            }
            I::Write { to } => {
                let (fired, bytes) = (fired[sweep.pass()], sweep.reals_mut(to));
                each!(|v| write(
                    bytes,
                    v,
                    l.select(fired >> (v * L::REALS), acc[v], read(bytes, v))
                ));
            }
            I::Next { back } => {
                waiting &= waiting.wrapping_sub(1);
                sweep.pass = waiting.trailing_zeros() as usize;
                skip_if!(waiting != 0, back);
            }

            I::ForEach { lanes, skip } => {
                let lanes = needed!(lanes);
                waiting =
                    lanes.iter().rfold(0, |waiting, &lanes| waiting << 1 | u32::from(lanes != 0));
                sweep.pass = waiting.trailing_zeros() as usize;
                skip_if!(waiting == 0, skip);
            }
            I::All { to, terms } => sweep.set_masks(to, sweep.all(terms, [!0; P])),
            I::SmallLess { to, a, b } => {
                let (a, b) = (sweep.small(a), sweep.small(b));
                sweep.set_masks(to, passes!(|p| l.small_less(a[p], b[p])));
            }
            I::SmallEqual { to, a, b } => {
                let (a, b) = (sweep.small(a), sweep.small(b));
                sweep.set_masks(to, passes!(|p| l.small_equal(a[p], b[p])));
            }
            I::SmallSelect { to, mask, set, clear } => {
                let (mask, set, clear) =
                    (sweep.literals(mask), sweep.small(set), sweep.small(clear));
                sweep.set_smalls(to, passes!(|p| l.small_select(mask[p], set[p], clear[p])));
            }
            I::SmallStore { to, from } => sweep.set_smalls(to, sweep.small(from)),
            I::Count { to, wanted, among } => {
                let (wanted, mut count) = (l.small_splat(*wanted), [l.small_splat(0); P]);
                for slot in among {
                    let smalls = sweep.smalls(slot);
                    count = passes!(|p| l.small_count(count[p], smalls[p], wanted));
                }
                sweep.set_smalls(to, count);
            }
            I::Tally { to, masks } => {
                let (minus_one, mut count) = (l.small_splat(-1), [l.small_splat(0); P]);
                for mask in masks {
                    let mask = sweep.literals(mask);
                    count = passes!(|p| l.small_select(
                        mask[p],
                        l.small_sub(count[p], minus_one),
                        count[p]
                    ));
                }
                sweep.set_smalls(to, count);
            }

            I::Guard { to, terms, skip } => {
                let within = sweep.all(terms, open);
                sweep.set_masks(to, within);
                skip_if!(!any(&within), skip);
            }
            I::Reach { terms, skip } => {
                fired = sweep.all(terms, open);
                skip_if!(!any(&fired), skip);
            }
            I::Fire { terms, skip } => {
                fired = sweep.all(terms, open);
                open = passes!(|p| open[p] & !fired[p]);
                skip_if!(!any(&fired), skip);
            }
            I::FireSmall { terms, to, from } => {
                let fired = sweep.all(terms, open);
                if P == 1 || any(&fired) {
                    open = passes!(|p| open[p] & !fired[p]);
                    sweep.blend_smalls(to, fired, from);
                }
            }
            I::Decided { skip } => skip_if!(!any(&open), skip),
            I::Finally {} => fired = live,
            I::SmallWrite { to, from } => sweep.blend_smalls(to, fired, from),
            I::Raise { flag, terms } => sweep.raise(flag, sweep.all(terms, fired)),
        }
    }
}

#[cold]
#[inline(never)]
fn remainders(values: &mut [f64], divisor: f64) {
    values.iter_mut().for_each(|value| *value = Function::Remainder.apply(&[*value, divisor]));
}

#[inline(always)]
fn call<L: Lanes, const V: usize, const P: usize>(
    sweep: &Sweep<L, V, P>,
    function: Function,
    arguments: &[Real],
    lanes: u64,
    values: &mut [f64; BLOCK],
) {
    by_lane(sweep, arguments, lanes, values, |_, arguments| function.apply(arguments));
}

#[inline(always)]
fn draw<L: Lanes, const V: usize, const P: usize>(
    sweep: &Sweep<L, V, P>,
    (distribution, site, cells): (Distribution, u32, &Slot),
    arguments: &[Real],
    moment: &Moment,
    lanes: u64,
    values: &mut [f64; BLOCK],
) {
    let cells = sweep.reals(cells);
    by_lane(sweep, arguments, lanes, values, |lane, arguments| {
        distribution.sample(arguments, &mut Stream::new(moment.key, read(cells, lane), site))
    });
}

#[inline(always)]
fn by_lane<L: Lanes, const V: usize, const P: usize>(
    sweep: &Sweep<L, V, P>,
    arguments: &[Real],
    lanes: u64,
    values: &mut [f64; BLOCK],
    compute: impl Fn(usize, &[f64]) -> f64,
) {
    let mut numbers = [0.0; Function::MOST_ARGUMENTS];
    let numbers = &mut numbers[..arguments.len()];
    for lane in bits(lanes) {
        for (number, argument) in numbers.iter_mut().zip(arguments) {
            *number = sweep.lane(argument, lane);
        }
        values[lane] = compute(lane, numbers);
    }
}
