//! The part of a model that traces are limited to.

use crate::lang::parse_cells;
use crate::model::{CellIndex, Region, SpaceInfo};
use crate::{LoadError, Model};

/// Boxes of cells, and perhaps the outputs of `[top]`.
#[derive(Clone)]
pub struct Watch {
    /// For each space.
    boxes: Vec<Vec<Region>>,
    /// Whether the outputs of `[top]` are watched.
    pub has_top: bool,
}

impl Watch {
    /// Each text is `top`, a space, a cell or a box. With none, everything is watched.
    pub fn parse(model: &Model, texts: &[String]) -> Result<Watch, LoadError> {
        let spaces = model.network().spaces.iter();
        let at_first =
            spaces.map(|space| Vec::from_iter(texts.is_empty().then(|| space.shape.region())));
        let mut watch = Watch { boxes: at_first.collect(), has_top: texts.is_empty() };
        for text in texts {
            if text.trim().eq_ignore_ascii_case("top") {
                watch.has_top = true;
            } else {
                let (space, region) = parse_cells(model, "--watch", text)?;
                watch.boxes[space.index()].push(region);
            }
        }
        Ok(watch)
    }

    /// Those of one space.
    pub fn boxes(&self, space: SpaceInfo) -> &[Region] {
        &self.boxes[space.index()]
    }

    /// Whether one box covers the space.
    pub fn covers(&self, space: SpaceInfo) -> bool {
        self.boxes(space).iter().any(|region| region.shape().0[..] == *space.shape())
    }

    /// Whether a cell is watched.
    pub fn has(&self, space: SpaceInfo, cell: CellIndex) -> bool {
        let position = space.position(cell);
        self.boxes(space).iter().any(|region| region.contains(&position))
    }
}
