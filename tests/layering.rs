//! Each part of `src/` names only the parts below it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up.
const LAYERS: [&str; 12] = [
    "model",
    "raster",
    "lang",
    "error",
    "atomics",
    "coupled",
    "engine",
    "output",
    "checkpoint",
    "control",
    "run",
    "cli",
];

/// The engine parses no file, so it does without these although they lie below it.
const BARRED: [(&str, &str); 2] = [("engine", "lang"), ("engine", "raster")];

/// Files, with the part that each names against the rules above.
const EXCEPTIONS: &[(&str, &str)] = &[];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().filter(|it| *it == "rs").map(|_| path.into())),
    }
}

/// As one line without comments, for documentation may link upward.
fn code(text: &str) -> String {
    String::from_iter(
        text.lines().filter(|line| !line.trim_start().starts_with("//")).map(str::trim),
    )
}

fn first_name(text: &str) -> &str {
    let text = text.trim_start();
    &text[..text.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(text.len())]
}

/// The first name of each path that starts `text`, which is one path or a group in braces.
fn first_names(text: &str) -> Vec<&str> {
    if !text.starts_with('{') {
        return vec![first_name(text)];
    }
    let (mut names, mut depth) = (Vec::new(), 0);
    for (at, letter) in text.char_indices() {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        match (depth, letter) {
            (0, _) => break,
            (1, '{' | ',') => names.push(first_name(&text[at + 1..])),
            _ => {}
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// The part that each name at the crate's root comes from.
fn parts_by_name(root: &str) -> BTreeMap<&str, &str> {
    let mut parts = BTreeMap::from(LAYERS.map(|part| (part, part)));
    for (part, items) in root.split("pub use ").skip(1).filter_map(|it| it.split_once("::")) {
        parts.extend(
            first_names(items).into_iter().filter(|_| part != "crate").map(|it| (it, part)),
        );
    }
    parts
}

/// The names at the crate's root that a module uses, which lies so many levels below it.
fn root_names(code: &str, depth: usize) -> Vec<&str> {
    let upward = "super::".repeat(depth);
    // A file's own tests lie one level deeper.
    let outside_tests = code.split("#[cfg(test)]mod tests {").next().unwrap_or_default();
    let paths = code.split("crate::").skip(1).chain(outside_tests.split(&upward).skip(1));
    Vec::from_iter(paths).into_iter().flat_map(first_names).collect()
}

#[test]
fn each_part_names_only_those_below_it() {
    let root = code(&fs::read_to_string(source().join("lib.rs")).unwrap());
    let (parts, mut found) = (parts_by_name(&root), BTreeSet::new());
    let level = |part: &str| LAYERS.iter().position(|layer| *layer == part);
    for file in rust_files(&source()) {
        let module = file.strip_prefix(source()).unwrap().with_extension("");
        let steps = Vec::from_iter(module.iter().map(|step| step.to_str().unwrap()));
        if steps == ["lib"] || steps == ["main"] {
            continue;
        }
        let own = level(steps[0]).unwrap_or_else(|| panic!("`{}` is not in LAYERS", steps[0]));
        let code = code(&fs::read_to_string(&file).unwrap());
        for name in root_names(&code, steps.iter().filter(|step| **step != "mod").count()) {
            let part = *parts.get(name).unwrap_or_else(|| panic!("{file:?} names `{name}`"));
            if level(part) > Some(own) || BARRED.contains(&(steps[0], part)) {
                found.insert((steps.join("/") + ".rs", part));
            }
        }
    }
    let allowed = EXCEPTIONS.iter().map(|&(file, part)| (file.to_owned(), part));
    assert_eq!(found, allowed.collect());
}

#[test]
fn every_way_to_name_a_part_is_seen() {
    let code = code(
        "use crate::{\n  Run,\n  lang::{text, Role},\n};\n/// [`crate::cli`]\n\
         fn f() { crate::output::g(super::super::engine::h(), super::own()) }",
    );
    assert_eq!(root_names(&code, 2), ["Run", "lang", "output", "engine"]);
    assert_eq!(parts_by_name("pub use run::{Monitor, Run};")["Run"], "run");
}
