//! Rasters and palettes. The first byte says which.

#![no_main]

use mads::LoadOptions;
use mads::internal::output::Palette;
use mads_fuzz::*;

fn read(name: &str, bytes: &[u8], projection: &[u8]) {
    let model = format!(
        "[top] components : s [s] type : cell localtransition : r raster : {name}\n[r] rule : 1 1 {{t}}"
    );
    load(&[("m.ma", model.as_bytes()), (name, bytes), ("r.prj", projection)], LoadOptions::new());
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| match input {
    [b't', bytes @ ..] => read("r.tif", bytes, b""),
    [b'n', bytes @ ..] => read("r.npy", bytes, b""),
    [b'c', bytes @ ..] => read("r.csv", bytes, b""),
    [b'a', bytes @ ..] => {
        let mut parts = bytes.split(|&byte| byte == SEPARATOR);
        read("r.asc", parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    }
    [b'p', bytes @ ..] => drop(with_file(bytes, |path| shown(Palette::load(path)))),
    _ => {}
});
