//! Reads the geometries of a GeoJSON file (RFC 7946), with the `crs` member of the older format.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::report::{Parsed, Problem};

/// Collections within one another. The format itself needs three levels.
const MOST_NESTING: usize = 8;

pub(super) type Point = [f64; 2];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Each point counts by itself.
    Points,
    Lines,
    /// One outline and its holes.
    Polygon,
}

/// A geometry, or one polygon of a `MultiPolygon`.
pub(super) struct Geometry<'a> {
    pub kind: Kind,
    pub paths: Vec<Vec<Point>>,
    /// Its text.
    pub at: &'a str,
}

pub(super) struct GeoJson<'a> {
    pub geometries: Vec<Geometry<'a>>,
    /// The name of the coordinate system, if the file gives one, and the text that does.
    pub crs: Option<(String, &'a str)>,
}

#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object<'a> {
    #[serde(rename = "type")]
    kind: String,
    #[serde(borrow)]
    features: Option<Vec<&'a RawValue>>,
    geometries: Option<Vec<&'a RawValue>>,
    geometry: Option<&'a RawValue>,
    coordinates: Option<&'a RawValue>,
    crs: Option<&'a RawValue>,
}

/// A position, without its height.
#[derive(Deserialize)]
#[serde(try_from = "Vec<f64>")]
struct Coordinates(Point);

impl TryFrom<Vec<f64>> for Coordinates {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Coordinates, &'static str> {
        numbers.first_chunk().map(|&point| Coordinates(point)).ok_or("a position needs two numbers")
    }
}

/// One object, or one on each line.
pub(super) fn read(text: &str) -> Parsed<'_, GeoJson<'_>> {
    let mut file = GeoJson { geometries: Vec::new(), crs: None };
    for object in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        file.add(object.map_err(|error| problem(text, &error))?.get(), 0)?;
    }
    Ok(file)
}

impl<'a> GeoJson<'a> {
    fn add(&mut self, at: &'a str, depth: usize) -> Parsed<'a, ()> {
        if depth > MOST_NESTING {
            return Err(Problem::new(
                at,
                format_args!("collections nest at most {MOST_NESTING} deep"),
            ));
        }
        let object: Object<'a> = parse(at)?;
        if let Some(crs) = object.crs.map(RawValue::get) {
            let named: serde_json::Value = parse(crs)?;
            let (name, code) = (&named["properties"]["name"], &named["properties"]["code"]);
            self.crs =
                Some((name.as_str().map_or_else(|| format!("EPSG:{code}"), str::to_owned), crs));
        }
        let lacks =
            |member| Problem::new(at, format_args!("the {} has no `{member}`", object.kind));
        let members = match &*object.kind {
            "FeatureCollection" => object.features.ok_or_else(|| lacks("features"))?,
            "GeometryCollection" => object.geometries.ok_or_else(|| lacks("geometries"))?,
            "Feature" => Vec::from_iter(object.geometry),
            kind => {
                return self.add_geometry(
                    at,
                    kind,
                    object.coordinates.map(RawValue::get).ok_or_else(|| lacks("coordinates")),
                );
            }
        };
        members.into_iter().try_for_each(|member| self.add(member.get(), depth + 1))
    }

    fn add_geometry(
        &mut self,
        at: &'a str,
        kind: &str,
        text: Parsed<'a, &'a str>,
    ) -> Parsed<'a, ()> {
        let (kind, parts): (_, Vec<Vec<Vec<Coordinates>>>) = match kind {
            "Point" if parse::<[f64; 0]>(text.clone()?).is_ok() => return Ok(()),
            "Point" => (Kind::Points, vec![vec![vec![parse(text?)?]]]),
            "MultiPoint" => (Kind::Points, vec![vec![parse(text?)?]]),
            "LineString" => (Kind::Lines, vec![vec![parse(text?)?]]),
            "MultiLineString" => (Kind::Lines, vec![parse(text?)?]),
            "Polygon" => (Kind::Polygon, vec![parse(text?)?]),
            "MultiPolygon" => (Kind::Polygon, parse(text?)?),
            _ => {
                return Err(Problem::new(at, format_args!("GeoJSON has no type `{kind}`"))
                    .help("`ogr2ogr -f GeoJSON` converts other formats"));
            }
        };
        for paths in parts.into_iter().filter(|paths| paths.iter().any(|path| !path.is_empty())) {
            let points = |path: Vec<Coordinates>| path.into_iter().map(|it| it.0).collect();
            self.geometries.push(Geometry {
                kind,
                paths: paths.into_iter().map(points).collect(),
                at,
            });
        }
        Ok(())
    }
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Parsed<'a, T> {
    serde_json::from_str(text).map_err(|error| problem(text, &error))
}

/// An error of the parser of `text`, at its place.
fn problem<'a>(text: &'a str, error: &serde_json::Error) -> Problem<'a> {
    let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = (lines.map(str::len).sum::<usize>() + error.column()).saturating_sub(1);
    let start = (0..=offset.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let length = text[start..].chars().next().map_or(0, char::len_utf8);
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
    Problem::new(&text[start..start + length], format_args!("this is not GeoJSON: {cause}"))
}
