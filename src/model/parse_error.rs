//! Why a piece of text is no time or no value.

use std::fmt;

/// Why a piece of text is no [`Time`](super::Time) or no [`Value`](super::Value).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError(pub(crate) String);

impl fmt::Display for ParseError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for ParseError {}
