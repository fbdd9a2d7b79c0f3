//! Models of which a process holds only its own share of the large rasters and maps.
//!
//! Which cells are a node's depends on the model. So it is loaded once without those numbers, and
//! again with the node's. The files stay on the disk meanwhile.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::sources::Sources;
use super::{Bundle, LoadError, LoadOptions, load};
use crate::model::{BaseValues, Model, Region, Selection, SpaceId};

/// Whose first values a load keeps.
pub(super) enum Share {
    Whole,
    /// By the name of the space. One that is not listed has none.
    Cells(BTreeMap<String, Selection>),
}

impl Share {
    pub fn none() -> Share {
        Share::Cells(BTreeMap::new())
    }

    pub fn of(&self, space: &str) -> Selection {
        match self {
            Share::Whole => Selection::all(),
            Share::Cells(spaces) => spaces.get(space).cloned().unwrap_or_else(Selection::none),
        }
    }
}

impl Model {
    /// It cannot be run until it has its share, by [`Model::with_cells`].
    pub(crate) fn load_outline(path: &Path, options: &LoadOptions) -> Result<Model, LoadError> {
        let sources = Sources::on_disk(path.parent().unwrap_or(Path::new("")), Vec::new());
        load(sources.in_place(), path, options, &Share::none())
    }

    /// Likewise, from what an earlier load kept.
    pub(crate) fn outline_from(bundle: &Bundle) -> Result<Model, LoadError> {
        reload(bundle, &Share::none())
    }

    /// The same model, with at least the first values of these boxes of each space.
    pub(crate) fn with_cells(
        &self,
        boxes: impl Fn(SpaceId) -> Vec<Region>,
    ) -> Result<Model, LoadError> {
        let spaces = &self.network().spaces;
        let mut layers = spaces.iter().flat_map(|space| space.ports.iter().chain(&space.variables));
        if !layers
            .any(|layer| matches!(&layer.first.base, BaseValues::Grid(grid) if !grid.is_whole()))
        {
            return Ok(self.clone());
        }
        let spaces = (0..).map(SpaceId).zip(spaces);
        let shares =
            spaces.map(|(id, space)| (space.name.clone(), Selection::of(&space.shape, &boxes(id))));
        let mut model = reload(self.bundle(), &Share::Cells(shares.collect()))?;
        // A run may have added to these.
        let network = Arc::make_mut(&mut model.network);
        network.measures.clone_from(&self.network.measures);
        for (space, own) in network.spaces.iter_mut().zip(&self.network.spaces) {
            space.derived.clone_from(&own.derived);
        }
        Ok(model)
    }
}

pub(super) fn reload(bundle: &Bundle, share: &Share) -> Result<Model, LoadError> {
    load(Sources::stored(bundle.files.clone()), Path::new(""), &bundle.options, share)
}
