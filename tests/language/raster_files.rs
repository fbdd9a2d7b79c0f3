//! Each raster format, whole and damaged.

use std::io::Cursor;

use mads::{LoadError, Model};
use tiff::encoder::compression::{CompressionAlgorithm, Lzw};
use tiff::encoder::{Compression, Predictor, TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::rasters::{HEADER, with_rasters};
use crate::support::{Dice, assert_refused, first_values, messages, only_space};

fn read(entry: &str, bytes: impl AsRef<[u8]>) -> Result<Model, LoadError> {
    let name = entry.split(' ').next().unwrap();
    with_rasters(&format!("raster : {entry}"), &[(name, bytes.as_ref())])
}

#[track_caller]
fn values(entry: &str, bytes: impl AsRef<[u8]>) -> String {
    let model = read(entry, bytes).unwrap_or_else(|error| panic!("{error}"));
    first_values(only_space(&model), &only_space(&model).ports[0])
}

fn corner(model: &Model) -> [f64; 4] {
    let place = only_space(model).georeference.as_ref().unwrap();
    [place.west, place.north, place.cell_width, place.cell_height]
}

#[test]
fn asc_headers_come_in_many_forms() {
    let text = "\u{FEFF}  NROWS 2\r\n  nCols\t3\r\nXLLCENTER 105\r\nyllcenter 210\r\ndx 10\r\n\
                dy 20\r\nNODATA_value -3.40282e+38\r\n nan 1,5 -0\r\n-3.4028234663852886e38 2e1 3";
    assert_eq!(values("a.asc", text), "? 1.5 0 ? 20 3");
    assert_eq!(corner(&read("a.asc", text).unwrap()), [100.0, 240.0, 10.0, 20.0]);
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
    assert_refused(read("a.npy", npy("|O", "False", "(1, 1)", &[0; 8])), &["astype"]);
    assert_refused(read("a.npy", npy("<f8", "False", "(40000, 40000)", &[0; 8])), &["it has 8"]);
}

/// Two rows of three, with no-data in the last cell, and centres for tie points.
fn geotiff(compression: Compression, extra: &[(Tag, u32)]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(compression);
    let is_plain = compression == Compression::Uncompressed;
    let mut encoder =
        encoder.with_predictor(if is_plain { Predictor::None } else { Predictor::Horizontal });
    let mut image = encoder.new_image::<colortype::GrayI16>(3, 2).unwrap();
    let tags = image.encoder();
    tags.write_tag(Tag::GdalNodata, "-9999").unwrap();
    tags.write_tag(Tag::ModelPixelScaleTag, &[10.0, 20.0, 0.0][..]).unwrap();
    tags.write_tag(Tag::ModelTiepointTag, &[1.0, 1.0, 0.0, 115.0, 210.0, 0.0][..]).unwrap();
    tags.write_tag(Tag::GeoKeyDirectoryTag, &[1u16, 1, 0, 1, 1025, 0, 1, 2][..]).unwrap();
    for &(tag, value) in extra {
        match u16::try_from(value) {
            Ok(short) => tags.write_tag(tag, short).unwrap(),
            Err(_) => tags.write_tag(tag, value).unwrap(),
        }
    }
    image.write_data(&[1, -2, 300, 4, 5, -9999]).unwrap();
    bytes.into_inner()
}

#[test]
fn a_geotiff_gives_its_stored_numbers_and_its_corner() {
    let deflate = Compression::Deflate(Default::default());
    for compression in [Compression::Uncompressed, Compression::Lzw, deflate] {
        // White is zero, black is zero, and a palette.
        for colours in [0, 1, 3] {
            let bytes = geotiff(compression, &[(Tag::PhotometricInterpretation, colours)]);
            assert_eq!(values("a.tif", &bytes), "1 -2 300 4 5 ?");
            assert_eq!(corner(&read("a.tif", bytes).unwrap()), [100.0, 240.0, 10.0, 20.0]);
        }
    }
}

#[test]
fn the_padding_of_lzw_tiles_is_left_out() {
    for columns in 1..32u32 {
        let mut packed = Vec::new();
        let tile: Vec<u8> = (0..32 * 32).map(|at| if at % 32 < columns { 7 } else { 0 }).collect();
        Lzw.write_to(&mut packed, &tile).unwrap();
        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
        let mut tags = encoder.image_directory().unwrap();
        let offset = tags.write_data(&packed[..]).unwrap();
        for (tag, value) in [
            (Tag::ImageWidth, columns),
            (Tag::ImageLength, 32),
            (Tag::TileWidth, 32),
            (Tag::TileLength, 32),
            (Tag::BitsPerSample, 8),
            (Tag::Compression, 5),
            (Tag::PhotometricInterpretation, 1),
            (Tag::TileOffsets, offset as u32),
            (Tag::TileByteCounts, packed.len() as u32),
        ] {
            tags.write_tag(tag, value as u16).unwrap();
        }
        tags.finish().unwrap();
        assert_eq!(values("a.tif", bytes.get_ref()), vec!["7"; 32 * columns as usize].join(" "));
    }
}

#[test]
fn one_of_several_bands_must_be_chosen() {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new_big(&mut bytes).unwrap();
    encoder.write_image::<colortype::RGB32Float>(2, 1, &[1.0, 2.5, 3.0, 4.0, 5.5, 6.0]).unwrap();
    assert_eq!(values("a.tif band 2", bytes.get_ref()), "2.5 5.5");
    assert_refused(read("a.tif", bytes.get_ref()), &["3 bands"]);
    assert_refused(read("a.tif band 4", bytes.get_ref()), &["no band 4"]);
}

#[test]
fn a_geotiff_cannot_declare_more_than_it_holds() {
    let wide = |columns| read("a.tif", geotiff(Compression::Lzw, &[(Tag::ImageWidth, columns)]));
    assert_refused(wide(u32::MAX), &["the limit"]);
    assert_refused(wide(1 << 29), &["too little data"]);
    assert_refused(wide(4), &["cut short or damaged"]);
    assert_refused(read("a.tif", "<html>"), &["not a TIFF"]);
}

#[test]
fn no_damage_makes_a_load_panic() {
    let samples = [
        ("a.tif", geotiff(Compression::Uncompressed, &[])),
        ("a.tif", geotiff(Compression::Lzw, &[(Tag::PhotometricInterpretation, 3)])),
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
