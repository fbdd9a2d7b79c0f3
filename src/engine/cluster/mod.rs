//! Several nodes that run one model.
//!
//! Each node holds the part that the [`layout`] gives it, and its [`border`] knows what crosses to
//! the others. During a run a [`Process`] presents it to the protocols of `hybrid`, and on the
//! first node an [`OutputMerger`](output_merger::OutputMerger) turns the committed output of all into calls of the observer. Between
//! runs the [`Leader`] on the first node sends each [`request`], and the others [`follow`].
//! Then, too, the [`balance`] may call for a [`migration`] of cells.
//! Threads and MPI ranks differ only in their transport.

mod balance;

mod border;
mod command;
mod cores;
mod fault;
mod followers;
mod layout;
mod leader;
mod member;
mod migration;
mod output_merger;
mod partition;
mod probe;
mod process;
mod record;
mod request;
mod simulated;
mod world;

use std::num::NonZeroU32;

pub use balance::Balance;
pub use hybrid::{Cancellation, Protocol};
pub(crate) use leader::Leader;
pub(crate) use member::follow;
pub use partition::{Partition, PartitionFile};
pub use request::NodeReport;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub use simulated::{Network, SimulatedCluster};
pub(crate) use world::World;

use crate::error::Error;

/// How several nodes work together. None of it changes a result.
#[derive(Clone, Debug)]
pub struct ClusterOptions {
    /// How they keep in step.
    pub protocol: Protocol,
    /// Which holds what.
    pub partition: Partition,
    /// When Time Warp cancels messages.
    pub cancellation: Cancellation,
    /// The rounds from one of Time Warp's save points to the next.
    pub save_every: NonZeroU32,
    /// The bytes of history at which a node waits for the others.
    pub memory_limit: Option<usize>,
    /// Whether cells move from busy nodes to idle ones.
    pub balance: Balance,
}

impl Default for ClusterOptions {
    fn default() -> ClusterOptions {
        ClusterOptions {
            protocol: Protocol::default(),
            partition: Partition::default(),
            cancellation: Cancellation::default(),
            save_every: NonZeroU32::MIN,
            memory_limit: None,
            balance: Balance::Never,
        }
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    append(&mut bytes, value);
    bytes
}

fn append(bytes: &mut Vec<u8>, value: &impl Serialize) {
    *bytes = postcard::to_extend(value, std::mem::take(bytes))
        .expect("these types have known lengths, and a Vec is never full");
}

fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, Error> {
    take(&mut bytes)
}

/// Takes the first value off some bytes.
fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, Error> {
    let value;
    (value, *bytes) = postcard::take_from_bytes(bytes).map_err(|error| Error::Node {
        message: format!("cannot read what another node sent: {error}"),
    })?;
    Ok(value)
}
