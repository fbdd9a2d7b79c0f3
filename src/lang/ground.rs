//! What a space's georeference says of the ground: `cellsize`, `north`, and the cell at a point.

use std::cell::OnceCell;
use std::rc::Rc;

use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::sections::Section;
use crate::model::{CellSpace, Georeference, Shape, Tiling, parse_number};
use crate::raster::Crs;

/// How far, as a share, the sides of a cell may differ.
const UNEVENNESS: f64 = 0.01;
/// How far a metre on the map may be from one on the ground.
const DISTORTION: f64 = 0.03;

const RESAMPLE: &str =
    "`gdalwarp -t_srs CRS -tr 30 30` gives square cells in a projection such as UTM";

/// A space, as it lies on a map if it does.
#[derive(Clone)]
pub(super) struct Ground {
    pub shape: Shape,
    pub georeference: Option<Georeference>,
    /// The value of the key `cellsize`.
    cell_size: Option<f64>,
    tiling: Tiling,
    crs: OnceCell<Rc<Result<Crs, String>>>,
}

/// The value of the key `cellsize`, which earlier releases passed over.
pub(super) fn cell_size_key<'a>(loader: &mut Loader<'a>, section: &Section<'a>) -> Option<f64> {
    let size = loader.single(section, "cellsize", |cursor| {
        let word = cursor.word();
        let size = parse_number(word).ok().filter(|&size| size > 0.0);
        size.ok_or_else(|| Problem::new(word, "`cellsize` is a number of metres, above 0"))
    });
    size.map_err(|problem| loader.warning(problem.help("the key is ignored"))).ok().flatten()
}

impl Ground {
    pub fn new(
        shape: Shape,
        georeference: Option<Georeference>,
        cell_size: Option<f64>,
        tiling: Tiling,
    ) -> Ground {
        Ground { shape, georeference, cell_size, tiling, crs: OnceCell::new() }
    }

    pub fn of(space: &CellSpace) -> Ground {
        Ground::new(space.shape.clone(), space.georeference.clone(), space.cell_size, space.tiling)
    }

    /// The georeference, for the text `at` that needs one.
    pub fn place<'a>(&self, at: &'a str) -> Parsed<'a, &Georeference> {
        self.georeference.as_ref().ok_or_else(|| {
            Problem::new(at, format_args!("`{at}` needs a space that lies on a map"))
                .help("a `raster` from a GeoTIFF or an `.asc` file puts it on one")
        })
    }

    /// The map's coordinate system, for the text `at` that needs one.
    pub fn crs<'a>(&self, at: &'a str) -> Parsed<'a, &Crs> {
        let projection = &self.place(at)?.projection;
        self.crs.get_or_init(|| Rc::new(Crs::new(projection))).as_ref().as_ref().map_err(|cause| {
            Problem::new(
                at,
                format_args!("`{at}` needs the projection of the rasters, but {cause}"),
            )
            .help("`gdal_translate -a_srs EPSG:CODE` names a raster's projection")
        })
    }

    /// The rows and columns of a space that has a georeference.
    pub fn size(&self) -> [i64; 2] {
        match self.shape.0[..] {
            [rows, columns, ..] => [rows, columns],
            _ => [1, self.shape.0[0]],
        }
    }

    /// The x and y of the north-west corner, and those of the south-east one.
    pub fn corners(&self, place: &Georeference) -> [[f64; 2]; 2] {
        let [rows, columns] = self.size().map(|length| length as f64);
        let (east, south) =
            (place.west + columns * place.cell_width, place.north - rows * place.cell_height);
        [[place.west, place.north], [east, south]]
    }

    fn centre(&self, place: &Georeference) -> [f64; 2] {
        let [[west, north], [east, south]] = self.corners(place);
        [west.midpoint(east), north.midpoint(south)]
    }

    /// Whether the rasters' cells are squares, or spaced as hexagons are.
    pub fn has_regular_cells(&self) -> bool {
        let row = if self.tiling == Tiling::Hexagons { Tiling::HEXAGON_ROW } else { 1.0 };
        let is_regular =
            |it: &Georeference| (it.cell_height / (row * it.cell_width) - 1.0).abs() <= UNEVENNESS;
        self.georeference.as_ref().is_none_or(is_regular)
    }

    /// The value of `cellsize` or `north`, if the word is one of those.
    pub fn constant<'a>(
        &self,
        word: &'a str,
        warnings: &mut Vec<Problem<'a>>,
    ) -> Parsed<'a, Option<f64>> {
        match word {
            "cellsize" => self.cell_size(word, warnings).map(Some),
            "north" => self.north(word, warnings).map(Some),
            _ => Ok(None),
        }
    }

    /// With a warning of what is `assumed`, if the rasters name a system that cannot be computed.
    fn known_crs<'a>(
        &self,
        at: &'a str,
        assumed: &str,
        warnings: &mut Vec<Problem<'a>>,
    ) -> Option<&Crs> {
        self.georeference.as_ref().filter(|it| !it.projection.is_unknown())?;
        self.crs(at).map_err(|problem| warnings.push(problem.instead(assumed))).ok()
    }

    fn cell_size<'a>(&self, at: &'a str, warnings: &mut Vec<Problem<'a>>) -> Parsed<'a, f64> {
        let Some(place) = &self.georeference else {
            return self.cell_size.ok_or_else(|| {
                Problem::new(at, "the space does not say how large its cells are")
                    .help("give it a georeferenced `raster`, or a key such as `cellsize : 30`")
            });
        };
        let crs = self.known_crs(at, "its unit is taken to be the metre", warnings);
        let looks_like_degrees = || {
            let is_on_globe = |[x, y]: [f64; 2]| x.abs() <= 360.0 && y.abs() <= 90.0;
            place.cell_width < 0.05 && self.corners(place).into_iter().all(is_on_globe)
        };
        let Some(unit) = crs.map_or_else(|| (!looks_like_degrees()).then_some(1.0), Crs::metres)
        else {
            let message = "`cellsize` is in metres, but the cells of the rasters are in degrees";
            return Err(Problem::new(at, message).help(RESAMPLE));
        };
        if self.tiling == Tiling::Squares && !self.has_regular_cells() {
            let (width, height) = (place.cell_width, place.cell_height);
            let message = format_args!("the cells have no one size: they are {width} by {height}");
            return Err(Problem::new(at, message).help(RESAMPLE));
        }
        let scale = crs.and_then(|crs| crs.scale_at(self.centre(place))).unwrap_or(1.0);
        if (scale - 1.0).abs() > DISTORTION {
            let message = format_args!(
                "`cellsize` is measured on the map, where lengths are {scale:.2} times those on the ground"
            );
            warnings.push(Problem::new(at, message).help(RESAMPLE));
        }
        Ok(place.cell_width * unit)
    }

    /// In degrees, clockwise from the top of the map, at its centre.
    fn north<'a>(&self, at: &'a str, warnings: &mut Vec<Problem<'a>>) -> Parsed<'a, f64> {
        let Some(crs) = self.known_crs(at, "north is taken to be at the top", warnings) else {
            return Ok(0.0);
        };
        let angle = crs.north_at(self.centre(self.place(at)?));
        let angle = angle.ok_or_else(|| {
            Problem::new(at, "the map's centre is not on the globe, or at a pole")
        })?;
        // The projections use the system's sines, whose last digits differ between machines.
        Ok((angle * 1000.0).round() / 1000.0)
    }
}
