//! Rasters and palettes. The first byte says which.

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
    [b'p', bytes @ ..] => drop(with_file(bytes, |path| shown(Palette::load(path)))),
    _ => {}
});
