//! What is simulated: cell spaces and atomic models, joined by direct links.

mod attachment;
mod flatten;
mod georeference;
mod ids;
pub mod limits;
mod network;
mod numbers;
mod parse_error;
mod rule;
mod shape;
mod space;
mod space_info;
mod time;
mod value;

pub(crate) use attachment::Attachment;
pub use flatten::*;
pub use georeference::*;
pub use ids::*;
pub use network::*;
pub use numbers::*;
pub use parse_error::*;
pub use rule::*;
pub use shape::*;
pub use space::*;
pub use space_info::*;
pub use time::*;
pub use value::*;

/// A model that is ready to run.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(crate) network: std::sync::Arc<Network>,
    /// What the loader keeps of the files, if the model came from text.
    pub(crate) provenance: Option<Attachment>,
}

impl Model {
    /// The flattened parts of the model.
    #[doc(hidden)]
    pub fn network(&self) -> &Network {
        &self.network
    }
}
