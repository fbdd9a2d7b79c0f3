//! Each raster format, whole and damaged.

use mads::internal::model::BaseValues;
use mads::{LoadError, Model};
use tiff::encoder::Compression;
use tiff::tags::Tag;

use crate::raster_tiffs::{geotiff, zstd_tiff};
use crate::rasters::{HEADER, with_rasters};
use crate::support::{Dice, assert_refused, first_values, messages, only_space};

pub fn read(entry: &str, bytes: impl AsRef<[u8]>) -> Result<Model, LoadError> {
    let name = entry.split(' ').next().unwrap();
    with_rasters(&format!("raster : {entry}"), &[(name, bytes.as_ref())])
}

#[track_caller]
pub fn values(entry: &str, bytes: impl AsRef<[u8]>) -> String {
    let model = read(entry, bytes).unwrap_or_else(|error| panic!("{error}"));
    first_values(only_space(&model), &only_space(&model).ports[0])
}

pub fn corner(model: &Model) -> [f64; 4] {
    let place = only_space(model).georeference.as_ref().unwrap();
    [place.west, place.north, place.cell_width, place.cell_height]
}

/// The warnings of a load that succeeds, as they are printed.
#[track_caller]
pub fn warnings(loaded: Result<Model, LoadError>) -> String {
    loaded.unwrap().warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn asc_headers_come_in_many_forms() {
    let text = "\u{FEFF}  NROWS 2\r\n  nCols\t3\r\nXLLCENTER 105\r\nyllcenter 210\r\ndx 10\r\n\
                dy 20\r\nNODATA_value -3.40282e+38\r\n nan 1,5 -0\r\n-3.4028234663852886e38 2e1 3";
    assert_eq!(values("a.asc", text), "? 1.5 0 ? 20 3");
    assert_eq!(corner(&read("a.asc", text).unwrap()), [100.0, 240.0, 10.0, 20.0]);
}

#[test]
fn an_asc_has_no_data_in_many_spellings() {
    for (mark, cell) in [
        ("null", "null"),
        ("*", "*"),
        ("NA", "NA"),
        ("-9999", "NULL"),
        ("-1.#QNAN", "-1.#QNAN0"),
        ("nan", "-1.#IND"),
        ("-9999.9", "-9999.900390625"),
        ("-3.4e38", "-3.4028234663852886e+38"),
        ("-1.797693134862316e+308", "-1.7976931348623157e308"),
    ] {
        let text = format!("{HEADER}NODATA_value {mark}\n{cell} 2 3\n4 {cell} 6");
        assert_eq!(values("a.asc", &text), "? 2 3 4 ? 6", "{text}");
        assert_eq!(warnings(read("a.asc", &text)), "");
    }
    assert_eq!(values("a.asc", format!("{HEADER}null * -1.#QNAN 1.#INF 5 6")), "? ? ? inf 5 6");
}

#[test]
fn a_neighbour_of_the_mark_is_a_value() {
    let grid = |mark, cell| format!("{HEADER}NODATA_value {mark}\n{mark} {cell} 3 4 5 6");
    assert_eq!(values("a.asc", grid("99999999", "99999998")), "? 99999998 3 4 5 6");
    assert_eq!(values("a.asc", grid("-9999", "-9998.99")), "? -9998.99 3 4 5 6");
    assert_eq!(values("a.asc", grid("0", "1e-50")), "? 1e-50 3 4 5 6");
}

#[test]
fn a_usual_mark_that_is_not_declared_gets_a_warning() {
    let grid = format!("{HEADER}1 -9999 3 4 5 6");
    assert_eq!(values("a.asc", &grid), "1 -9999 3 4 5 6");
    assert!(warnings(read("a.asc", grid)).contains("put `NODATA_value -9999` in its header"));
    assert!(warnings(read("a.csv", "5,-32768")).contains("holds -32768"));
    let least = npy("<f4", "False", "(1, 1)", &f32::MIN.to_le_bytes());
    assert!(warnings(read("a.npy", least)).contains("write NaN"));
    for text in ["-9999,-9998", "-12000,-9999,5", "5,-9000", "32767,32700", "5,-inf"] {
        assert_eq!(warnings(read("a.csv", text)), "", "{text}");
    }
}

#[test]
fn the_labels_of_pandas_get_a_warning() {
    for (text, labels) in [
        (",0,1,2\n0,10,20,30\n1,40,50,60\n", "a header and an index"),
        ("\"\";\"1\";\"2\"\n\"1\";7;8\n", "a header and an index"),
        ("0,1,2\n10,20,30\n", "the first row looks"),
        ("0,10,20\n1,40,50\n", "the first column looks"),
    ] {
        let said = warnings(read("a.csv", text));
        assert!(said.contains(labels) && said.contains("index=False"), "{text}: {said}");
    }
    for text in ["0,1,2", "0,1,1\n0,0,1", "0.0,1.0\n1.0,2.0", "1,2,3\n4,5,6"] {
        assert_eq!(warnings(read("a.csv", text)), "", "{text}");
    }
    let confirmed = with_rasters("dim : (2,2)\nraster : a.csv", &[("a.csv", b"0,1\n5,6")]);
    assert_eq!(warnings(confirmed), "");
}

#[test]
fn a_damaged_asc_is_refused_at_its_line() {
    let huge = |size| format!("{HEADER}1 2").replace("3\nnrows 2", size);
    for (text, parts) in [
        (format!("{HEADER}1 2 3\n4 5"), ["a.asc:7", "ends after 5"]),
        (format!("{HEADER}1 2 3\n4 5 6\n7"), ["a.asc:8", "more follow"]),
        (format!("{HEADER}1 2 3\n4 x 6"), ["a.asc:7", "`x` is not a number"]),
        (format!("{HEADER}1 2 3\n4 1,234 6"), ["a.asc:7", "ambiguous"]),
        (HEADER.replace("cellsize 30", "1 2 3 4 5 6"), ["a.asc:1", "lacks `cellsize`"]),
        (HEADER.replace("size 30", "size 0"), ["a.asc:5", "above 0"]),
        (huge("1e15\nnrows 1e15"), ["a.asc:2", "the limit"]),
        (huge("40000\nnrows 40000"), ["a.asc:6", "ends after 2"]),
    ] {
        assert_refused(read("a.asc", text), &parts);
    }
}

#[test]
fn a_csv_is_read_as_any_spreadsheet_saves_it() {
    for text in [
        "1.5,,-3\n4,1.234,NaN\n",
        "sep=;\r\n1,5;;-3\r\n4;1,234;#N/A\r\n\r\n",
        "1.5\t\t-3\n4\t1.234\tNA",
        "\"1,5\",\"\",\"-3\"\n4, \"1,234\" ,?",
        "# from NumPy\n 1.5  nan -3\n4 1.234 nan",
    ] {
        assert_eq!(values("a.csv", text), "1.5 ? -3 4 1.234 ?", "{text}");
    }
}

#[test]
fn a_row_that_opens_with_no_data_is_no_comment() {
    assert_eq!(values("a.csv", "#\n#n/a,1\n#N/A,2"), "? 1 ? 2");
}

#[test]
fn an_empty_edge_of_a_csv_gets_a_warning() {
    for (text, edge) in [("1,2\n,\n", "last row"), ("1;2;\n3;4;\n", "last column")] {
        assert!(messages(read("a.csv", text).unwrap().warnings())[0].contains(edge));
    }
    assert!(read("a.csv", "1,\n,2").unwrap().warnings().is_empty());
}

#[test]
fn a_csv_that_could_be_misread_is_refused() {
    for (text, cause) in [
        ("1,2\n3", "this row has 1 values"),
        ("x,y\n1,2", "headings"),
        ("1,2\n#DIV/0!,4\n5,6", "the spreadsheet's error"),
        ("1.234;5", "thousands"),
        ("\"1,234\",5", "thousands"),
        ("1.234;5,5", "both"),
        ("\n", "no data"),
    ] {
        assert_refused(read("a.csv", text), &[cause]);
    }
}

fn npy(kind: &str, is_fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{kind}', 'fortran_order': {is_fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), data].concat()
}

#[test]
fn an_npy_has_any_plain_type_and_order() {
    let floats = [1.5f32.to_be_bytes(), f32::NAN.to_be_bytes()];
    assert_eq!(values("a.npy", npy(">f4", "False", "(1, 2)", floats.as_flattened())), "1.5 ?");
    assert_eq!(values("a.npy", npy("<i2", "False", "(1, 2)", &[254, 255, 0, 1])), "-2 256");
    let by_columns = npy("|u1", "True", "(2, 3)", &[1, 4, 2, 5, 3, 255]);
    assert_eq!(values("a.npy", by_columns), "1 2 3 4 5 255");
    assert_eq!(values("a.npy", npy("<f2", "False", "(1, 2)", &[0, 0xBE, 0, 0x7E])), "-1.5 ?");
    assert_refused(read("a.npy", npy("<c8", "False", "(1, 1)", &[0; 8])), &["`<c8`", "supported"]);
    assert_refused(read("a.npy", "PK\x03\x04"), &[".npz"]);
    assert_refused(read("a.npy", npy("|O", "False", "(1, 1)", &[0; 8])), &["astype"]);
    assert_refused(read("a.npy", npy("<f8", "False", "(40000, 40000)", &[0; 8])), &["it has 8"]);
}

#[test]
fn doubles_of_an_npy_are_read_in_place_until_one_must_change() {
    let load = |numbers: [f64; 2], keys: &str| {
        // Spaces pad the header to 80 bytes, so that the numbers are aligned.
        let shape = format!("{:16}", "(1, 2)");
        let file = npy("<f8", "False", &shape, numbers.map(f64::to_le_bytes).as_flattened());
        assert_eq!(file.len(), 80 + 16);
        let files = [("a.npy", &file[..]), ("m.val", b"(0,0) = 7")];
        let model = with_rasters(&format!("raster : a.npy\n{keys}"), &files).unwrap();
        let BaseValues::Grid(grid) = &only_space(&model).ports[0].first.base else { panic!() };
        let start = grid.values().as_ptr().cast();
        let is_in_place =
            model.bundle().files.iter().any(|it| it.bytes.as_ptr_range().contains(&start));
        (format!("{:?}", grid.values()), is_in_place)
    };
    assert_eq!(load([1.5, f64::NAN], ""), ("[1.5, NaN]".into(), true));
    assert_eq!(load([1.5, -0.0], ""), ("[1.5, 0.0]".into(), false));
    assert_eq!(load([1.5, 2.0], "initialCellsValue : m.val"), ("[7.0, 2.0]".into(), false));
}

#[test]
fn no_damage_makes_a_load_panic() {
    let samples = [
        ("a.tif", geotiff(Compression::Uncompressed, &[])),
        ("a.tif", geotiff(Compression::Lzw, &[(Tag::PhotometricInterpretation, 3)])),
        ("a.tif", zstd_tiff()),
        ("a.npy", npy("<i2", "True", "(1, 2)", &[254, 255, 0, 1])),
        ("a.asc", format!("{HEADER}1 2 3\n4 5 6").into()),
        ("a.csv", "1,5;\"2\"\n3;".into()),
    ];
    let mut dice = Dice::new(1);
    for (name, whole) in samples {
        for length in 0..whole.len() {
            let cut = read(name, &whole[..length]);
            assert!(cut.is_err() || name == "a.csv", "{name} loads when cut to {length} bytes");
        }
        for _ in 0..1500 {
            let mut bytes = whole.clone();
            for _ in 0..=dice.below(3) {
                let any = dice.below(256) as u8;
                bytes[dice.below(whole.len())] = *dice.pick(&[0, 1, 2, 255, b'9', any]);
            }
            if let Err(error) = read(name, bytes) {
                assert!(error.to_string().contains("error"));
            }
        }
    }
}
