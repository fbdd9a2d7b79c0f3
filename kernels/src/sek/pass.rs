//! What each instruction for a pass does.

use super::sweep::Sweep;
use super::{Moment, Script};
use crate::block::{BLOCK, bits};
use crate::divisor::EXACT_REMAINDER;
use crate::function::Function;
use crate::program::instruction::Instruction as I;
use crate::program::operand::{Real, Slot};
use crate::random::{DrawKey, Draws, Stream};
use crate::simd::{Joined, Lanes, read, write};

/// Runs the lines of a `ForEach` for the sweep's present pass, in which `needed` lanes count.
#[inline(always)]
pub(super) fn interpret<L: Lanes, const V: usize, const P: usize>(
    sweep: &mut Sweep<L, V, P>,
    code: &[I],
    needed: u64,
    script: &Script,
    moment: &Moment,
) {
    let l = sweep.lanes;
    let mut acc = [l.splat(0.0); V];
    // Else the compiler prepares for every instruction that reads it, at the start of every pass.
    let needed = || std::hint::black_box(needed);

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
        (|$a:ident, $v:ident| $bits:expr) => {{
            let mut mask = Joined::<L>::EMPTY;
            each!(|$v| {
                let $a = acc[$v];
                mask.push($bits);
            });
            mask.finish(V)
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

    for instruction in code {
        match instruction {
            I::Load { from } => each!(|v, b = from| acc[v] = b),
            I::Widen { from } => {
                let smalls = sweep.small_bytes(from);
                each!(|v| acc[v] = l.widen(&smalls[v * L::REALS..]));
            }
            I::Time {} => match &script.moments {
                Some([times, _]) => each!(|v| acc[v] = read(sweep.reals(times), v)),
                None => each!(|v| acc[v] = l.splat(moment.time)),
            },
            I::Store { to } => {
                let bytes = sweep.reals_mut(to);
                each!(|v| write(bytes, v, acc[v]));
            }
            I::Narrow { to } => {
                let smalls = sweep.small_bytes(to);
                each!(|v| l.narrow(acc[v], &mut smalls[v * L::REALS..]));
            }

            I::Sum { a, b } => {
                let (a, b) = (sweep.reals(a), sweep.reals(b));
                each!(|v| acc[v] = l.add(read(a, v), read(b, v)));
            }
            I::Difference { a, b } => {
                let (a, b) = (sweep.reals(a), sweep.reals(b));
                each!(|v| acc[v] = l.sub(read(a, v), read(b, v)));
            }
            I::AddTo { total } => {
                let total = sweep.reals_mut(total);
                each!(|v| acc[v] = l.add(acc[v], read(total, v)));
                each!(|v| write(total, v, acc[v]));
            }
            I::TakeFrom { total } => {
                let total = sweep.reals_mut(total);
                each!(|v| acc[v] = l.sub(read(total, v), acc[v]));
                each!(|v| write(total, v, acc[v]));
            }
            I::Add { other } => map!(|a, b = other| l.add(a, b)),
            I::AddSmalls { other } => {
                let smalls = sweep.small_bytes(other);
                each!(|v| acc[v] = l.add(acc[v], l.widen(&smalls[v * L::REALS..])));
            }
            I::Sub { other } => map!(|a, b = other| l.sub(a, b)),
            I::SubFrom { other } => map!(|a, b = other| l.sub(b, a)),
            I::Mul { other } => map!(|a, b = other| l.mul(a, b)),
            I::Div { other } => map!(|a, b = other| l.div(a, b)),
            I::DivBy { divisor } => {
                let zero = l.splat(0.0);
                // Several side by side hide the latency of each.
                let mut tiny = [zero; 3];
                each!(|v| tiny[v % 3] = l.with_tiny(tiny[v % 3], acc[v]));
                if l.less(zero, l.abs(l.bit_or(l.bit_or(tiny[0], tiny[1]), tiny[2]))) == 0 {
                    map!(|a| l.quotient(a, divisor));
                } else {
                    map!(|a| l.div(a, l.splat(divisor.value)));
                }
            }
            I::DivInto { other } => map!(|a, b = other| l.div(b, a)),
            // One of the two orders gives the NaN, if there is one, and no bits can undo a NaN.
            I::Min { other } => map!(|a, b = other| l.bit_or(l.lesser(a, b), l.lesser(b, a))),
            I::Max { other } => map!(|a, b = other| l.bit_or(l.greater(a, b), l.greater(b, a))),
            I::Remainder { divisor } => {
                let (b, mut largest) = (l.splat(divisor.value), l.splat(0.0));
                each!(|v| largest = l.greater(l.abs(acc[v]), largest));
                if l.less(l.splat(EXACT_REMAINDER), largest) == 0 {
                    // The quotient of a tiny number is cut to 0, however it is rounded.
                    map!(|a| l.sub(a, l.mul(l.trunc(l.quotient(a, divisor)), b)));
                } else {
                    by_lane!(|values| {
                        each!(|v| write(bytemuck::bytes_of_mut(&mut values), v, acc[v]));
                        remainders(&mut values[..V * L::REALS], divisor.value);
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
            I::KeepLess { a, b, wanted, other } => {
                let (a, b) = (sweep.reals(a), sweep.reals(b));
                if *wanted {
                    each!(|v, other = other| acc[v] = l.select_less(read(a, v), read(b, v), acc[v], other));
                } else {
                    each!(|v, other = other| acc[v] = l.select_less(read(a, v), read(b, v), other, acc[v]));
                }
            }
            I::KeepWithin { a, interval, wanted, other } => {
                let (a, bounds) =
                    (sweep.reals(a), [l.splat(interval.low()), l.splat(interval.high())]);
                if *wanted {
                    each!(|v, other = other| acc[v] = l.select_within(read(a, v), bounds, acc[v], other));
                } else {
                    each!(|v, other = other| acc[v] = l.select_within(read(a, v), bounds, other, acc[v]));
                }
            }
            I::Call { function, arguments } => {
                by_lane!(|values| for lane in bits(needed()) {
                    values[lane] = with_arguments(sweep, arguments, lane, |arguments| {
                        function.apply(arguments)
                    });
                });
            }
            I::Random { site, cells } if script.moments.is_some() => {
                by_lane!(|values| for lane in bits(needed()) {
                    values[lane] = own_stream(sweep, script, *site, cells, lane).unit();
                });
            }
            I::Draw { distribution, arguments, site, cells } if script.moments.is_some() => {
                by_lane!(|values| for lane in bits(needed()) {
                    let stream = &mut own_stream(sweep, script, *site, cells, lane);
                    values[lane] = with_arguments(sweep, arguments, lane, |arguments| {
                        distribution.sample(arguments, stream)
                    });
                });
            }
            I::Random { site, cells } => {
                by_lane!(|values| draws(sweep, moment, *site, cells, needed())
                    .first_units(l, &mut values));
            }
            I::Draw { distribution, arguments, site, cells } => by_lane!(|values| {
                draws(sweep, moment, *site, cells, needed()).for_each_stream(l, |lane, stream| {
                    values[lane] = with_arguments(sweep, arguments, lane, |arguments| {
                        distribution.sample(arguments, stream)
                    });
                })
            }),

            I::Less { to, other } => {
                let other = sweep.reals(other);
                sweep.set_mask(to, test!(|a, v| l.less(a, read(other, v))));
            }
            I::Greater { to, other } => {
                let other = sweep.reals(other);
                sweep.set_mask(to, test!(|a, v| l.less(read(other, v), a)));
            }
            I::Within { to, interval } => {
                let (low, high) = (l.splat(interval.low()), l.splat(interval.high()));
                sweep.set_mask(to, test!(|a, v| l.within(a, low, high)));
            }
            I::Equal { to, other } => {
                let (tolerance, other) = (l.splat(script.tolerance), sweep.reals(other));
                let equal = test!(|a, v| {
                    let b = read(other, v);
                    l.within(a, l.sub(b, tolerance), l.add(b, tolerance))
                        | l.is_nan(a) & l.is_nan(b)
                });
                sweep.set_mask(to, equal);
            }

            I::IsSmall { to } => {
                let most = l.splat(i8::MAX.into());
                // The size exceeds its nearest small from below just when the value is a number and no small.
                let misfits = test!(|a, v| l.less(l.lesser(l.floor(l.abs(a)), most), l.abs(a)));
                sweep.set_mask(to, !misfits);
            }
            I::Join { to, masks } => {
                sweep.set_mask(to, masks.iter().fold(!0, |all, mask| all & sweep.literal(mask)));
            }
            I::Write { to } => {
                let (bytes, needed) = (sweep.reals_mut(to), needed());
                each!(|v| write(
                    bytes,
                    v,
                    l.select(needed >> (v * L::REALS), acc[v], read(bytes, v))
                ));
            }
            I::Native { stretch } => {
                let stretches = script.stretches.expect("a script has the stretches that it names");
                sweep.run_stretch(stretches, *stretch as usize, needed(), moment.time);
                // No later line reads it, and now the call need not save it.
                acc = [l.splat(0.0); V];
            }
            _ => unreachable!("a `ForEach` holds only instructions for a pass"),
        }
    }
}

/// The stream of a lane that has a key of its own.
#[inline(always)]
fn own_stream<L: Lanes, const V: usize, const P: usize>(
    sweep: &Sweep<L, V, P>,
    script: &Script,
    site: u32,
    cells: &Slot,
    lane: usize,
) -> Stream {
    let key = script.moments.map_or(0, |[_, keys]| read(sweep.reals(&keys), lane));
    Stream::new(DrawKey(key), read(sweep.reals(cells), lane), site)
}

#[cold]
#[inline(never)]
fn remainders(values: &mut [f64], divisor: f64) {
    values.iter_mut().for_each(|value| *value = Function::Remainder.apply(&[*value, divisor]));
}

#[inline(always)]
fn draws<'a, L: Lanes, const V: usize, const P: usize>(
    sweep: &'a Sweep<L, V, P>,
    moment: &Moment,
    site: u32,
    cells: &Slot,
    lanes: u64,
) -> Draws<'a> {
    Draws { key: moment.key, site, cells: bytemuck::cast_slice(sweep.reals(cells)), lanes }
}

#[inline(always)]
fn with_arguments<L: Lanes, const V: usize, const P: usize>(
    sweep: &Sweep<L, V, P>,
    arguments: &[Real],
    lane: usize,
    compute: impl FnOnce(&[f64]) -> f64,
) -> f64 {
    let mut numbers = [0.0; Function::MOST_ARGUMENTS];
    for (number, argument) in numbers.iter_mut().zip(arguments) {
        *number = sweep.lane(argument, lane);
    }
    compute(&numbers[..arguments.len()])
}
