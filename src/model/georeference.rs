//! Where a space lies on a map. `raster` reads, compares and writes these.

use std::collections::BTreeMap;

/// The place of a grid whose rows run from north to south, in its projection's units.
#[derive(Clone, Debug, PartialEq)]
pub struct Georeference {
    /// The x of the outer edge of the first column.
    pub west: f64,
    /// The y of the outer edge of the first row.
    pub north: f64,
    /// The extent of a cell along x.
    pub cell_width: f64,
    /// The extent of a cell along y.
    pub cell_height: f64,
    /// What x and y mean, as far as the file says.
    pub projection: Projection,
}

/// A projection in the form in which it was read, so that a file of that kind gets it back whole.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Projection {
    pub(crate) keys: GeoKeys,
    /// Well-known text, as in a `.prj` file.
    pub(crate) text: Option<String>,
}

/// A GeoTIFF's geo-keys, by their numbers.
pub(crate) type GeoKeys = BTreeMap<u16, GeoKey>;

/// The value of a geo-key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum GeoKey {
    Code(u16),
    Numbers(Vec<f64>),
    Text(String),
}
