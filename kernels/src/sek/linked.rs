//! A program that is ready to run, and the choice of when to make its machine code.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};

use super::routines::Window;
use crate::Isa;
use crate::native::{self, Division, Executable};
use crate::program::form::Stage;
use crate::program::{Layout, Stages};

/// Making machine code takes about as long as interpreting this many instructions for a block, and
/// then [`BLOCKS_TO_REPAY`] for each of the program's.
const FIXED_COST: usize = 8_000;
const BLOCKS_TO_REPAY: usize = 100;

/// How the loops of a program are run. The results are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    /// By the interpreter, until they have done enough work to repay machine code.
    #[default]
    Adaptive,
    /// By the interpreter alone.
    Interpreter,
    /// As machine code from the first run, if the instruction set and the system allow it.
    MachineCode,
}

/// A program fitted to a [`Placement`](crate::program::Placement), ready to [run](super::run).
pub struct Linked {
    pub(super) isa: Isa,
    pub(super) stages: Arc<Stages>,
    pub(super) layout: Layout,
    /// For each stage. It is empty but for a total.
    pub(super) windows: Vec<Window>,
    /// How many more live blocks are interpreted.
    patience: AtomicUsize,
    /// With short divisions, and with exact ones once those have underflowed.
    code: [OnceLock<Option<Executable>>; 2],
    has_underflowed: AtomicBool,
}

const _: () = {
    const fn is_shared<T: Send + Sync>() {}
    is_shared::<(crate::program::Program, Linked)>();
};

impl Linked {
    pub(crate) fn new(isa: Isa, stages: Arc<Stages>, layout: Layout, backend: Backend) -> Linked {
        let length =
            |stage: &Stage| if let Stage::Loop(stage) = stage { stage.code.len() } else { 0 };
        let patience = match backend {
            Backend::Adaptive => {
                BLOCKS_TO_REPAY + FIXED_COST / (1 + stages.list.iter().map(length).sum::<usize>())
            }
            Backend::Interpreter | Backend::MachineCode => 0,
        };
        let code =
            || if backend == Backend::Interpreter { OnceLock::from(None) } else { OnceLock::new() };
        Linked {
            isa,
            windows: stages.list.iter().map(|stage| Window::new(stage, &layout)).collect(),
            stages,
            layout,
            patience: patience.into(),
            code: [code(), code()],
            has_underflowed: false.into(),
        }
    }

    /// Whether machine code has run its loops.
    pub fn has_machine_code(&self) -> bool {
        self.code.iter().any(|code| matches!(code.get(), Some(Some(_))))
    }

    /// The code to run these lanes with, if any.
    #[inline(always)]
    pub(super) fn machine_code(&self, live: &[u64]) -> Option<&Executable> {
        let is_exact = self.has_underflowed.load(Relaxed);
        self.code[usize::from(is_exact)].get().or_else(|| self.consider(live, is_exact))?.as_ref()
    }

    #[cold]
    fn consider(&self, live: &[u64], is_exact: bool) -> Option<&Option<Executable>> {
        // Threads may lose each other's counts, which only puts the machine code off a little.
        let blocks = 1 + live.iter().filter(|&&mask| mask != 0).count();
        let patience = self.patience.load(Relaxed).saturating_sub(blocks);
        self.patience.store(patience, Relaxed);
        let division = if is_exact { Division::Exact } else { Division::Short };
        let compile = || native::compile(self.isa, &self.stages, &self.layout, division);
        (patience == 0).then(|| self.code[usize::from(is_exact)].get_or_init(compile))
    }

    /// Numbers that have been tiny once tend to be so again.
    pub(super) fn note_underflow(&self) {
        self.has_underflowed.store(true, Relaxed);
    }

    /// Gives it machine code that uses only the least of its instruction set.
    #[cfg(test)]
    pub(crate) fn without_extensions(self) -> Linked {
        let code = native::compile_without_extensions(self.isa, &self.stages, &self.layout);
        Linked { code: [code.into(), OnceLock::new()], ..self }
    }
}
