//! What is simulated: cell spaces and atomic models, joined by direct links.

mod attachment;
mod flatten;
mod georeference;
mod ids;
pub mod limits;
mod measure;
mod network;
mod number_text;
mod numbers;
mod parse_error;
mod rule;
mod rule_tree;
mod series;
mod shape;
mod space;
mod space_info;
mod spelling;
mod time;
mod value;

pub(crate) use attachment::Attachment;
pub use flatten::*;
pub use georeference::*;
pub use ids::*;
pub use measure::*;
pub use network::*;
pub(crate) use number_text::*;
pub use numbers::*;
pub use parse_error::*;
pub use rule::*;
pub use series::*;
pub use shape::*;
pub use space::*;
pub use space_info::*;
pub(crate) use spelling::{closest, same_name};
pub use time::*;
pub use value::*;

/// A model that is ready to run.
#[derive(Clone, Default)]
pub struct Model {
    pub(crate) network: std::sync::Arc<Network>,
    /// What the loader keeps of the files, if the model came from text.
    pub(crate) provenance: Option<Attachment>,
    /// What the engine has compiled for it, which later runs and clones share.
    pub(crate) plans: std::sync::Arc<std::sync::Mutex<Option<Attachment>>>,
}

impl Model {
    /// The flattened parts of the model.
    #[doc(hidden)]
    pub fn network(&self) -> &Network {
        &self.network
    }
}

/// Names the parts. Their rules and first values can be huge, and deep.
impl std::fmt::Debug for Model {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let atomics = self.network.atomics.iter().map(|atomic| &atomic.name);
        out.debug_struct("Model")
            .field("spaces", &Vec::from_iter(self.spaces()))
            .field("atomics", &Vec::from_iter(atomics))
            .finish_non_exhaustive()
    }
}
