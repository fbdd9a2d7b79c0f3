//! Which of a stretch's values are in the processor's registers.
//!
//! A value's slot is its home, which it reaches only if it outlives the stretch or has to make
//! room. The value that makes room is the one that is read last.

use foldhash::{HashMap, HashSet};

use super::assembler::Operand;
use super::vectors::{Vector, Vectors};
use crate::program::instruction::Instruction as I;
use crate::program::operand::{Class, Real, Slot};

/// What the lines of a stretch do with one slot, in order.
#[derive(Default)]
struct Uses {
    reads: Vec<usize>,
    writes: Vec<usize>,
}

struct Held {
    slot: Slot,
    vector: Vector,
    /// Whether the slot has the value too.
    is_home: bool,
}

pub(super) struct Cache<'a> {
    pub vectors: Vectors<'a>,
    uses: HashMap<Slot, Uses>,
    /// The slots that the rest of the `ForEach` names.
    named_later: HashSet<Slot>,
    held: Vec<Held>,
    /// The registers that the present line works with.
    busy: Vec<Vector>,
    line: usize,
}

impl<'a> Cache<'a> {
    pub fn new(vectors: Vectors<'a>, code: &[I], later: &[I]) -> Cache<'a> {
        let (mut uses, mut named_later) = (HashMap::<_, Uses>::default(), HashSet::default());
        for (line, instruction) in code.iter().enumerate() {
            if !matches!(instruction, I::Store { .. }) {
                let read = &mut |slot: &mut Slot| uses.entry(*slot).or_default().reads.push(line);
                instruction.clone().visit_slots(read);
            }
            if let I::Store { to }
            | I::Write { to }
            | I::AddTo { total: to }
            | I::TakeFrom { total: to } = instruction
            {
                uses.entry(*to).or_default().writes.push(line);
            }
        }
        for instruction in later {
            instruction.clone().visit_slots(&mut |slot| _ = named_later.insert(*slot));
        }
        Cache { vectors, uses, named_later, held: Vec::new(), busy: Vec::new(), line: 0 }
    }

    /// Ends a line. `acc` stays in its register.
    pub fn advance(&mut self, acc: Vector) {
        self.line += 1;
        let mut held = std::mem::take(&mut self.held);
        held.retain(|held| self.next_read(held.slot, self.line).is_some());
        (self.held, self.busy) = (held, vec![acc]);
    }

    /// The first line from `first` on that reads the value which a slot has before that one.
    fn next_read(&self, slot: Slot, first: usize) -> Option<usize> {
        let Uses { reads, writes } = &self.uses[&slot];
        let next = |lines: &[usize]| lines.get(lines.partition_point(|&at| at < first)).copied();
        next(reads).filter(|&read| next(writes).is_none_or(|write| read <= write))
    }

    fn unused(&self) -> Option<Vector> {
        let is_held = |vector: &Vector| self.held.iter().any(|held| held.vector == *vector);
        self.vectors.free().find(|vector| !self.busy.contains(vector) && !is_held(vector))
    }

    /// A register for a new value.
    pub fn fresh(&mut self) -> Vector {
        let vector = self.unused().unwrap_or_else(|| self.make_room());
        self.busy.push(vector);
        vector
    }

    fn make_room(&mut self) -> Vector {
        let next_read = |vector: &Vector| {
            let held = self.held.iter().filter(|held| held.vector == *vector);
            held.map(|held| self.next_read(held.slot, self.line)).min()
        };
        let idle = self.vectors.free().filter(|vector| !self.busy.contains(vector));
        let vector = idle.max_by_key(next_read).expect("no line needs all the registers");
        for held in self.held.extract_if(.., |held| held.vector == vector) {
            if !held.is_home {
                self.vectors.store(held.slot, vector);
            }
        }
        vector
    }

    fn find(&self, slot: Slot) -> Option<Vector> {
        self.held.iter().find(|held| held.slot == slot).map(|held| held.vector)
    }

    /// A value in a register, which the caller must not change.
    pub fn vector(&mut self, real: Real) -> Vector {
        let found = match real {
            Real::Slot(slot) => self.find(slot),
            Real::Constant(value) => self.vectors.resident(value.to_bits()),
        };
        if let Some(vector) = found {
            self.busy.push(vector);
            return vector;
        }
        let vector = self.fresh();
        let from = match real {
            Real::Slot(slot) => {
                self.held.push(Held { slot, vector, is_home: true });
                self.vectors.assembler.slot(slot)
            }
            Real::Constant(value) => self.vectors.assembler.constant(value.to_bits()),
        };
        self.vectors.load(vector, from);
        vector
    }

    /// A value where it is, unless it will be read again and there is a register to spare.
    pub fn operand(&mut self, real: Real) -> Operand {
        let slot = match real {
            Real::Slot(slot) => slot,
            Real::Constant(value) => return self.vectors.constant(value),
        };
        let is_worth_loading =
            || self.next_read(slot, self.line + 1).is_some() && self.unused().is_some();
        if self.find(slot).is_some() || is_worth_loading() {
            let vector = self.vector(real);
            self.vectors.register(vector)
        } else {
            self.vectors.assembler.slot(slot)
        }
    }

    /// The last thing that a line does.
    pub fn store(&mut self, slot: Slot, vector: Vector) {
        let outlives = slot.class != Class::Scratch || self.named_later.contains(&slot);
        let is_home = outlives && self.uses[&slot].writes.last() == Some(&self.line);
        if is_home {
            self.vectors.store(slot, vector);
        }
        self.held.retain(|held| held.slot != slot);
        self.held.push(Held { slot, vector, is_home });
    }
}
