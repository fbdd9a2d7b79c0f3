//! Rasters, palettes, and GeoJSON on a map. The first byte says which.

#![no_main]

use mads::LoadOptions;
use mads::internal::output::Palette;
use mads_fuzz::*;

fn read(name: &str, bytes: &[u8], sidecar: (&str, &[u8])) {
    let model = format!(
        "[top] components : s [s] type : cell localtransition : r raster : {name}\n[r] rule : 1 1 {{t}}"
    );
    load(&[("m.ma", model.as_bytes()), (name, bytes), sidecar], LoadOptions::new());
}

/// Zones from a GeoJSON file and from a place, on a raster with its projection.
fn locate(name: &str, raster: &[u8], projection: &[u8], zone: &[u8]) {
    let model = format!(
        "[top] components : s [s] type : cell localtransition : r raster : {name}\n\
         zone : r {{ z.json }} zone : r {{ lonlat(-72.57, 44.41) }}\n\
         [r] rule : north 1 {{t}} rule : cellsize 1 {{t}}"
    );
    let files = [("m.ma", model.as_bytes()), (name, raster), ("r.prj", projection), ("z.json", zone)];
    load(&files, LoadOptions::new());
}

const VERMONT: &[u8] = b"ncols 3 nrows 3 xllcorner 1842300 yllcorner 2608250 cellsize 30 1 2 3 4 5 6 7 8 9";
const NONE: (&str, &[u8]) = ("none", b"");
const GRID: &[u8] = b"ncols 3 nrows 2 xllcorner 0 yllcorner 0 cellsize 1 1 2 3 4 5 6";

libfuzzer_sys::fuzz_target!(|input: &[u8]| match input {
    [b't', bytes @ ..] => read("r.tif", bytes, NONE),
    [b'n', bytes @ ..] => read("r.npy", bytes, NONE),
    [b'c', bytes @ ..] => read("r.csv", bytes, NONE),
    [b'x', bytes @ ..] => read("r.asc", GRID, ("r.asc.aux.xml", bytes)),
    [b'm', bytes @ ..] => read("r.asc", GRID, ("r.asc.msk", bytes)),
    [b'a', bytes @ ..] => {
        let mut parts = bytes.split(|&byte| byte == SEPARATOR);
        let grid = parts.next().unwrap_or_default();
        read("r.asc", grid, ("r.prj", parts.next().unwrap_or_default()));
    }
    [b'g', bytes @ ..] => {
        let mut parts = bytes.split(|&byte| byte == SEPARATOR);
        let zone = parts.next().unwrap_or_default();
        locate("r.asc", VERMONT, parts.next().unwrap_or_default(), zone);
    }
    [b'k', bytes @ ..] => locate("r.tif", bytes, b"", b""),
    [b'p', bytes @ ..] => drop(with_file(bytes, |path| shown(Palette::load(path)))),
    _ => {}
});
