//! Changes to a finished list of instructions.

use super::instruction::Instruction as I;
use super::operand::Real;

/// Keeps the instructions that `keep` wants, given each one's line. Labels follow.
pub(crate) fn retain(code: &mut Vec<I>, mut keep: impl FnMut(usize, &I) -> bool) {
    let mut new_lines = vec![0];
    code.retain(|instruction| {
        let line = new_lines.len() - 1;
        let is_kept = keep(line, instruction);
        new_lines.push(new_lines[line] + u32::from(is_kept));
        is_kept
    });
    code.iter_mut()
        .filter_map(I::label_mut)
        .for_each(|label| label.0 = new_lines[label.0 as usize]);
}

/// Makes one instruction of common pairs, since reaching one costs as much as running it. No
/// label leads between two instructions for a pass.
pub(super) fn fuse_pairs(code: &mut Vec<I>) {
    let mut is_fused = vec![false; code.len()];
    for second in 1..code.len() {
        if !is_fused[second - 1]
            && let Some(fused) = fuse(&code[second - 1], &code[second])
        {
            (code[second - 1], is_fused[second]) = (fused, true);
        }
    }
    retain(code, |line, _| !is_fused[line]);
}

fn fuse(first: &I, second: &I) -> Option<I> {
    use Real::Slot;
    Some(match (first, second) {
        (&I::Load { from: Slot(a) }, &I::Add { other: Slot(b) }) => I::Sum { a, b },
        (&I::Load { from: Slot(a) }, &I::Sub { other: Slot(b) }) => I::Difference { a, b },
        (&I::Add { other: Slot(total) }, &I::Store { to }) if to == total => I::AddTo { total },
        (&I::SubFrom { other: Slot(total) }, &I::Store { to }) if to == total => {
            I::TakeFrom { total }
        }
        _ => return None,
    })
}
