//! Lists the files under `models/`, so that `mads example` carries all of them.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=models");
    let variable = |name| PathBuf::from(env::var_os(name).expect("cargo sets it"));
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut list = String::from("&[\n");
    for folder in entries(&variable("CARGO_MANIFEST_DIR").join("models"))? {
        let model = name(&folder);
        if folder.join(format!("{model}.ma")).is_file() {
            list += &format!("Example {{ name: {model:?}, files: &[\n");
            for file in entries(&folder)?.iter().filter(|path| path.is_file()) {
                let file = name(file);
                let path = format!("/models/{model}/{file}");
                let content =
                    format!("include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))");
                list += &format!("({file:?}, {content}),\n");
            }
            list += "] },\n";
        }
    }
    fs::write(variable("OUT_DIR").join("examples.rs"), list + "]\n")
}
