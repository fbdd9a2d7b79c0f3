//! Zones from GeoJSON.

use mads::{CellIndex, LoadError, Model};

use crate::places::{Map, VERMONT};
use crate::support::*;

/// Its x is 1000 more than the column, and its y is 4 less the row.
const PLAIN: Map = Map { prj: "", corner: [1000.0, 0.0], size: "cellsize 1" };

fn zone(map: Map, text: &str) -> Result<Model, LoadError> {
    map.load("zone : r { Z.geojson }", KEEP, &[("Z.geojson", text)])
}

/// The rows, with `#` for each cell of the zone.
fn drawn(model: &Model) -> String {
    let space = only_space(model);
    let sign = |cell| {
        let at = space.shape.position(CellIndex(cell));
        if space.zones.iter().any(|zone| zone.0.contains(&at)) { '#' } else { '.' }
    };
    Vec::from_iter((0..4).map(|row| String::from_iter((row * 5..row * 5 + 5).map(sign)))).join(" ")
}

fn geometry(kind: &str, coordinates: &str) -> String {
    format!(r#"{{"coordinates": {coordinates}, "type": "{kind}"}}"#)
}

#[test]
fn each_kind_of_geometry_covers_its_cells() {
    let (all, hole) = (
        "[[990,-5],[1010,-5],[1010,9],[990,9],[990,-5]]",
        "[[1001,1],[1003.4,1],[1003.4,3],[1001,3]]",
    );
    for (kind, coordinates, expected) in [
        ("Point", "[1001.5, 3.5, 99]", ".#... ..... ..... ....."),
        ("MultiPoint", "[[1000,0.1],[1004.9,4],[1005,1]]", "....# ..... ..... #...."),
        ("LineString", "[[0,2.5],[1002.5,2.5],[1002.5,-1e300]]", "..... ###.. ..#.. ..#.."),
        (
            "MultiLineString",
            "[[[1000.5,3.5],[1003.5,0.5]],[],[[1004.5,3.5]]]",
            "##..# .##.. ..##. ...#.",
        ),
        ("Polygon", "[[[1000,0],[1005,0],[1000,4],[1000,0]]]", "#.... ##... ###.. ####."),
        ("Polygon", &format!("[{all},{hole}]"), "##### #..## #..## #####"),
        ("MultiPolygon", &format!("[[{hole}],[{hole}]]"), "..... .##.. .##.. ....."),
    ] {
        assert_eq!(drawn(&clean(zone(PLAIN, &geometry(kind, coordinates)))), expected, "{kind}");
    }
}

#[test]
fn nothing_passes_a_line_even_by_its_corners() {
    let mut dice = Dice::new(1);
    for _ in 0..300 {
        let [north, south] = [(); 2].map(|()| 1001.0 + dice.below(12) as f64 / 4.0);
        let line = geometry("LineString", &format!("[[{north}, 4], [{south}, 0]]"));
        let mut rows = Vec::from_iter(drawn(&clean(zone(PLAIN, &line))).split(' ').map(Vec::from));
        let mut reached = vec![(0, 0)];
        while let Some((row, column)) = reached.pop() {
            if row < 4 && column < 5 && std::mem::replace(&mut rows[row][column], b'#') == b'.' {
                assert!(column < 4, "{line}");
                reached.extend(
                    (0..9).map(|at| {
                        ((row + at / 3).wrapping_sub(1), (column + at % 3).wrapping_sub(1))
                    }),
                );
            }
        }
    }
}

#[test]
fn files_are_read_as_programs_write_them() {
    let point = geometry("Point", "[-72.57, 44.41]");
    let feature = format!(
        r#"{{"type":"Feature","id":7,"properties":{{"type":"50% ＂a＂"}},"geometry":{point}}}"#
    );
    let empty = r#"{"type":"Feature","properties":null,"geometry":null}"#;
    let named = |name: &str, geometry: &str| {
        format!(
            r#"{{"type":"GeometryCollection","crs":{{"type":"name","properties":{{"name":"{name}"}}}},"geometries":[{geometry}]}}"#
        )
    };
    for text in [
        point.clone(),
        format!(
            "\u{FEFF}{{\r\n\"type\": \"FeatureCollection\", \"bbox\": [0,0,1,1],\r\n\"features\": [{empty}, {feature}]}}\r\n"
        ),
        format!("{empty}\n{}\n{feature}\n", geometry("Point", "[]")),
        named("urn:ogc:def:crs:OGC:1.3:CRS84", &point),
        named("urn:ogc:def:crs:EPSG::32618", &geometry("Point", "[693477.7, 4920284.3]")),
        geometry("Point", "[1842352, 2608292]"),
    ] {
        assert_eq!(drawn(&clean(zone(VERMONT, &text))), "..... ..#.. ..... .....", "{text}");
    }
    let mixed =
        VERMONT.load("zone : r { (0,0), \"my file\" (3,4) }", KEEP, &[("\"my file\"", &point)]);
    assert_eq!(drawn(&clean(mixed)), "#.... ..#.. ..... ....#");
}

#[test]
fn a_fault_is_shown_with_its_file_and_line() {
    let third_line =
        |text: &str| format!("{{\"type\": \"GeometryCollection\",\n\"geometries\": [\n{text}\n]}}");
    for (text, message) in [
        (geometry("Point", "[1]"), "a position needs two numbers"),
        (geometry("Point", "[1, \"2\"]"), "invalid type: string"),
        (geometry("Point", "[1, 1e999]"), "out of range"),
        (geometry("Polygon", "[[1, 2]]"), "expected a sequence"),
        (geometry("Circle", "[1, 2]"), "no type `Circle`"),
        (geometry("Point", "[1 2]"), "expected `,` or `]`"),
        (r#"{"type": "Point"}"#.into(), "the Point has no `coordinates`"),
        (r#"{"type": "Feature", "crs": {"properties": {"name": "Mars"}}, "geometry": {"type": "Point", "coordinates": [1, 2]}}"#.into(), "`Mars`"),
        (r#"{"type":"Feature","geometry":"#.repeat(5000) + "null" + &"}".repeat(5000), "nest at most"),
    ] {
        assert_refused(zone(VERMONT, &third_line(&text)), &["Z.geojson:3:", message]);
    }
    assert_refused(
        VERMONT.load("zone : r { gone.json }", KEEP, &[]),
        &["m.ma:3:", "cannot read `gone.json`"],
    );
    assert_refused(zone(PLAIN, &geometry("Point", "[1, 2]")), &["they name none"]);
    assert_refused(Model::parse(&space_with("zone : r { a.geojson }", KEEP)), &["lies on a map"]);
}

#[test]
fn a_file_that_covers_nothing_gets_a_warning() {
    assert_warned(zone(VERMONT, ""), &["no points, lines or polygons"]);
    assert_warned(
        zone(VERMONT, &geometry("Point", "[44.41, -72.57]")),
        &["nothing in the file lies on the map", "lonlat(-72.57"],
    );
    assert_warned(zone(VERMONT, &geometry("Point", "[44, -172]")), &["the longitude comes first"]);
    let sliver = geometry("Polygon", "[[[1001,1],[1001.2,1],[1001.2,3]]]");
    assert_warned(zone(PLAIN, &sliver), &["the centre of no cell"]);
}
