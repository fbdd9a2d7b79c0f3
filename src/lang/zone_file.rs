//! The cells of a zone that a GeoJSON file gives.

use std::fmt::Display;

use super::cursor::Cursor;
use super::geojson::{self, GeoJson, Geometry, Kind, Point};
use super::ground::Ground;
use super::loader::Loader;
use super::places::on_grid;
use super::rasterize::Rasterizer;
use super::report::{Parsed, Problem};
use super::text_file::TextFile;
use crate::model::{Georeference, Region};
use crate::raster::Crs;

const EXTENSIONS: [&str; 4] = [".geojson", ".json", ".geojsonl", ".geojsons"];

/// The name of a GeoJSON file, or any name in quotes, if that is next.
pub(super) fn name<'a>(cursor: &mut Cursor<'a>) -> Option<&'a str> {
    let rest = cursor.rest();
    let length = match rest.strip_prefix('"') {
        Some(quoted) => quoted.find('"')? + 2,
        None => {
            let ends = |c: char| c.is_ascii_whitespace() || matches!(c, ',' | '}' | '(');
            let length = rest.find(ends).unwrap_or(rest.len());
            EXTENSIONS.iter().any(|it| rest[..length].ends_with(it)).then_some(length)?
        }
    };
    Some(cursor.take(length))
}

/// The boxes that the file covers. What is wrong within the file is reported, and gives none.
pub(super) fn read<'a>(
    loader: &mut Loader<'a>,
    at: &'a str,
    ground: &Ground,
) -> Parsed<'a, Vec<Region>> {
    let (place, name) = (ground.place(at)?, loader.text.as_written(at));
    let unreadable =
        |cause: &dyn Display| Problem::new(at, format_args!("cannot read `{name}`: {cause}"));
    let stored = loader.sources.named(name).map_err(|cause| unreadable(&cause))?;
    // Decoding would turn a full-width quote in a name into one that ends the string.
    let file = match str::from_utf8(&stored.bytes) {
        Ok(text) if !text.contains('\0') => {
            TextFile::new(stored.name(), text.trim_start_matches('\u{FEFF}').into())
        }
        _ => TextFile::decode(&stored).map_err(|cause| unreadable(&cause))?,
    };
    let mut warnings = Vec::new();
    let boxes = match geojson::read(file.text()) {
        Ok(content) if content.geometries.is_empty() => {
            warnings.push(Problem::new(file.text(), "the file holds no points, lines or polygons"));
            Ok(Vec::new())
        }
        Ok(content) => {
            let target =
                if is_in_map_units(&content, place) { None } else { Some(ground.crs(at)?) };
            cover(&content, (ground, place), target, &mut warnings)
        }
        Err(problem) => Err(problem),
    };
    warnings.into_iter().for_each(|warning| loader.report.warning(&file, warning));
    Ok(boxes.map_err(|problem| loader.report.error(&file, problem)).unwrap_or_default())
}

/// A file that names no system is in degrees, unless its numbers cannot be. On a map that has no
/// projection either, only the map's own units can be meant by other numbers.
fn is_in_map_units(content: &GeoJson<'_>, place: &Georeference) -> bool {
    let mut points = content.geometries.iter().flat_map(|it| &it.paths).flatten();
    (content.crs.is_none() || place.projection.is_unknown())
        && points.any(|[x, y]| x.abs() > 360.0 || y.abs() > 180.0)
}

/// `target` is the map's coordinate system, unless the file is taken to be in that.
fn cover<'f>(
    content: &GeoJson<'f>,
    (ground, place): (&Ground, &Georeference),
    target: Option<&Crs>,
    warnings: &mut Vec<Problem<'f>>,
) -> Parsed<'f, Vec<Region>> {
    let source = content.crs.as_ref().filter(|_| target.is_some()).map(|(name, at)| {
        Crs::named(name).map_err(|cause| {
            Problem::new(at, cause).help("`ogr2ogr -t_srs EPSG:4326` converts the file to degrees")
        })
    });
    let source = source.transpose()?;
    let to_grid = |&point: &Point| match (&source, target) {
        (_, None) => Some(on_grid(place, point)),
        (None, Some(target)) => target.project(point).map(|it| on_grid(place, it)),
        (Some(source), Some(target)) => source.convert(point, target).map(|it| on_grid(place, it)),
    };
    let (mut rasterizer, mut has_cells) = (Rasterizer::new(ground.size()), false);
    let (mut unprojected, mut too_thin) = (None, None);
    for &Geometry { kind, ref paths, at } in &content.geometries {
        let path = |path: &Vec<Point>| path.iter().map(to_grid).collect::<Option<Vec<_>>>();
        let Some(paths) = paths.iter().map(path).collect::<Option<Vec<_>>>() else {
            unprojected.get_or_insert(at);
            continue;
        };
        let covers = rasterizer.add(kind, &paths);
        let covers =
            covers.map_err(|limit| Problem::new(at, format_args!("this passes {limit}")))?;
        let is_on_map = |point: &Point| {
            (0..2).all(|axis| (0.0..ground.size()[axis] as f64).contains(&point[axis]))
        };
        if !covers && kind == Kind::Polygon && paths.iter().flatten().all(is_on_map) {
            too_thin.get_or_insert(at);
        }
        has_cells |= covers;
    }
    if let Some(at) = unprojected {
        let problem = Problem::new(at, "this is left out: the map's projection has no such point");
        warnings.push(problem.help("the longitude comes first, and then the latitude"));
    }
    if let Some(at) = too_thin {
        let problem =
            Problem::new(at, "this polygon holds the centre of no cell, and so covers none");
        warnings.push(problem.help("a line or a point covers every cell that it touches"));
    } else if !has_cells && unprojected.is_none() {
        let problem = Problem::new(content.geometries[0].at, "nothing in the file lies on the map");
        warnings.push(
            problem.help(ground.extent(target.is_some() && source.is_none()).unwrap_or_default()),
        );
    }
    Ok(rasterizer.into_boxes(ground.shape.0.len()))
}
