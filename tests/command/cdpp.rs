//! CD++'s command line, log and output file.

use crate::models::{self, KITCHEN, ORDERS};
use crate::support::Folder;

#[test]
fn values_may_be_attached_or_apart() {
    let folder = Folder::with(KITCHEN);
    folder.write("in.ev", ORDERS);
    folder.ok("-mm.ma -ein.ev -t00:02:00:000 -oa.out");
    folder.ok("-o b.out -t 00:02:00:000 -m m.ma -e in.ev");
    let expected = "00:00:02:500 ready      3.00000\n00:01:01:500 ready     -0.12500\n";
    assert_eq!([folder.text("a.out"), folder.text("b.out")], [expected; 2]);

    let out = folder.ok("-mm.ma -ein.ev -t00:01:00:000 -w4-1 -o-").out;
    assert_eq!(out, "00:00:02:500 ready  3.0\n");
}

#[test]
fn the_form_implies_cdpp_numbers_and_takes_long_flags() {
    let folder = Folder::empty();
    folder
        .write("model.ma", models::space("dim : (1,1)\nneighbors : (0,0)", "rule : 0.1 100 { t }"));
    for line in ["-t00:00:01:000 --trace -", "--trace - -mmodel.ma"] {
        assert!(folder.ok(line).out.ends_with(",0.10000000149011612\n"));
    }
}

#[test]
fn quantum_and_tolerance_reach_the_run() {
    let folder = Folder::with(&models::counter(1, 1));
    let lines = |flag| folder.ok(&format!("-mm.ma -t00:00:01:000 -l- {flag}")).out.lines().count();
    assert_eq!(["", "-q2", "-d 1.5"].map(lines), [11, 1, 1]);
}

#[test]
fn other_flags_say_what_to_do_instead() {
    let folder = Folder::with(&models::wave());
    for (flag, advice) in [
        ("-LY", "leave it out"),
        ("-pparse.txt", "--explain"),
        ("-v eval.txt", "--trace"),
        ("-fflat.txt", "mads draw"),
        ("-r", "--explain"),
        ("-s", "summary"),
        ("-b", "macros"),
        ("-y0.5", "-q"),
        ("-Y0.5", "-q"),
        ("-Dparts.txt", "leave it out"),
    ] {
        folder.run(&format!("-mm.ma {flag}")).says(2, &flag[..2]).says(2, advice);
    }
}

#[test]
fn the_log_has_every_cell_in_order_and_then_the_changes() {
    let folder = Folder::with(&models::wave());
    folder.ok("-mm.ma -lrun.log");
    let expected = "\
0 / L / Y / 00:00:00:000:0 / grid(0,0)(02) / out /      1.00000 / grid(01)
0 / L / Y / 00:00:00:000:0 / grid(0,1)(03) / out /      0.00000 / grid(01)
0 / L / Y / 00:00:00:000:0 / grid(0,2)(04) / out /      0.00000 / grid(01)
0 / L / Y / 00:00:00:000:0 / grid(1,0)(05) / out /      0.00000 / grid(01)
0 / L / Y / 00:00:00:000:0 / grid(1,1)(06) / out /      0.00000 / grid(01)
0 / L / Y / 00:00:00:000:0 / grid(1,2)(07) / out /            ? / grid(01)
0 / L / Y / 00:00:00:100:0 / grid(0,1)(03) / out /      1.50000 / grid(01)
0 / L / Y / 00:00:00:200:0 / grid(0,2)(04) / out /      2.00000 / grid(01)
";
    assert_eq!(folder.text("run.log"), expected);
    assert_eq!(folder.ok("run m.ma --log -").out, expected);
}

#[test]
fn the_log_names_neighbour_ports_as_viewers_expect() {
    let log = Folder::with(&models::layers()).ok("run m.ma --log -").out;
    let last = "0 / L / Y / 00:00:00:100:0 / grid(1,2,1)(13) / out_heat /  -1121.00000 / grid(01)";
    assert_eq!(log.lines().last(), Some(last));
}

#[test]
fn time_zero_ends_with_the_last_cell_even_after_delays_of_zero() {
    let model = models::wave().replace("0.5 } 100", "0.5 } { (cellpos(1) - 1) * 100 }");
    let log = Folder::with(&model).ok("run m.ma --log -").out;
    let cells: Vec<_> = log.lines().skip(5).map(|line| &line[21..38]).collect();
    let expected =
        ["000:0 / grid(1,2)", "000:0 / grid(0,1)", "000:0 / grid(1,2)", "100:0 / grid(0,2)"];
    assert_eq!(cells, expected);
}
