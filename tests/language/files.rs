//! Finding files on disk, and doing without them afterwards.

use std::fs;
use std::path::{Path, PathBuf};

use mads::{LoadOptions, Model};

use crate::support::*;

fn empty_folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

#[test]
fn names_are_found_as_on_windows() {
    let folder = empty_folder("language names");
    fs::create_dir(folder.join("Mis Datos")).unwrap();
    fs::write(folder.join("Mis Datos/AÑO 1.val"), "(0,0) = 4").unwrap();
    for name in ["mis datos\\año 1.VAL", "\"./Mis Datos/AÑO 1.val\" % quoted"] {
        fs::write(folder.join("m.ma"), space_with(&format!("initialCellsValue : {name}"), KEEP))
            .unwrap();
        let model = Model::load(folder.join("m.ma")).unwrap();
        assert_eq!(first_values(only_space(&model), &only_space(&model).ports[0]), "4 ? ? ? ? ?");
    }
}

#[test]
fn a_bundle_gives_the_same_model_without_the_disk() {
    let folder = empty_folder("language bundle");
    for (name, text) in SAMPLE {
        fs::write(folder.join(name), text).unwrap();
    }
    let options =
        LoadOptions::new().events(folder.join("m.ev")).set_macro("mix", "0.1").cdpp_numbers(true);
    let model = Model::load_with(folder.join("m.ma"), &options).unwrap();
    assert!(model.files().eq(SAMPLE.map(|(name, _)| folder.join(name))));

    fs::remove_dir_all(&folder).unwrap();
    let again = Model::from_bundle(model.bundle()).unwrap();
    assert_eq!(format!("{:?}", again.network()), format!("{:?}", model.network()));
    assert_eq!(again.bundle(), model.bundle());
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    let folder = empty_folder("language absent");
    assert_refused(Model::load(folder.join("m.ma")), &["cannot read", "m.ma"]);
    assert_refused(Model::load(&folder), &["cannot read", "language absent"]);
    let events = LoadOptions::new().events(folder.join("m.ev"));
    assert_refused(Model::parse_with(&space_with("", KEEP), &events), &["cannot read", "m.ev"]);
    let text = space_with("initialMapValue : C:\\maps\\a.map", KEEP);
    assert_refused(Model::parse(&text), &["cannot read `C:\\maps\\a.map`", "<text>:8"]);
}

#[test]
fn the_example_models_load_without_warnings() {
    let folders = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("models")).unwrap();
    let folders: Vec<_> =
        folders.map(|entry| entry.unwrap().path()).filter(|it| it.is_dir()).collect();
    assert!(!folders.is_empty());
    for folder in folders {
        let model =
            Model::load(folder.join(folder.file_name().unwrap()).with_extension("ma")).unwrap();
        assert!(model.warnings().is_empty(), "{}", model.warnings()[0]);
    }
}
