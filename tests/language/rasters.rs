//! The `raster` key.

use mads::{LoadError, Model};

use crate::support::{KEEP, assert_refused, first_values, load, only_space};

pub const HEADER: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 30\n";

/// Loads a space that has no `dim`.
pub fn with_rasters(keys: &str, files: &[(&str, &[u8])]) -> Result<Model, LoadError> {
    let model = format!(
        "[top]\ncomponents : s\n[s]\ntype : cell\nneighbors : (0,0)\nlocaltransition : r\n\
         {keys}\n[r]\n{KEEP}\n"
    );
    load(&[&[("m.ma", model.as_bytes())], files].concat())
}

fn layers(model: &Model) -> Vec<String> {
    let space = only_space(model);
    space.ports.iter().chain(&space.variables).map(|layer| first_values(space, layer)).collect()
}

#[test]
fn each_raster_fills_its_layer_and_sets_the_size() {
    let keys = "neighborports : p q\nstatevariables : p y\nstatevalues : 7 8\nraster : All.csv\n\
                raster : q b.csv\n$p \"c 2.csv\"\ninitialCellsValue : m.val";
    let files: [(_, &[u8]); 4] =
        [("All.csv", b"1,2"), ("b.csv", b"3,4"), ("\"c 2.csv\"", b"5,"), ("m.val", b"(0,1) = 9")];
    let model = with_rasters(keys, &files).unwrap();
    assert_eq!(only_space(&model).shape.0[..], [1, 2]);
    assert_eq!(layers(&model), ["1 9", "1 9", "3 4", "5 ?", "8 8"]);
}

#[test]
fn a_raster_for_out_leaves_the_other_ports_alone() {
    let keys = "neighborports : p\nraster : out a.csv\ninitialvalue : 0\ninitialCellsValue : m.val";
    let model = with_rasters(keys, &[("a.csv", b"1,2"), ("m.val", b"(0,1) = 9")]).unwrap();
    assert_eq!(layers(&model), ["1 9", "0 9"]);
}

#[test]
fn empty_cells_of_a_csv_beyond_dim_are_left_out() {
    let read =
        |text: &str| with_rasters("dim : (2,3)\nraster : a.csv", &[("a.csv", text.as_bytes())]);
    for text in ["1,2,,\n,,,\n", "1;2;;;\n;;\n", "1,2,\n,,\n,,\n,,\n", "1\t2\t\t\n\t\t\t\n\t\t\t"] {
        let model = read(text).unwrap();
        assert_eq!(layers(&model), ["1 2 ? ? ? ?"], "{text}");
        assert!(model.warnings().is_empty(), "{text}");
    }
    assert_refused(read("1,2,3,\n4,5,6,7"), &["this row has 4 values"]);
    assert_refused(read("1,2,3\n4,5,6\n,,\n,,9"), &["has 3 rows and 3 columns"]);
}

#[test]
fn sizes_that_differ_are_both_shown() {
    let files: [(_, &[u8]); 2] = [("a.csv", b"1,2"), ("b.csv", b"1\n2")];
    let both = with_rasters("statevariables : x\nraster : a.csv\nraster : x b.csv", &files);
    assert_refused(both, &["`b.csv` has 2 rows and 1 columns", "`a.csv` has 1 rows and 2"]);
    let with_dim = with_rasters("dim : (1,2,3)\nraster : a.csv", &files);
    assert_refused(with_dim, &["1 rows and 2 columns", "(1,2,3)"]);
}

#[test]
fn georeferences_that_differ_are_both_shown() {
    let grid = format!("{HEADER}1 2 3 4 5 6");
    let prj = |code| format!("PROJCS[\"x\",AUTHORITY[\"EPSG\",\"{code}\"]]");
    let beside = |from: &str, to: &str, code| {
        let (other, ours, theirs) = (grid.replace(from, to), prj(5070), prj(code));
        let files = [("a.asc", &grid), ("b.asc", &other), ("a.prj", &ours), ("b.prj", &theirs)];
        let files = files.map(|(name, text)| (name, text.as_bytes()));
        with_rasters("statevariables : x\nraster : a.asc\nraster : x b.asc", &files)
    };
    beside("xllcorner 100", "xllcenter 115.001", 5070).unwrap();
    assert_refused(beside("100", "115", 5070), &["(115, 260)", "(100, 260)"]);
    assert_refused(beside("cellsize 30", "dx 31 dy 30", 5070), &["31 by 30", "30 by 30"]);
    assert_refused(beside("", "", 32618), &["EPSG:32618", "EPSG:5070"]);
}

#[test]
fn a_projection_that_was_inferred_and_differs_is_only_a_warning() {
    let grid = format!("{HEADER}1 2 3 4 5 6");
    let files = [
        ("a.asc", &*grid),
        ("b.asc", &*grid),
        ("a.prj", "PROJCS[\"x\",AUTHORITY[\"EPSG\",\"5070\"]]"),
        ("b.prj", "Projection UTM\nZone 18\nDatum NAD83"),
    ];
    let files = files.map(|(name, text)| (name, text.as_bytes()));
    let model = with_rasters("statevariables : x\nraster : a.asc\nraster : x b.asc", &files);
    assert!(model.unwrap().warnings()[0].message().contains("EPSG:26918"));
}

#[test]
fn a_wrong_entry_names_its_cause() {
    for (keys, cause) in [
        ("statevariables : slope\nraster : slop a.csv", "did you mean `slope`"),
        ("raster : a.csv\nraster : a.csv", "already"),
        ("raster : b.csv", "cannot read `b.csv`"),
        ("raster : a.png", ".tif"),
        ("raster : a.csv band 2", "only a GeoTIFF"),
        ("raster :", "the name of a file"),
    ] {
        assert_refused(with_rasters(keys, &[("a.csv", b"1")]), &[cause]);
    }
}
