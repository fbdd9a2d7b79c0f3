//! How many steps Time Warp may take beyond what is known to be safe.
//!
//! The window doubles while it holds back speculation that proves right, and halves when rollbacks
//! undo too much of it. At zero the node runs on its senders' promises alone, and tries a
//! speculative step ever more rarely.

const FIRST_SIZE: u64 = 16;
const LARGEST_SIZE: u64 = 1 << 16;
/// Speculation pays if it keeps this many steps for each one undone.
const KEPT_PER_UNDONE: u64 = 4;
const LEAST_PATIENCE: u64 = 4;
const MOST_PATIENCE: u64 = 4096;

#[derive(Clone, Copy)]
pub(crate) struct Window {
    size: u64,
    /// Speculative steps that are neither safe nor undone yet.
    used: u64,
    /// Speculative steps that proved right since the last rollback or growth.
    kept: u64,
    /// The safe steps to take before a closed window opens again.
    patience: u64,
    waited: u64,
}

impl Window {
    pub fn new() -> Self {
        Self { size: FIRST_SIZE, used: 0, kept: 0, patience: LEAST_PATIENCE, waited: 0 }
    }

    /// For a new run, which has no step at risk.
    pub fn emptied(self) -> Self {
        Self { used: 0, ..self }
    }

    /// The speculative steps allowed to a node that wants to take one.
    pub fn ask(&mut self) -> u64 {
        if self.size == 0 {
            if self.waited >= self.patience {
                self.size = 1;
                self.patience = (self.patience * 2).min(MOST_PATIENCE);
            }
        } else if self.used >= self.size && self.kept >= self.size * 2 {
            self.size = (self.size * 2).min(LARGEST_SIZE);
            self.kept = 0;
            if self.size >= FIRST_SIZE {
                self.patience = LEAST_PATIENCE;
            }
        }
        self.size.saturating_sub(self.used)
    }

    /// Whether a GVT round should start, so as to end before the window is full.
    pub fn is_half_used(&self) -> bool {
        self.used * 2 > self.size
    }

    pub fn note_steps(&mut self, steps: u64, speculative: bool) {
        if speculative {
            self.used += steps;
        } else {
            self.waited += steps;
        }
    }

    pub fn note_at_risk(&mut self, steps: u64) {
        self.kept += self.used.saturating_sub(steps);
        self.used = self.used.min(steps);
    }

    pub fn note_rollback(&mut self, undone: u64) {
        self.used = self.used.saturating_sub(undone);
        if undone * KEPT_PER_UNDONE > self.kept + self.used {
            self.size /= 2;
            self.waited = 0;
        }
        self.kept = 0;
    }
}
