//! Data that a model carries for the layers above it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

/// A shared value whose type only the layer that attached it knows.
#[derive(Clone)]
pub(crate) struct Attachment(Arc<dyn Any + Send + Sync>);

impl Attachment {
    pub fn new(value: impl Any + Send + Sync) -> Attachment {
        Attachment(Arc::new(value))
    }

    /// The value, if it is a `T`.
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.downcast_ref()
    }
}

impl fmt::Debug for Attachment {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Attachment")
    }
}
