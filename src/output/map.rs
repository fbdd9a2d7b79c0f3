//! One layer at one time, in the format that a file's name asks for.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::picture::write_png;
use super::{Cells, OutputError, OutputFile, Palette, View};
use crate::model::Time;
use crate::raster::{Projection, RasterFormat, Rows, asc, csv, geotiff, npy};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum MapFormat {
    Raster(RasterFormat),
    Png,
    /// The `.prj` file that goes with an `.asc`.
    Projection,
}

/// The name of a file whose extension says its format. Without one, it is `.npy`.
#[derive(Clone, Debug)]
pub struct MapName {
    path: PathBuf,
    format: MapFormat,
}

impl MapName {
    /// Fails for an extension that names no format.
    pub fn new(path: PathBuf) -> Result<MapName, &'static str> {
        let format = match (RasterFormat::of(&path), path.extension()) {
            (Some(format), _) => MapFormat::Raster(format),
            (None, None) => MapFormat::Raster(RasterFormat::Npy),
            (None, Some(extension)) if extension.eq_ignore_ascii_case("png") => MapFormat::Png,
            _ => return Err("the name must end in .tif, .asc, .csv, .npy or .png"),
        };
        Ok(MapName { path, format })
    }

    /// Whether it names a picture, which has colours.
    pub fn is_picture(&self) -> bool {
        self.format == MapFormat::Png
    }
}

/// What goes into a map's file.
#[derive(Clone, Debug)]
pub struct Map {
    /// Where it goes.
    pub path: PathBuf,
    /// What it shows.
    pub view: View,
    /// Ends its caption.
    pub remark: String,
    format: MapFormat,
}

impl Map {
    /// A map of each view. If they are several, each file's name gets that of its layer.
    pub fn of_views(name: &MapName, views: &[View]) -> Vec<Map> {
        let takes_any_shape = name.format == MapFormat::Raster(RasterFormat::Npy);
        let map = |view: &View| Map {
            path: view.file_name(&name.path, views),
            view: if takes_any_shape { view.clone() } else { view.flat() },
            remark: String::new(),
            format: name.format,
        };
        views.iter().map(map).flat_map(|map| [map.companion(), Some(map)]).flatten().collect()
    }

    /// The projection that an `.asc` has no room for.
    fn outside_projection(&self) -> Option<&Projection> {
        let is_asc =
            matches!(self.format, MapFormat::Raster(RasterFormat::Asc) | MapFormat::Projection);
        let projection = &self.view.georeference.as_ref()?.projection;
        (is_asc && !projection.is_unknown()).then_some(projection)
    }

    fn companion(&self) -> Option<Map> {
        self.outside_projection()?.text()?;
        let path = self.path.with_extension("prj");
        Some(Map { path, format: MapFormat::Projection, ..self.clone() })
    }

    /// What the file holds, for the summary.
    pub fn content(&self) -> String {
        let content = self.view.title() + &self.remark;
        match self.outside_projection() {
            Some(projection) if self.format == MapFormat::Projection => projection.to_string(),
            Some(projection) if projection.text().is_none() => {
                content + "; it has no .prj, for only a .tif can keep this projection"
            }
            _ => content,
        }
    }

    /// The same map, with more to its name.
    pub fn with_suffix(&self, suffix: &str) -> Map {
        Map { path: with_suffix(&self.path, suffix), ..self.clone() }
    }

    /// Writes and finishes the file.
    pub fn write(
        &self,
        file: OutputFile,
        cells: &dyn Cells,
        time: Time,
        palette: Option<&Palette>,
    ) -> Result<(), OutputError> {
        file.fill(|out| match self.format {
            MapFormat::Raster(format) => write_raster(out, format, &self.view, cells),
            MapFormat::Projection => {
                let text = self.outside_projection().and_then(Projection::text);
                out.write_all(text.unwrap_or_default().as_bytes())
            }
            MapFormat::Png => write_png(out, &self.view, cells, time, &self.remark, palette),
        })
    }
}

/// Writes the view's plane if it has one, else the whole space.
fn write_raster(
    out: &mut dyn Write,
    format: RasterFormat,
    view: &View,
    cells: &dyn Cells,
) -> io::Result<()> {
    let is_whole = view.plane.is_none() || view.shape.0.len() <= 2;
    let shape = if is_whole { &view.shape.0[..] } else { &view.shape.0[..2] };
    let mut line = Vec::new();
    let read = &mut |row, values: &mut Vec<f64>| {
        if is_whole {
            view.read_line(cells, row, values);
        } else {
            values.clear();
            values.extend(view.row(cells, row, &mut line));
        }
    };
    let width = shape.iter().product::<i64>() as usize / view.rows();
    let rows = &mut Rows { height: view.rows(), width, read };
    match format {
        RasterFormat::GeoTiff => geotiff::write(out, rows, view.georeference.as_ref()),
        RasterFormat::Asc => asc::write(out, rows, view.georeference.as_ref()),
        RasterFormat::Npy => npy::write(out, rows, shape),
        RasterFormat::Csv => csv::write(out, rows),
    }
}

/// `STEM-SUFFIX.EXTENSION`. Whatever a model's name holds, the file stays in its folder.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let is_plain = |letter: &char| letter.is_alphanumeric() || matches!(letter, '_' | '-');
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{}", suffix.chars().filter(is_plain).collect::<String>()));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}
