//! A model's text with its includes and data files, and the texts that name parts of a model.

#![no_main]

use mads::internal::{check_scenarios, check_stop_condition, cluster::read_partition, output::Watch};
use mads::{LoadOptions, Simulation, Time, Value};
use mads_fuzz::*;

const FILES: [&str; 6] = ["m.ma", "m.inc", "m.val", "m.var", "m.map", "m.ev"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.split(|&byte| byte == SEPARATOR);
    let files = Vec::from_iter(FILES.into_iter().zip(parts.by_ref()));
    let mut options = LoadOptions::new().cdpp_numbers(input.len() % 2 == 0);
    if files.len() == FILES.len() {
        options = options.events("m.ev");
    }
    let Some(model) = load(&files, options) else { return };
    if let Some(partition) = parts.next() {
        with_file(partition, |path| shown(read_partition(path, &model, None)));
    }
    for text in parts.map(String::from_utf8_lossy) {
        shown(text.parse::<Time>());
        shown(text.parse::<Value>());
        shown(check_stop_condition(&model, &text));
        with_file(text.as_bytes(), |path| shown(check_scenarios(&model, path)));
        shown(Watch::parse(&model, &[text.into_owned()]));
    }
    if is_small(&model)
        && let Some(mut simulation) = shown(Simulation::new(&model, &mads_fuzz::options()))
    {
        run_a_little(&mut simulation);
    }
});
