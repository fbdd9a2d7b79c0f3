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
    for (cells, written) in [
        ("-9999,", "NODATA_value -99999\n-9999 -99999\n"),
        (",-9999.001,-99999", "NODATA_value -999999.0\n-999999.0 -9999.001 -99999\n"),
        // GDAL takes a row that opens with a letter for a line of the header.
        ("inf,inf", "NODATA_value -9999.0\n+inf inf\n"),
    ] {
        folder.write("in.csv", cells);
        folder.ok("run m.ma --set file=in.csv --final a.asc --final a.npy");
        assert!(folder.text("a.asc").ends_with(written), "{}", folder.text("a.asc"));
        folder.ok("run m.ma --set file=a.asc --final b.npy");
        assert!(folder.bytes("b.npy") == folder.bytes("a.npy"), "{cells}");
    }
}

#[test]
fn rare_forms_of_a_prj_give_their_epsg_code() {
    for (text, code) in [
        ("Projection UTM\r\nZone 18\r\nDatum NAD83\r\nUnits METERS\r\nParameters", 26918),
        ("Projection utm\nZone -33\nDatum WGS84\nXshift 0.0", 32733),
        ("Projection GEOGRAPHIC\nDatum WGS84\nUnits DD", 4326),
        ("PROJCRS[\"x\",BASEGEOGCRS[\"y\",ID[\"EPSG\",4269]],\n ID[\"EPSG\",5070]]", 5070),
    ] {
        let folder = folder(text);
        let said = folder.ok("run m.ma --final a.tif").err;
        assert!(said.contains(&format!("EPSG:{code}")) && !said.contains("warning"), "{said}");
        folder.ok("run m.ma --set file=a.tif --final b.asc");
        assert!(folder.text("b.prj").ends_with(&format!("\"{code}\"]]")));
    }
}

#[test]
fn a_projection_that_a_map_cannot_keep_gets_a_warning() {
    for text in
        ["Projection ALBERS\nDatum NAD83", "Projection UTM\nZone 9\nDatum NAD83\nUnits FEET"]
    {
        let folder = folder(text);
        folder.ok("run m.ma --quiet --final a.tif").says(0, "warning: a.tif gets no projection");
        folder.ok("run m.ma --quiet --snapshots s.tif --every 1s").says(0, "gets no projection");
        assert_eq!(folder.ok("run m.ma --quiet --final a.asc").err, "");
        assert_eq!(folder.text("a.prj"), text);
    }
    // The table of projections has an empty text for this one.
    let folder = folder("PROJCS[\"Equal Earth\",AUTHORITY[\"EPSG\",\"8857\"]]");
    folder.ok("run m.ma --final a.tif");
    folder.ok("run m.ma --quiet --set file=a.tif --final b.asc").says(0, "b.asc gets no .prj");
    assert!(!folder.path("b.prj").exists());
}

#[test]
fn a_new_map_keeps_nothing_that_described_the_old_one() {
    let folder = folder("");
    for name in ["a.prj", "a.asc.aux.xml", "a.tif.msk", "a.tif.ovr", "s-0000.prj"] {
        folder.write(name, "old");
    }
    folder.ok("run m.ma --until 0 --final a.asc --final a.tif --snapshots s.asc --every 1s");
    assert_eq!(folder.names(), ["a.asc", "a.tif", "in.asc", "in.prj", "m.ma", "s-0000.asc"]);
}

#[test]
fn the_prj_of_a_shapefile_is_not_removed() {
    let folder = folder("");
    folder.write("a.shp", "");
    folder.write("a.prj", "theirs");
    folder.ok("run m.ma --final a.asc").says(0, "the .prj of another file");
    assert_eq!(folder.text("a.prj"), "theirs");
}

#[test]
fn a_damaged_geotiff_gets_one_message_and_nothing_else() {
    let folder = Folder::with(COPY);
    // One tag, the width, declared as a text of 4 GB.
    folder.write("a.tif", b"II*\0\x08\0\0\0\x01\0\0\x01\x02\0\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\0");
    let said = folder.run("check m.ma --set file=a.tif").err;
    assert!(said.starts_with("error: cannot read `a.tif`: it is cut short or damaged"), "{said}");
}
