//! Maps for GIS tools.

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::support::Folder;

const COPY: &str = "#BeginMacro(file) in.asc #EndMacro\n[top]\ncomponents : s\n[s]\ntype : cell\n\
    neighbors : (0,0)\nraster : #Macro(file)\nlocaltransition : r\n[r]\nrule : {(0,0)} 1 {t}";
const GRID: &str = "ncols 3\nnrows 2\nxllcorner 100.5\nyllcorner -200\ndx 30\ndy 10\n\
    NODATA_value -9999.0\n1 -9999.0 0.1\n-4 1e300 6\n";

fn folder(projection: &str) -> Folder {
    let folder = Folder::with(COPY);
    folder.write("in.asc", GRID);
    folder.write("in.prj", projection);
    folder
}

#[test]
fn each_format_gives_back_the_same_values() {
    let folder = folder("");
    folder.ok("run m.ma --final a.tif --final a.asc --final a.csv --final a.npy");
    assert_eq!(folder.text("a.asc"), GRID);
    assert_eq!(folder.text("a.csv"), "1,NaN,0.1\n-4,1e300,6\n");
    for file in ["a.tif", "a.asc", "a.csv", "a.npy"] {
        folder.ok(&format!("run m.ma --set file={file} --final b.npy"));
        assert!(folder.bytes("b.npy") == folder.bytes("a.npy"), "{file}");
    }
    assert!(!folder.path("a.prj").exists());
}

#[test]
fn a_geotiff_has_the_tags_that_gis_tools_read() {
    let folder = folder("PROJCS[\"Albers\",AUTHORITY[\"EPSG\",\"5070\"]]");
    folder.ok("run m.ma --final a.tif");
    let mut tiff = Decoder::new(std::io::Cursor::new(folder.bytes("a.tif"))).unwrap();
    let mut doubles = |tag| tiff.get_tag_f64_vec(tag).unwrap();
    assert_eq!(doubles(Tag::ModelTiepointTag), [0.0, 0.0, 0.0, 100.5, -180.0, 0.0]);
    assert_eq!(doubles(Tag::ModelPixelScaleTag), [30.0, 10.0, 0.0]);
    let keys = [[1, 1, 0, 3], [1024, 0, 1, 1], [1025, 0, 1, 1], [3072, 0, 1, 5070]];
    assert_eq!(tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap(), keys.as_flattened());
    assert_eq!(tiff.get_tag_ascii_string(Tag::GdalNodata).unwrap(), "nan");
    let DecodingResult::F64(values) = tiff.read_image().unwrap() else { panic!("not doubles") };
    assert_eq!(format!("{values:?}"), "[1.0, NaN, 0.1, -4.0, 1e300, 6.0]");

    folder.ok("run m.ma --set file=a.tif --final b.asc").says(0, "b.prj (EPSG:5070)");
    let text = folder.text("b.prj");
    assert!(text.starts_with("PROJCS[\"NAD83 / Conus Albers\"") && !text.contains("TOWGS84"));
}

#[test]
fn a_projection_without_a_code_passes_through_a_geotiff() {
    let text = "PROJCS[\"Local\",GEOGCS[\"G\",AUTHORITY[\"EPSG\",\"4269\"]],UNIT[\"Meter\",1.0]]";
    let folder = folder(text);
    folder.ok("run m.ma --final a.tif");
    folder.ok("run m.ma --set file=a.tif --final b.asc --runs 2");
    assert_eq!(folder.text("b-mean.prj"), text);
    assert_eq!(folder.text("b-mean.asc"), GRID);
}

#[test]
fn the_mark_of_no_data_is_never_a_value() {
    let folder = Folder::with(COPY);
    folder.write("in.csv", "-9999,\n");
    folder.ok("run m.ma --set file=in.csv --final a.asc");
    assert!(folder.text("a.asc").ends_with("NODATA_value nan\n-9999 nan\n"));
}
