//! The part of a model that a map or a picture shows: one layer of one space.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::map::with_suffix;
use crate::Simulation;
use crate::error::quoted_list;
use crate::model::same_name;
use crate::model::{CellIndex, CellSpace, Network, PortId, Position, Shape, SpaceId, Tiling};
use crate::raster::Georeference;

/// The most cells that a search reads at once, so that they stay in the cache.
const MAX_CHUNK: u64 = 1 << 12;

/// Where a view's values come from.
pub trait Cells {
    /// Reads consecutive cells of the view's layer, with NaN for `?`.
    fn read(&self, view: &View, first: CellIndex, out: &mut [f64]);
}

impl Cells for Simulation {
    fn read(&self, view: &View, first: CellIndex, out: &mut [f64]) {
        Simulation::read(self, &view.space_name, &view.layer, first, out)
            .expect("a view names a layer of its model");
    }
}

/// A value for each cell of a space, whichever layer is asked for.
impl Cells for Vec<f64> {
    fn read(&self, _: &View, first: CellIndex, out: &mut [f64]) {
        out.copy_from_slice(&self[first.index()..][..out.len()]);
    }
}

/// One layer of one space, and perhaps one plane of it.
///
/// A plane is the cells that share all coordinates after the second. As rows and columns, a view
/// shows its plane or else the first, and a space of one dimension is a single row.
#[derive(Clone, Debug, PartialEq)]
pub struct View {
    /// The space.
    pub space: SpaceId,
    /// The space's name.
    pub space_name: String,
    /// The name of a port or a derived layer, or that of a variable after a `$`.
    pub layer: String,
    /// The port, if the layer is one.
    pub port: Option<PortId>,
    /// The size of the whole space.
    pub shape: Shape,
    /// Where the space lies on a map.
    pub georeference: Option<Georeference>,
    /// The shape of its cells.
    pub tiling: Tiling,
    /// The plane, counted with the last coordinate fastest.
    pub plane: Option<u64>,
}

impl View {
    /// The views that a user's words ask for: by default, port `out` of the first space.
    pub fn choose(
        network: &Network,
        space: Option<&str>,
        layers: &[String],
        plane: Option<&[i64]>,
    ) -> Result<Vec<View>, String> {
        let id = find_space(network, space)?;
        let offered = View::layers(network, id);
        let space = &network.spaces[id.index()];
        let plane = plane.map(|plane| find_plane(space, plane)).transpose()?;
        let default = ["out".to_owned()];
        let layers = if layers.is_empty() { &default } else { layers };
        let choose = |name: &String| {
            let named = |name: &str| offered.iter().find(|view| same_name(&view.layer, name));
            let view = named(name).or_else(|| named(&format!("${name}"))).ok_or_else(|| {
                let offered = quoted_list(offered.iter().map(|view| &view.layer));
                format!("`{}` has no port or variable `{name}`; it has {offered}", space.name)
            })?;
            Ok(View { plane, ..view.clone() })
        };
        layers.iter().map(choose).collect()
    }

    /// A view of each port, variable and derived layer of a space, in that order.
    pub fn layers(network: &Network, id: SpaceId) -> Vec<View> {
        let space = &network.spaces[id.index()];
        let ports = (0..).zip(&space.ports).map(|(port, it)| (it.name.clone(), Some(PortId(port))));
        let variables = space.variables.iter().map(|it| (format!("${}", it.name), None));
        let derived =
            space.derived.iter().filter(|it| !it.name.is_empty()).map(|it| (it.name.clone(), None));
        let view = |(layer, port)| {
            let (space_name, shape) = (space.name.clone(), space.shape.clone());
            let georeference = space.georeference.clone();
            View {
                space: id,
                space_name,
                layer,
                port,
                shape,
                georeference,
                tiling: space.tiling,
                plane: None,
            }
        };
        ports.chain(variables).chain(derived).map(view).collect()
    }

    /// The same layer in one plane.
    pub fn in_plane(&self, plane: u64) -> View {
        View { plane: Some(plane), ..self.clone() }
    }

    /// The same layer in the plane that it shows as rows and columns.
    pub fn flat(&self) -> View {
        self.in_plane(self.plane.unwrap_or(0))
    }

    /// How many rows a plane has.
    pub fn rows(&self) -> usize {
        if self.shape.0.len() == 1 { 1 } else { self.shape.0[0] as usize }
    }

    /// How many columns a plane has.
    pub fn columns(&self) -> usize {
        self.shape.0[self.shape.0.len().min(2) - 1] as usize
    }

    /// How many planes the space has.
    pub fn planes(&self) -> u64 {
        self.shape.0.iter().skip(2).map(|&length| length as u64).product()
    }

    /// The plane if the view has one, else all of them.
    pub fn chosen_planes(&self) -> Range<u64> {
        self.plane.map_or(0..self.planes(), |plane| plane..plane + 1)
    }

    /// The coordinates that the cells of the plane share, each after a comma.
    pub fn plane_coordinates(&self) -> String {
        let cell = self.shape.position(CellIndex(self.plane.unwrap_or(0)));
        cell.iter().skip(2).map(|coordinate| format!(",{coordinate}")).collect()
    }

    /// Such as `port out` or `variable $age, plane 1`.
    pub fn caption(&self) -> String {
        let kind = match self.port {
            Some(_) => "port",
            None if self.layer.starts_with('$') => "variable",
            None => "layer",
        };
        match self.plane {
            Some(_) if self.planes() > 1 => {
                format!("{kind} {}, plane {}", self.layer, &self.plane_coordinates()[1..])
            }
            _ => format!("{kind} {}", self.layer),
        }
    }

    /// The space's name and the caption.
    pub fn title(&self) -> String {
        format!("{}, {}", self.space_name, self.caption())
    }

    /// The name of this view's file, where one flag writes a file for each of `views`.
    pub fn file_name(&self, path: &Path, views: &[View]) -> PathBuf {
        let bare = self.layer.trim_start_matches('$');
        match views {
            [_] => path.to_owned(),
            _ if self.layer != bare && views.iter().any(|view| view.layer == bare) => {
                with_suffix(path, &format!("{bare}-variable"))
            }
            _ => with_suffix(path, bare),
        }
    }

    /// Whether both show the same port or variable.
    pub fn has_layer_of(&self, other: &View) -> bool {
        self.space == other.space && self.layer == other.layer
    }

    /// Whether any cell of the layer, in any plane, is not `?`. It reads from `start` to the last
    /// cell and then from the first, in growing chunks, and no further than it must.
    pub fn has_value(&self, cells: &dyn Cells, start: CellIndex) -> bool {
        let (mut values, mut chunk) = (Vec::new(), 64);
        for Range { start: mut first, end } in [start.0..self.shape.cell_count(), 0..start.0] {
            while first < end {
                values.resize(chunk.min(end - first) as usize, 0.0);
                cells.read(self, CellIndex(first), &mut values);
                if values.iter().any(|value| !value.is_nan()) {
                    return true;
                }
                (first, chunk) = (first + values.len() as u64, MAX_CHUNK.min(chunk * 2));
            }
        }
        false
    }

    /// Reads one row of all planes, which lie interleaved.
    pub fn read_line(&self, cells: &dyn Cells, row: usize, line: &mut Vec<f64>) {
        line.resize(self.columns() * self.planes() as usize, 0.0);
        cells.read(self, CellIndex((row * line.len()) as u64), line);
    }

    /// Every `step`th cell of this plane, out of what [`View::read_line`] gave.
    pub fn pick<'a>(&self, line: &'a [f64], step: usize) -> impl Iterator<Item = f64> + use<'a> {
        let stride = self.planes() as usize * step;
        let from_plane = &line[self.plane.unwrap_or(0) as usize..];
        (0..self.columns().div_ceil(step)).map(move |column| from_plane[column * stride])
    }

    /// Reads one row of this plane. `line` saves an allocation for each row.
    pub fn row<'a>(
        &self,
        cells: &dyn Cells,
        row: usize,
        line: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        self.read_line(cells, row, line);
        self.pick(line, 1)
    }
}

/// By default, the first.
pub fn find_space(network: &Network, name: Option<&str>) -> Result<SpaceId, String> {
    if network.spaces.is_empty() {
        return Err("the model has no cell space to show".into());
    }
    let Some(name) = name else { return Ok(SpaceId(0)) };
    let place = network.spaces.iter().position(|space| same_name(&space.name, name));
    place.map(|place| SpaceId(place as u32)).ok_or_else(|| {
        let offered = quoted_list(network.spaces.iter().map(|space| &space.name));
        format!("the model has no cell space `{name}`; it has {offered}")
    })
}

fn find_plane(space: &CellSpace, plane: &[i64]) -> Result<u64, String> {
    let further = Shape(space.shape.0.iter().skip(2).copied().collect::<Position>());
    let text = |plane: &[i64]| plane.iter().map(i64::to_string).collect::<Vec<_>>().join(",");
    let planes = further.region();
    if plane.len() == further.0.len() && planes.contains(plane) {
        Ok(further.index(plane).0)
    } else if further.0.is_empty() && plane == [0] {
        Ok(0)
    } else if further.0.is_empty() {
        Err(format!("`{}` has no plane {}, for it has no third axis", space.name, text(plane)))
    } else {
        let (asked, low, high) = (text(plane), text(&planes.low), text(&planes.high));
        Err(format!("`{}` has no plane {asked}; it has planes {low} to {high}", space.name))
    }
}
