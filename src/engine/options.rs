//! How a model is run.

use std::num::NonZeroUsize;

use kernels::Simd;
use kernels::sek::Backend;
use spe_sim::{Buffering, Config, Cores};

use super::cluster::ClusterOptions;
use super::space::{PlanSettings, RunSettings};
use crate::error::Error;

/// How a model is run. Of these, only the seed, the quantum and the tolerance change results.
///
/// ```
/// let mut options = mads::Options::default();
/// options.seed = 7;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Keys every random draw. The default is 0.
    pub seed: u64,
    /// Cells compare their values cut toward zero to a multiple of this, and so emit less often.
    pub quantum: Option<f64>,
    /// Rules take numbers that differ by less than this as equal. The default is 1e-8.
    pub tolerance: f64,
    /// More rounds than this at one time are a fault. The default is 500,000.
    pub round_limit: u32,
    /// The nodes that share the model, each a thread of this process with workers of its own.
    /// The default is 1, which is the fastest way to use one machine for most models.
    pub nodes: NonZeroUsize,
    /// The threads that compute on each node, the caller's included. `None` shares the available
    /// cores among the nodes.
    pub threads: Option<NonZeroUsize>,
    /// Whether each worker keeps to one core, as it does by default. Turn it off when several
    /// simulations run side by side.
    pub pin: bool,
    /// The bytes that each thread computes in. The default is 768 KiB, and it alone grows if the rules need more.
    pub local_store: usize,
    /// The instruction set for rules. `None` is the widest that the processor has.
    pub simd: Option<Simd>,
    /// Whether a worker fetches one batch while it holds another. `None` leaves it to the engine.
    #[doc(hidden)]
    pub double_buffering: Option<bool>,
    /// `Some(0)` has even the smallest work shared among the threads, and taken in patches.
    #[doc(hidden)]
    pub host_cells: Option<usize>,
    /// How several nodes work together.
    #[doc(hidden)]
    pub cluster: ClusterOptions,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            seed: 0,
            quantum: None,
            tolerance: 1e-8,
            round_limit: 500_000,
            nodes: NonZeroUsize::MIN,
            threads: None,
            pin: true,
            local_store: LOCAL_STORE,
            simd: None,
            double_buffering: None,
            host_cells: None,
            cluster: ClusterOptions::default(),
        }
    }
}

const LOCAL_STORE: usize = 768 << 10;
const MAX_THREADS: usize = 1024;
const MAX_LOCAL_STORE: usize = 256 << 20;

impl Options {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let Options { tolerance, local_store, .. } = *self;
        let problem = if !(0.0..f64::INFINITY).contains(&tolerance) {
            format!("the tolerance must be a finite number from 0 up, not {tolerance}")
        } else if let Some(quantum) = self.quantum.filter(|q| !(q.is_finite() && *q > 0.0)) {
            format!("the quantum must be a finite number above 0, not {quantum}")
        } else if let Some(simd) = self.simd.filter(|simd| !simd.is_available()) {
            format!("this processor lacks the instruction set {}", simd.name())
        } else if let Some(threads) = self.threads.filter(|threads| threads.get() > MAX_THREADS) {
            format!("{threads} threads are too many: the limit is {MAX_THREADS}")
        } else if self.nodes.get() > MAX_THREADS {
            format!("{} nodes are too many for one process: the limit is {MAX_THREADS}", self.nodes)
        } else if local_store > MAX_LOCAL_STORE {
            let limit = MAX_LOCAL_STORE >> 20;
            format!("a local store of {local_store} bytes is too large: the limit is {limit} MiB")
        } else if self.round_limit == 0 {
            "the round limit must be at least 1".into()
        } else {
            return Ok(());
        };
        Err(Error::argument(problem))
    }

    pub(super) fn pool_config(&self) -> Config {
        let available = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Config {
            threads: self.threads.unwrap_or_else(available),
            local_store: self.local_store,
            buffering: match self.double_buffering {
                Some(false) => Buffering::Single,
                Some(true) | None => Buffering::Double,
            },
            cores: if self.pin { Cores::All } else { Cores::Unpinned },
        }
    }

    pub(crate) fn plan_settings(&self) -> PlanSettings {
        PlanSettings {
            tolerance: self.tolerance,
            quantum: self.quantum,
            simd: self.simd.unwrap_or_else(Simd::best),
            local_store: self.local_store,
            buffers: if self.double_buffering == Some(false) { 1 } else { 2 },
            store_grows: self.local_store == LOCAL_STORE,
            backend: if self.host_cells == Some(0) {
                Backend::MachineCode
            } else {
                Backend::Adaptive
            },
        }
    }

    pub(crate) fn run_settings(&self) -> RunSettings {
        RunSettings { seed: self.seed, is_forced: self.host_cells == Some(0) }
    }
}
