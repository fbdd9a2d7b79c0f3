//! What each instruction for a sweep does.

use super::sweep::{Sweep, any, occupied, passes};
use super::{Moment, Script, pass};
use crate::block::bits;

use crate::program::instruction::Instruction as I;
use crate::program::operand::{Needed, Range};
use crate::simd::Lanes;

const SHORT_PROGRAM: usize = 32;

/// Returns whether the results stand.
#[inline(always)]
pub(super) fn interpret<L: Lanes, const V: usize, const P: usize>(
    mut sweep: Sweep<L, V, P>,
    script: &Script,
    live: [u64; P],
    moment: &Moment,
) -> bool {
    let l = sweep.lanes;
    let (mut open, mut fired) = (live, live);
    // Each step of a short program fires often, and a branch on that would be mispredicted.
    let never_skips = P == 1 && script.code.len() <= SHORT_PROGRAM;
    let mut line = 0;
    macro_rules! skip_if {
        ($condition:expr, $label:ident) => {
            if $condition {
                line = $label.0 as usize;
            }
        };
    }
    while let Some(instruction) = script.code.get(line) {
        line += 1;
        match instruction {
            I::ForEach { lanes, skip } => {
                let needed = if *lanes == Needed::Fired { fired } else { open };
                let code = &script.code[line..skip.0 as usize];
                for pass in bits(if P == 1 { 1 } else { occupied(&needed) }) {
                    sweep.enter(pass);
                    pass::interpret(&mut sweep, code, needed[pass % P], script, moment);
                }
                line = skip.0 as usize;
            }
            I::All { to, terms } => sweep.set_masks(to, sweep.all(terms, live)),
            I::When { to, interval } => {
                if let Some([slot, _]) = script.moments {
                    let range = Range { slot, interval: *interval, flip: 0 };
                    sweep.set_masks(to, sweep.in_ranges(&[range], live));
                    continue;
                }
                let is_now = (interval.low()..=interval.high()).contains(&moment.time);
                sweep.set_masks(to, [if is_now { !0 } else { 0 }; P]);
            }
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
            I::SmallAdd { to, a, b } => {
                let (a, b) = (sweep.small(a), sweep.small(b));
                sweep.set_smalls(to, passes!(|p| l.small_add(a[p], b[p])));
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
                let (one, mut count) = (l.small_splat(1), [l.small_splat(0); P]);
                for mask in masks {
                    let mask = sweep.literals(mask);
                    count =
                        passes!(|p| l.small_select(mask[p], l.small_add(count[p], one), count[p]));
                }
                sweep.set_smalls(to, count);
            }

            I::Guard { to, terms, skip } => {
                let within = sweep.all(terms, open);
                if any(&within) {
                    sweep.set_masks(to, passes!(|p| open[p] & !within[p]));
                    open = within;
                } else {
                    line = skip.0 as usize;
                }
            }
            I::Release { from } => {
                let aside = sweep.masks(from);
                open = passes!(|p| open[p] | aside[p]);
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
            I::FireSmall { terms, to, from, flag } => {
                let fired = sweep.all(terms, open);
                if P == 1 || any(&fired) {
                    open = passes!(|p| open[p] & !fired[p]);
                    sweep.blend_smalls(to, fired, from);
                    if let Some(flag) = flag {
                        sweep.raise(flag, fired);
                    }
                }
            }
            I::FireReal { terms, to, from, plus, flag } => {
                let fired = sweep.all(terms, open);
                if never_skips || any(&fired) {
                    open = passes!(|p| open[p] & !fired[p]);
                    for pass in bits(if P == 1 { 1 } else { occupied(&fired) }) {
                        sweep.enter(pass);
                        sweep.blend_sum(to, fired[pass % P], from, *plus);
                    }
                    if let Some(flag) = flag {
                        sweep.raise(flag, fired);
                    }
                }
            }
            I::Decided { skip } => skip_if!(!any(&open), skip),
            I::Finally {} => fired = live,
            I::SmallWrite { to, from } => sweep.blend_smalls(to, fired, from),
            I::Raise { flag, terms } => sweep.raise(flag, sweep.all(terms, fired)),
            _ => unreachable!("instructions for a pass follow a `ForEach`"),
        }
    }
    sweep.stands
}
