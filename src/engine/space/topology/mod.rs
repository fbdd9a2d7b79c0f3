//! Who neighbours whom: where cells lie in memory, whom an emission wakes, and which cells have
//! ghosts across a wrapped border or on another node.

mod boxes;
mod ghosts;
mod lattice;
mod site;
mod stencil;
mod territory;

pub(crate) use boxes::Boxes;
pub(super) use ghosts::{Destination, Ghosts, Mirror, images};
pub(super) use lattice::{Lattice, MOST_LAYERS};
pub(super) use site::{Block, Lanes, Site, Tile};
pub(super) use stencil::{Dilation, Stencil};
pub(super) use territory::stretched;
pub(crate) use territory::{NodeId, Territory};
