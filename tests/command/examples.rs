//! `mads example`.

use crate::support::Folder;

#[test]
fn each_listed_model_is_written_whole_and_is_valid() {
    let folder = Folder::empty();
    let list = folder.ok("example").out;
    let lines = list.lines().take_while(|line| !line.is_empty());
    let names: Vec<&str> = lines.map(|line| line.split_once("  ").unwrap().0).collect();
    assert!(names.contains(&"fire") && names.len() >= 5, "{list}");
    for name in names {
        assert!(folder.ok(&format!("example {name}")).out.contains(&format!("mads run {name}.ma")));
        assert_eq!(folder.ok(&format!("check {name}.ma")).err, "");
    }
}

#[test]
fn no_example_gets_a_warning_about_its_map() {
    let folder = Folder::empty();
    let list = folder.ok("example").out;
    for (name, _) in list.lines().map_while(|line| line.split_once("  ")) {
        folder.ok(&format!("example {name}"));
        assert_eq!(folder.ok(&format!("run {name}.ma -t 1s --quiet --final f.npy")).err, "");
    }
}

#[test]
fn a_file_of_the_user_is_never_overwritten() {
    let folder = Folder::empty();
    folder.write("fire.val", "mine");
    folder.run("example fire").says(1, "fire.val exists");
    assert_eq!((folder.names(), folder.text("fire.val")), (vec!["fire.val".into()], "mine".into()));

    folder.ok("example fire new/folder");
    folder.ok("example fire new/folder");
    assert!(folder.text("new/folder/fire.ma").contains("[top]"));
}

#[test]
fn an_unknown_name_gets_the_known_ones() {
    Folder::empty().run("example fier").says(2, "watershed");
}
