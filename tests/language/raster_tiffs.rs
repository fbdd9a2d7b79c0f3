//! GeoTIFFs, and the files beside them.

use std::io::Cursor;

use mads::{LoadError, Model};
use tiff::encoder::compression::{CompressionAlgorithm, Lzw};
use tiff::encoder::{Compression, Predictor, TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::raster_files::{corner, read, values, warnings};
use crate::rasters::with_rasters;
use crate::support::{assert_refused, first_values, only_space};

/// Two rows of three, with no-data in the last cell, and centres for tie points.
pub fn geotiff(compression: Compression, extra: &[(Tag, u32)]) -> Vec<u8> {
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

/// An image of two rows of three in one strip. It has bytes unless its tags say otherwise.
#[derive(Clone, Default)]
struct Image<'a> {
    strip: &'a [u8],
    shorts: &'a [(Tag, u16)],
    doubles: &'a [(Tag, &'a [f64])],
    texts: &'a [(Tag, &'a str)],
}

const ONE_TO_SIX: Image =
    Image { strip: &[1, 2, 3, 4, 5, 6], shorts: &[], doubles: &[], texts: &[] };

fn tiff_of(images: &[Image]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    for image in images {
        let mut tags = encoder.image_directory().unwrap();
        let offset = tags.write_data(image.strip).unwrap();
        let usual = [
            (Tag::ImageWidth, 3),
            (Tag::ImageLength, 2),
            (Tag::BitsPerSample, 8),
            (Tag::StripOffsets, offset as u16),
            (Tag::StripByteCounts, image.strip.len() as u16),
        ];
        usual.iter().chain(image.shorts).for_each(|&(tag, it)| tags.write_tag(tag, it).unwrap());
        image.doubles.iter().for_each(|&(tag, it)| tags.write_tag(tag, it).unwrap());
        image.texts.iter().for_each(|&(tag, it)| tags.write_tag(tag, it).unwrap());
        tags.finish().unwrap();
    }
    bytes.into_inner()
}

fn plain(strip: &[u8], shorts: &[(Tag, u16)]) -> Vec<u8> {
    tiff_of(&[Image { strip, shorts, ..Image::default() }])
}

/// Loads `a.tif` with another file beside it.
fn beside(tiff: &[u8], name: &str, bytes: impl AsRef<[u8]>) -> Result<Model, LoadError> {
    with_rasters("raster : a.tif", &[("a.tif", tiff), (name, bytes.as_ref())])
}

fn cells(model: &Model) -> String {
    first_values(only_space(model), &only_space(model).ports[0])
}

/// The singles 1.5, -2, 3 and 4, 5, 0.25, as GDAL packs them with ZSTD and predictor 3.
pub fn zstd_tiff() -> Vec<u8> {
    let strip = b"\x28\xB5\x2F\xFD\x00\x60\xC1\x00\x00\x3F\x81\x80\x80\x40\x40\xC0\x00\x00\
        \x00\x00\x00\x40\x00\xFE\x42\x20\xE0\x80\x00\x00\x00\x00\x00";
    let floats = [(Tag::BitsPerSample, 32), (Tag::SampleFormat, 3)];
    plain(strip, &[floats, [(Tag::Compression, 50000), (Tag::Predictor, 3)]].concat())
}

#[test]
fn zstd_and_packbits_are_unpacked() {
    assert_eq!(values("a.tif", zstd_tiff()), "1.5 -2 3 4 5 0.25");
    let runs = plain(&[0xFD, 7, 0x80, 1, 8, 9], &[(Tag::Compression, 32773)]);
    assert_eq!(values("a.tif", runs), "7 7 7 7 8 9");
}

#[test]
fn integers_have_any_width_and_each_row_starts_a_byte() {
    for bits in 1..16 {
        let most = (1u64 << bits) - 1;
        let numbers = [most, 0, most / 3, 1, most / 2, most];
        let row = |row: &[u64]| {
            let packed = row.iter().fold(0, |packed, number| packed << bits | number);
            (packed << (64 - 3 * bits)).to_be_bytes()[..(3 * bits as usize).div_ceil(8)].to_vec()
        };
        let strip: Vec<u8> = numbers.chunks(3).flat_map(row).collect();
        let expected = numbers.map(|number| number.to_string()).join(" ");
        assert_eq!(values("a.tif", plain(&strip, &[(Tag::BitsPerSample, bits)])), expected);
    }
}

fn floats(strip: &[u8], mark: &str) -> String {
    let shorts = [(Tag::BitsPerSample, strip.len() as u16 * 8 / 6), (Tag::SampleFormat, 3)];
    let texts = [(Tag::GdalNodata, mark)];
    values("a.tif", tiff_of(&[Image { strip, shorts: &shorts, texts: &texts, doubles: &[] }]))
}

#[test]
fn half_floats_are_read() {
    let strip = [0x3C00u16, 0xBE00, 0x7BFF, 0x3400, 0x7E00, 0xF0E2].map(u16::to_ne_bytes);
    assert_eq!(floats(strip.as_flattened(), "-9999"), "1 -1.5 65504 0.25 ? ?");
}

#[test]
fn no_data_matches_within_a_few_steps_of_a_single() {
    let row = |cell: f64| [1.0, cell, 3.0, 4.0, 5.0, -9999.875];
    for (mark, cell) in [
        ("-3.402823e+38", f32::MIN),
        ("-3.4028234663852886e+38", -3.402823e38),
        ("-3.4e+38", f32::MIN),
        ("-9999.9", -9999.9),
        ("1e20", 1e20f32.next_up().next_up()),
        ("-1.#QNAN", f32::NAN),
    ] {
        let singles = row(cell.into()).map(|it| (it as f32).to_ne_bytes());
        assert_eq!(floats(singles.as_flattened(), mark), "1 ? 3 4 5 -9999.875", "{mark}");
        let doubles = row(cell.into()).map(f64::to_ne_bytes);
        assert_eq!(floats(doubles.as_flattened(), mark), "1 ? 3 4 5 -9999.875", "{mark}");
    }
}

const MASK: Image = Image {
    strip: &[0b1010_0000, 0b0010_0000],
    shorts: &[(Tag::BitsPerSample, 1), (Tag::NewSubfileType, 4)],
    ..ONE_TO_SIX
};

#[test]
fn masks_count_as_no_data() {
    let overview = Image { shorts: &[(Tag::NewSubfileType, 1)], ..ONE_TO_SIX };
    assert_eq!(values("a.tif", tiff_of(&[ONE_TO_SIX, overview, MASK])), "1 ? 3 ? ? 6");

    let (unmasked, mask) = (tiff_of(&[ONE_TO_SIX]), plain(&[0, 255, 255, 255, 255, 0], &[]));
    assert_eq!(cells(&beside(&unmasked, "a.tif.msk", &mask).unwrap()), "? 2 3 4 5 ?");
    assert!(warnings(beside(&unmasked, "a.tif.msk", &mask[..9])).contains("without `a.tif.msk`"));

    let alpha = [(Tag::SamplesPerPixel, 2), (Tag::ExtraSamples, 2)];
    let with_alpha = plain(&[1, 9, 2, 0, 3, 255, 4, 1, 5, 0, 6, 1], &alpha);
    assert_eq!(values("a.tif", &with_alpha), "1 ? 3 4 ? 6");
    assert_eq!(values("a.tif band 2", &with_alpha), "9 0 255 1 0 1");
}

/// The file, with x and y as these sums of a column, a row and a constant.
fn placed([x, y]: [[f64; 3]; 2], others: &[Image]) -> Vec<u8> {
    let matrix = [[x[0], x[1], 0.0, x[2]], [y[0], y[1], 0.0, y[2]], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
    let doubles = [(Tag::ModelTransformationTag, matrix.as_flattened())];
    tiff_of(&[&[Image { doubles: &doubles, ..ONE_TO_SIX }], others].concat())
}

#[test]
fn the_north_west_cell_comes_first_however_the_file_runs() {
    let south_up = [[10.0, 0.0, 100.0], [0.0, 20.0, 200.0]];
    for (matrix, expected) in [
        (south_up, "4 5 6 1 2 3"),
        ([[-10.0, 0.0, 130.0], [0.0, -20.0, 240.0]], "3 2 1 6 5 4"),
        ([[10.0, 1e-12, 100.0], [-3e-10, -20.0, 240.0]], "1 2 3 4 5 6"),
    ] {
        let model = read("a.tif", placed(matrix, &[])).unwrap();
        assert_eq!((&*cells(&model), corner(&model)), (expected, [100.0, 240.0, 10.0, 20.0]));
    }
    assert_eq!(values("a.tif", placed(south_up, &[MASK])), "? ? 6 1 ? 3");
}

#[test]
fn what_is_not_supported_is_named_and_not_called_damaged() {
    let tagged = |shorts: &[(Tag, u16)]| plain(&[0; 48], shorts);
    let ties: [(_, &[f64]); 1] = [(Tag::ModelTiepointTag, &[1.0; 18])];
    for (bytes, name) in [
        (tagged(&[(Tag::Compression, 34887)]), "LERC"),
        (tagged(&[(Tag::Compression, 7)]), "JPEG"),
        (tagged(&[(Tag::Compression, 9)]), "method 9"),
        (tagged(&[(Tag::SampleFormat, 6), (Tag::BitsPerSample, 64)]), "complex"),
        (tagged(&[(Tag::SampleFormat, 3), (Tag::BitsPerSample, 24)]), "24-bit floats"),
        (tagged(&[(Tag::Compression, 8), (Tag::Predictor, 34892)]), "predictor 34892"),
        (placed([[10.0, 1.0, 0.0], [1.0, -10.0, 0.0]], &[]), "rotated"),
        (tiff_of(&[Image { doubles: &ties, ..ONE_TO_SIX }]), "control points"),
    ] {
        let said = read("a.tif", bytes).unwrap_err().to_string();
        assert!(said.contains(name) && said.contains("not supported"), "{said}");
        assert!(!said.contains("damaged"), "{said}");
    }
}

#[test]
fn a_scale_or_an_offset_gets_a_warning_and_is_not_applied() {
    let with_item = |name, sample, value| {
        let xml = format!(
            "<GDALMetadata><Item name=\"{name}\" sample=\"{sample}\">{value}</Item></GDALMetadata>"
        );
        read("a.tif", tiff_of(&[Image { texts: &[(Tag::Unknown(42112), &xml)], ..ONE_TO_SIX }]))
    };
    assert_eq!(cells(&with_item("SCALE", 0, 0.1).unwrap()), "1 2 3 4 5 6");
    assert!(warnings(with_item("SCALE", 0, 0.1)).contains("`VALUE * 0.1 + 0`"));
    assert!(warnings(with_item("OFFSET", 0, 273.0)).contains("an offset of 273"));
    assert_eq!(warnings(with_item("SCALE", 0, 1.0)) + &warnings(with_item("SCALE", 1, 0.1)), "");
}

#[test]
fn an_aux_xml_gives_no_data_a_scale_and_a_projection() {
    let xml = "<PAMDataset><SRS>PROJCS[&quot;Ours&quot;]</SRS>\
        <PAMRasterBand band=\"1\"><NoDataValue>2.0E+00</NoDataValue><Scale>4</Scale></PAMRasterBand>\
        <PAMRasterBand band=\"2\"><NoDataValue>3</NoDataValue></PAMRasterBand></PAMDataset>";
    let tiff = placed([[1.0, 0.0, 0.0], [0.0, -1.0, 0.0]], &[]);
    let model = beside(&tiff, "a.tif.aux.xml", xml).unwrap();
    assert_eq!(cells(&model), "1 ? 3 4 5 6");
    assert!(only_space(&model).georeference.as_ref().unwrap().to_string().contains("`Ours`"));
    assert!(warnings(Ok(model)).contains("a scale of 4"));
}

#[test]
fn a_world_file_that_is_not_read_gets_a_warning() {
    let world = "1\n0\n0\n-1\n0\n0\n";
    assert!(warnings(beside(&tiff_of(&[ONE_TO_SIX]), "a.tfw", world)).contains("in `a.tfw`"));
    let with_its_own = placed([[1.0, 0.0, 0.0], [0.0, -1.0, 0.0]], &[]);
    assert_eq!(warnings(beside(&with_its_own, "a.tfw", world)), "");
}
