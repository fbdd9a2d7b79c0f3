//! One layer at one time, in the format that a file's name asks for.

use std::fs;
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

const GEOTIFF: MapFormat = MapFormat::Raster(RasterFormat::GeoTiff);
const ASC: MapFormat = MapFormat::Raster(RasterFormat::Asc);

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

    fn projection(&self) -> Option<&Projection> {
        Some(&self.view.georeference.as_ref()?.projection).filter(|it| !it.is_unknown())
    }

    /// The `.prj` file, for an `.asc` has no room for a projection.
    fn companion(&self) -> Option<Map> {
        self.projection().filter(|_| self.format == ASC)?.text()?;
        let path = self.path.with_extension("prj");
        Some(Map { path, format: MapFormat::Projection, ..self.clone() })
    }

    /// What the file holds, for the summary.
    pub fn content(&self) -> String {
        let content = self.view.title() + &self.remark;
        match (self.format, self.projection()) {
            (MapFormat::Projection, Some(projection)) => projection.to_string(),
            (GEOTIFF, Some(projection)) if projection.is_translated() && projection.has_keys() => {
                format!("{content}; in {projection}")
            }
            _ => content,
        }
    }

    /// Why a GIS would not show the map in the projection of the space's rasters.
    pub fn warning(&self) -> Option<String> {
        let trouble = match (self.format, self.projection()) {
            (GEOTIFF, Some(projection)) if !projection.has_keys() => {
                "gets no projection, for that of the rasters has no EPSG code that mads can find; \
                 an .asc keeps its text, and `gdal_edit.py -a_srs` sets it"
                    .into()
            }
            (ASC, Some(projection)) if projection.text().is_none() => {
                format!("gets no .prj, for mads has no text for {projection}; a .tif keeps it")
            }
            (ASC, Some(projection)) if projection.has_only_wkt2() => {
                "gets its .prj as WKT 2, which older GIS tools pass over; \
                 `gdalsrsinfo -o wkt_esri` converts it"
                    .into()
            }
            (ASC, None) if has_foreign_prj(&self.path) => {
                "has no projection, but a GIS will give it the .prj of another file of that name"
                    .into()
            }
            _ => return None,
        };
        Some(format!("{} {trouble}", self.path.display()))
    }

    /// Removes what described an earlier file of that name, as GDAL does when it replaces one: a
    /// GIS would show the new map with the old projection, mask, overviews or statistics.
    fn remove_stale_sidecars(&self, path: &Path) -> Result<(), OutputError> {
        let appended = [".aux.xml", ".msk", ".ovr"].map(|suffix| {
            let mut name = path.to_owned();
            name.as_mut_os_string().push(suffix);
            name
        });
        let lacks_prj = self.format == ASC && self.companion().is_none();
        let prj = (lacks_prj && !has_foreign_prj(path)).then(|| path.with_extension("prj"));
        let mut stale = appended.into_iter().chain(prj).filter(|name| name.is_file());
        stale.try_for_each(|name| {
            fs::remove_file(&name).map_err(|error| {
                let cause = format!("the old {} cannot be removed: {error}", name.display());
                OutputError::new(path, io::Error::other(cause))
            })
        })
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
        let may_have_sidecars = matches!(self.format, GEOTIFF | ASC) && file.is_replaced();
        let replaced = may_have_sidecars.then(|| file.path().to_owned());
        file.fill(|out| match self.format {
            MapFormat::Raster(format) => write_raster(out, format, &self.view, cells),
            MapFormat::Projection => {
                let text = self.projection().and_then(Projection::text);
                out.write_all(text.unwrap_or_default().as_bytes())
            }
            MapFormat::Png => write_png(out, &self.view, cells, time, &self.remark, palette),
        })?;
        replaced.map_or(Ok(()), |path| self.remove_stale_sidecars(&path))
    }
}

/// Whether the `.prj` that a GIS would read with a grid is that of a shapefile or of another raster.
fn has_foreign_prj(path: &Path) -> bool {
    let exists = |extension| path.with_extension(extension).exists();
    exists("prj") && ["shp", "flt", "bil", "sdat"].into_iter().any(exists)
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
