//! A table over time, and then perhaps the text of `--start` and a raster that the table names.

#![no_main]

use mads::{LoadOptions, Simulation};
use mads_fuzz::*;

const MODEL: &[u8] = b"[top] components : s
    [s] type : cell dim : (2,3) neighbors : (0,0) localtransition : r series : w w.csv
    [r] rule : { w.rain } 1 { t }";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.split(|&byte| byte == SEPARATOR);
    let [table, start, raster] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let start = Some(String::from_utf8_lossy(start)).filter(|start| !start.is_empty());
    let reading = start.into_iter().fold(LoadOptions::new(), LoadOptions::start);
    let model = load(&[("m.ma", MODEL), ("w.csv", table), ("r.asc", raster)], reading);
    if let Some(mut simulation) = model.and_then(|model| shown(Simulation::new(&model, &options()))) {
        run_a_little(&mut simulation);
    }
});
