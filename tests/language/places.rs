//! `cellsize`, `north`, `xy` and `lonlat`. The expected figures are those of GDAL's `gdaltransform`.

use mads::internal::check_stop_condition;
use mads::internal::model::Owner;
use mads::internal::output::Watch;
use mads::{CellIndex, LoadError, Model};

use crate::support::*;

/// A grid of 4 rows and 5 columns of zeros, with its south-west corner and the size of its cells.
#[derive(Clone, Copy)]
pub struct Map {
    pub prj: &'static str,
    pub corner: [f64; 2],
    pub size: &'static str,
}

/// The cell (1,2) holds 72.57° W, 44.41° N, which is at (1842352.5, 2608292.0).
pub const VERMONT: Map = Map {
    prj: r#"PROJCS["Conus Albers",AUTHORITY["EPSG","5070"]]"#,
    corner: [1842280.0, 2608220.0],
    size: "cellsize 30",
};

const DEGREES: Map = Map {
    prj: r#"GEOGCS["WGS 84",AUTHORITY["EPSG","4326"]]"#,
    corner: [-72.595, 44.385],
    size: "cellsize 0.01",
};

impl Map {
    pub fn load(self, keys: &str, rules: &str, files: &[(&str, &str)]) -> Result<Model, LoadError> {
        let Map { prj, corner: [x, y], size } = self;
        let grid =
            format!("ncols 5 nrows 4 xllcorner {x} yllcorner {y} {size}\n{}", "0 ".repeat(20));
        let model = format!(
            "[top] components : s [s] type : cell neighbors : (0,0) localtransition : r\n\
             raster : m.asc\n{keys}\n[r] {rules}"
        );
        let own = [("m.ma", &*model), ("m.asc", &grid), ("m.prj", prj)];
        load(&[&own[..3 - usize::from(prj.is_empty())], files].concat())
    }

    fn with(self, word: &str) -> Result<Model, LoadError> {
        self.load("", &format!("rule : {word} 1 {{t}}"), &[])
    }
}

fn value(model: Model) -> f64 {
    show(&only_space(&model).rule_sets[0].rules[0].results[0].1).parse().unwrap()
}

#[test]
fn cellsize_is_in_metres() {
    let feet = Map {
        prj: r#"PROJCS["Long Island",AUTHORITY["EPSG","2263"]]"#,
        corner: [1e6, 2e5],
        ..VERMONT
    };
    assert_eq!(value(clean(VERMONT.with("cellsize"))), 30.0);
    assert_eq!(value(clean(Map { prj: "", ..VERMONT }.with("cellsize"))), 30.0);
    assert!((value(clean(feet.with("cellsize"))) - 9.144018288).abs() < 1e-8);
    assert_refused(DEGREES.with("cellsize"), &["are in degrees", "gdalwarp"]);
    assert_refused(Map { prj: "", ..DEGREES }.with("cellsize"), &["are in degrees"]);
    assert_refused(Map { size: "dx 30 dy 20", ..VERMONT }.with("cellsize"), &["30 by 20"]);
    let web = Map {
        prj: r#"PROJCS["Web",AUTHORITY["EPSG","3857"]]"#,
        corner: [-8078455.0, 5529111.0],
        ..VERMONT
    };
    assert_warned(web.with("cellsize"), &["1.40 times"]);
}

#[test]
fn the_key_cellsize_stands_in_for_a_georeference() {
    let rule = "rule : { cellsize + north } 1 {t}";
    assert_eq!(
        after(&clean(Model::parse(&space_with("cellsize : 2.5", rule))), 1, "out"),
        ["2.5"; 6].join(" ")
    );
    assert_refused(Model::parse(&space_with("", rule)), &["`cellsize : 30`"]);
    assert_eq!(value(clean(VERMONT.load("cellsize : 5", "rule : cellsize 1 {t}", &[]))), 30.0);
}

#[test]
fn north_is_clockwise_from_the_top_of_the_map() {
    // The meridians of this cone turn by 0.60290 of their longitude from 96° W.
    assert_eq!(value(clean(VERMONT.with("north"))), -14.126);
    assert_eq!(value(clean(DEGREES.with("north"))), 0.0);
    let odd = Map { prj: r#"PROJCS["Odd",PROJECTION["Mine"]]"#, ..VERMONT };
    assert_eq!(
        value(assert_warned(odd.with("north"), &["cannot compute the projection `Odd`"])),
        0.0
    );
    assert_eq!(value(assert_warned(odd.with("cellsize"), &["taken to be the metre"])), 30.0);
}

/// ArcGIS writes no code.
const ESRI_ALBERS: &str = r#"PROJCS["Albers",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Albers"],PARAMETER["False_Easting",0.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",-96.0],PARAMETER["Standard_Parallel_1",29.5],PARAMETER["Standard_Parallel_2",45.5],PARAMETER["Latitude_Of_Origin",23.0],UNIT["Meter",1.0]]"#;

#[test]
fn a_place_is_the_cell_that_holds_it() {
    let utm = Map {
        prj: "Projection UTM\nZone 18\nDatum WGS84",
        corner: [693475.2, 4920281.8],
        size: "cellsize 1",
    };
    let old = Map {
        prj: "Projection UTM\nZone 18\nDatum NAD27",
        corner: [693382.0, 4919983.0],
        ..VERMONT
    };
    let britain = Map {
        prj: r#"PROJCS["OSGB",AUTHORITY["EPSG","27700"]]"#,
        corner: [434027.0, 289227.0],
        size: "cellsize 5",
    };
    let here = "lonlat(-72.57, 44.41)";
    for (map, place) in [
        (VERMONT, "xy(1842352.5, 2608292)"),
        (VERMONT, "XY( 1842340,2.60831e6 )"),
        (VERMONT, here),
        (Map { prj: ESRI_ALBERS, ..VERMONT }, here),
        (DEGREES, here),
        (utm, here),
        (old, here),
        (britain, "lonlat(-1.5, 52.5)"),
    ] {
        let model = clean(map.load(&format!("zone : r {{ {place} }}"), KEEP, &[]));
        assert_eq!(only_space(&model).zones[0].0.low[..], [1, 2], "{}", map.prj);
    }
}

#[test]
fn a_place_stands_wherever_a_cell_can_be_named() {
    let keys = "in : go link : go go@s lonlat(-72.57, 44.41)\nportInTransition : go@s xy(1842352, 2608292) r\n\
                initialCellsValue : m.val";
    let lines = "xy(1842281, 2608221)..(2,1) = 5\nLonLat(-72.57, 44.41) = 7";
    let text = format!("{KEEP}\n[top] in : go link : go go@s");
    let model = clean(VERMONT.load(keys, &text, &[("m.val", lines)]));
    let space = only_space(&model);
    assert_eq!(
        first_values(space, &space.ports[0]).replace(' ', ""),
        ["00000", "00700", "55000", "55000"].concat()
    );
    assert!(matches!(model.network().links[0].to.owner, Owner::Cell(_, CellIndex(7))));
    assert_eq!(space.port_rules.keys().next().unwrap().0, CellIndex(7));
    for place in ["lonlat(-72.57, 44.41)", "s xy(1842352, 2608292)"] {
        check_stop_condition(&model, &format!("{place}~out > cellsize")).unwrap();
        assert!(Watch::parse(&model, &[format!("{place}..(3,3)")]).is_ok());
    }
    let missed = check_stop_condition(&model, "xy(0, 0) > 0").unwrap_err().to_string();
    assert!(
        missed.contains("the map runs from xy(1842280, 2608340) to xy(1842430, 2608220)"),
        "{missed}"
    );
}

#[test]
fn a_place_that_cannot_be_found_says_why() {
    let zone = |map: Map, place| map.load(&format!("zone : r {{ {place} }}"), KEEP, &[]);
    assert_warned(
        zone(VERMONT, "lonlat(-70, 44)"),
        &["outside the space", "from lonlat(-72.5707, 44.4106)"],
    );
    assert_refused(zone(VERMONT, "lonlat(44, -172)"), &["the longitude comes first"]);
    assert_refused(zone(VERMONT, "xy(1842352)"), &["expected `,`"]);
    assert_refused(zone(VERMONT, "xy(1, east)"), &["`east`"]);
    assert_refused(zone(Map { prj: "", ..VERMONT }, "lonlat(-72, 44)"), &["they name none"]);
    assert_refused(Model::parse(&space_with("zone : r { xy(1, 1) }", KEEP)), &["lies on a map"]);
    let lines = [("m.val", "lonlat(-70, 44) = 1")];
    assert_warned(VERMONT.load("initialCellsValue : m.val", KEEP, &lines), &["outside the space"]);
}

#[test]
fn hexagons_want_rasters_with_their_spacing() {
    let load = |size| Map { size, ..VERMONT }.load("neighbors : hex", "rule : cellsize 1 {t}", &[]);
    assert_warned(load("cellsize 30"), &["`gdalwarp -tr 30 25.980762`"]);
    assert_eq!(value(clean(load("dx 30 dy 25.98"))), 30.0);
}
