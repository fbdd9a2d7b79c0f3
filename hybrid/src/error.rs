//! How a run or a collective operation fails.

use crate::{Fault, Rank, Stamp};
use serde::{Deserialize, Serialize};
use std::fmt;

/// Every rank gets an error when one does. To give the user one message, print only rank 0's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Error {
    /// The earliest fault that committed, the same on every rank. The nodes are left at no common
    /// stamp, but the cluster can still be used.
    Fault {
        /// Where it happened.
        rank: Rank,
        /// The step that met it.
        stamp: Stamp,
        /// What the node said.
        fault: Fault,
    },
    /// A rank gave up. Every later operation on the cluster fails in the same way.
    Failed {
        /// Which one.
        rank: Rank,
        /// Why.
        message: String,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fault { fault, .. } => f.write_str(&fault.message),
            Self::Failed { rank: Rank::ROOT, message } => f.write_str(message),
            Self::Failed { rank, message } => write!(f, "{rank}: {message}"),
        }
    }
}

impl std::error::Error for Error {}
