//! `--final` and `--snapshots`, and the choice of what they show.

use crate::models::{self, KITCHEN};
use crate::support::Folder;

#[test]
fn npy_has_the_shape_of_the_space_and_nan_for_undefined() {
    let folder = Folder::with(&models::wave());
    folder.ok("run m.ma --final f.npy");
    let (shape, values) = folder.npy("f.npy");
    assert_eq!((shape.as_str(), &values[..5]), ("(2, 3)", &[1.0, 1.5, 2.0, 0.0, 0.0][..]));
    assert_eq!(values[5].to_bits(), f64::NAN.to_bits());
}

#[test]
fn a_long_line_of_cells_arrives_whole() {
    let folder = Folder::with(&models::space(
        "dim : (20001)\nneighbors : (0)",
        "rule : { cellpos(0) } 1 { t }",
    ));
    folder.ok("run m.ma --final f.npy");
    assert_eq!(folder.npy("f.npy"), ("(20001,)".into(), (0..20001).map(f64::from).collect()));
}

#[test]
fn a_layer_and_a_plane_can_be_chosen() {
    let folder = Folder::with(&models::layers());
    folder.ok("run m.ma --final all.npy");
    let (shape, values) = folder.npy("all.npy");
    assert_eq!((shape.as_str(), &values[..3]), ("(2, 3, 2)", &[1000.0, 1001.0, 1010.0][..]));

    folder.ok("run m.ma --final one.npy --layer HEAT --plane 1").says(0, "port heat, plane 1");
    let expected = vec![-1001.0, -1011.0, -1021.0, -1101.0, -1111.0, -1121.0];
    assert_eq!(folder.npy("one.npy"), ("(2, 3)".into(), expected));
}

#[test]
fn several_layers_and_formats_each_get_a_file() {
    let folder = Folder::with(&models::layers());
    folder.ok("run m.ma --final f.npy --final f.png --layer out --layer $age");
    assert_eq!(folder.names(), ["f-age.npy", "f-age.png", "f-out.npy", "f-out.png", "m.ma"]);
    assert_eq!(folder.npy("f-age.npy").1, [0.0, 1.0].repeat(6));
}

#[test]
fn a_space_can_be_chosen() {
    let second = "[top]\ncomponents : other\n[other]\ntype : cell\ndim : (1,2)\nneighbors : (0,0)\n\
                  initialvalue : 4\nlocaltransition : still\n[still]\nrule : 4 1 { t }";
    let folder = Folder::with(&(models::wave() + second));
    folder.ok("run m.ma --final first.npy").says(0, "grid, port out");
    folder.ok("run m.ma --final second.npy --space Other");
    assert_eq!(folder.npy("second.npy"), ("(1, 2)".into(), vec![4.0, 4.0]));
}

#[test]
fn a_wrong_choice_lists_the_right_ones() {
    let folder = Folder::with(&models::layers());
    folder.run("run m.ma --final f.npy --space sea").says(2, "it has `grid`");
    folder.run("run m.ma --final f.npy --layer cold").says(2, "`out`, `heat`, `$age`");
    folder.run("run m.ma --final f.npy --plane 2").says(2, "planes 0 to 1");
    folder.run("run m.ma --final f.npy --plane 0,0").says(2, "planes 0 to 1");
    Folder::with(&models::wave()).run("run m.ma --final f.npy --plane 1").says(2, "no third axis");
    Folder::with(KITCHEN).run("run m.ma --final f.npy").says(2, "no cell space");
}

fn snapshots(model: &str, flags: &str) -> Vec<Vec<f64>> {
    let folder = Folder::with(model);
    folder.ok(&format!("run m.ma --snapshots s.npy {flags}"));
    (0..folder.names().len() - 1).map(|it| folder.npy(&format!("s-{it:04}.npy")).1).collect()
}

#[test]
fn snapshots_show_the_state_at_each_multiple_of_the_interval() {
    let counts = |flags| snapshots(&models::counter(1, 1), flags).concat();
    assert_eq!(counts("--until 1100ms --every 250ms"), [0.0, 2.0, 5.0, 7.0, 10.0]);
    assert_eq!(counts("--until 250ms --every 50ms"), [0.0, 0.0, 1.0, 1.0, 2.0, 2.0]);
}

#[test]
fn snapshots_end_with_the_first_that_shows_the_final_state() {
    let snapshots = snapshots(&models::wave(), "--until 1h --every 150ms");
    assert_eq!(snapshots.iter().map(|it| it[1] + it[2]).collect::<Vec<_>>(), [0.0, 1.5, 3.5]);
}

#[test]
fn names_whose_capitals_have_odd_small_forms_are_found() {
    let model = models::counter(1, 2).replace("grid", "İzmir");
    let folder = Folder::with(&model.replace("dim :", "neighborports : ΥΨΟΣ İz\ndim :"));
    for layer in ["ΥΨΟΣ", "υψος", "İZ"] {
        folder.ok(&format!("run m.ma --until 1s --final f.npy --space İzmir --layer {layer}"));
        assert_eq!(folder.npy("f.npy").1, [0.0; 2]);
    }
}
