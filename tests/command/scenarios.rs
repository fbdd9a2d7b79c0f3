//! `--scenarios`, `--draw`, and the tables of an ensemble.

use crate::measures::with;
use crate::models;
use crate::support::Folder;

/// 2 × 2 cells that show `a * b` after `wait` ms.
fn product() -> Folder {
    let macros = "#BeginMacro(a) 1 #EndMacro\n#BeginMacro(b) 10 #EndMacro\n#BeginMacro(wait) 100 #EndMacro\n";
    let keys = "dim : (2,2) neighbors : (0,0) initialvalue : 0 measure : total := sum(cell)";
    Folder::with(
        &(macros.to_owned()
            + &models::space(keys, "rule : { #Macro(a) * #Macro(b) } { #Macro(wait) } { t }")),
    )
}

#[test]
fn each_row_is_a_run_and_the_tables_say_which() {
    let folder = product();
    folder.write("s.csv", "name,A,wait\nlow,-0.5,100\n=high(),3,200\n");
    folder.ok("run m.ma --scenarios s.csv --set b=2 --seed 7 --results r.csv --measures c.csv --every 100ms --final f.csv")
        .says(0, "Finished 2 runs, by");
    assert_eq!(
        folder.text("r.csv"),
        "run,seed,name,a,wait,time_ms,total\n1,7,low,-0.5,100,100,-4\n2,8,'=high(),3,200,200,24\n"
    );
    assert_eq!(
        folder.text("c.csv"),
        "run,time_ms,total\n1,0,0\n1,100,-4\n2,0,0\n2,100,0\n2,200,24\n"
    );
    assert_eq!(folder.text("f-mean.csv"), "2.5,2.5\n2.5,2.5\n");
}

#[test]
fn tables_are_read_as_people_save_them() {
    let folder = product();
    for table in [
        "a,b\n1.5,2\n4,10\n",
        "\u{feff}My runs\r\n\r\nA;b (m/s);\r\n1,5;2;\r\n;;\r\n4;10;\r\n",
        ",a,b\n0,1.5,2\n1,4.0,10\n",
        "\"\",\"a\",\"b\"\n\"1\",1.5,2\n\"2\",4,10",
        "a\tb\n1.5\t2\n4\t10\n",
    ] {
        folder.write("s.csv", table);
        assert_eq!(
            folder.ok("run m.ma --scenarios s.csv --results r.csv --quiet").err,
            "",
            "{table}"
        );
        assert_eq!(
            folder.text("r.csv"),
            "run,seed,a,b,time_ms,total\n1,0,1.5,2,100,12\n2,1,4,10,100,160\n",
            "{table}"
        );
    }
    folder.write("s.csv", "a,b\n2,\n\"max(1, 3)\",1\n");
    folder.ok("run m.ma --scenarios s.csv --results r.csv").says(0, "such rows take the model's");
    assert!(folder.text("r.csv").ends_with("1,0,2,,100,80\n2,1,\"max(1, 3)\",1,100,12\n"));
}

#[test]
fn a_faulty_table_is_refused_with_its_line() {
    let folder = product();
    for (table, words, line) in [
        ("a,wiat\n1,2\n", "did you mean `wait`?", 1),
        ("a,A\n1,2\n", "two columns", 1),
        ("name\nx\n", "no column is a macro", 1),
        ("a,seed\n1,2\n1,-2\n", "a seed is a whole number", 3),
        ("a,b\n1,2\n1,50%\n", "does not divide by 100", 3),
        ("a\n", "no rows", 1),
    ] {
        folder.write("s.csv", table);
        folder
            .run("run m.ma --scenarios s.csv --results r.csv")
            .says(1, words)
            .says(1, &format!("s.csv:{line}"));
    }
    folder.write("s.csv", "a\n1\n");
    folder.run("run m.ma --scenarios s.csv --results s.csv").says(1, "it is an input");
    for (flags, words) in [
        ("--scenarios s.csv", "--results"),
        ("--scenarios s.csv --results r.csv --trace t.csv", "cannot be used with"),
        ("--scenarios s.csv --results r.csv --draw a=random", "a second value"),
        ("--draw a=random --results r.csv", "--runs"),
        ("--runs 2 --results r.csv --draw wiat=random", "did you mean `wait`?"),
        ("--runs 2 --results r.csv --draw a=time", "before its run"),
        ("--runs 2 --results r.csv --draw a=random --measure a=1", "another column"),
    ] {
        folder.run(&format!("run m.ma {flags}")).says(2, words);
    }
    assert_eq!(folder.names(), ["m.ma", "s.csv"]);
}

#[test]
fn a_row_of_the_results_is_what_a_single_run_gives() {
    let folder =
        Folder::with(&models::lottery().replace("dim :", "measure : total := sum(cell)\ndim :"));
    folder.write("s.csv", "seed\n18446744073709551000\n5\n");
    folder.ok("run m.ma --scenarios s.csv --runs 2 --draw chance=uniform(0.2,0.9) --results r.csv");
    let results = folder.text("r.csv");
    let rows = Vec::from_iter(results.lines().skip(1).map(|row| Vec::from_iter(row.split(','))));
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| row[1])),
        ["18446744073709551000", "18446744073709551001", "5", "6"]
    );
    for row in rows {
        folder
            .ok(&format!("run m.ma --seed {} --set chance={}", row[1], row[2]))
            .says(0, &format!("total = {}\n", row[4]));
    }
}

#[test]
fn draws_follow_their_distribution_and_not_each_other() {
    let folder = product();
    let column = |draws: &[&str], place: usize| {
        with(&folder, "run m.ma --runs 200 --results r.csv", "--draw", draws).says(0, "");
        Vec::from_iter(
            folder
                .text("r.csv")
                .lines()
                .skip(1)
                .map(|row| row.split(',').nth(place).unwrap().parse::<f64>().unwrap()),
        )
    };
    let (alone, both) =
        (column(&["a=uniform(-10, 30)"], 2), ["b=uniform(-10, 30)", "a=uniform(-10, 30)"]);
    assert_eq!(column(&both, 3), alone);
    assert!(column(&both, 2).iter().zip(&alone).all(|(a, b)| a != b));
    assert!(alone.iter().all(|it| (-10.0..30.0).contains(it)));
    assert!((alone.iter().sum::<f64>() / 200.0 - 10.0).abs() < 2.5);
}

#[test]
fn the_mean_of_a_condition_is_a_probability_without_gaps() {
    let folder = Folder::with(&models::lottery());
    with(&folder, "run m.ma --runs 20 --final p.npy", "--layer", &["won=cell > 0", "out"])
        .says(0, "");
    let (chance, changed) = (folder.npy("p-won-mean.npy").1, folder.npy("p-out-changed.npy").1);
    assert!(
        chance[..15].iter().zip(changed).all(|(chance, changed)| (chance - changed).abs() < 1e-12)
    );
    assert_eq!(chance[15..], [0.0; 5]);
}

#[test]
fn each_run_stops_at_its_own_time() {
    let folder = Folder::with(
        &("#BeginMacro(step) 1 #EndMacro\n".to_owned()
            + &models::counter(2, 2).replace("+ 1", "+ #Macro(step)")),
    );
    folder.write("s.csv", "step\n1\n5\n");
    folder.ok("run m.ma --scenarios s.csv --stop-when sum(cell)>=40 --results r.csv");
    assert_eq!(folder.text("r.csv"), "run,seed,step,time_ms\n1,0,1,1000\n2,1,5,200\n");
}

#[test]
fn scenarios_may_name_rasters_and_paint_on_them() {
    let keys = "raster : #Macro(ground)\ninitialrow : #Macro(row) 0 0\nneighbors : (0,0) measure : total := sum(cell)";
    let macros = "#BeginMacro(ground) a.csv #EndMacro\n#BeginMacro(row) 0 #EndMacro\n";
    let folder =
        Folder::with(&(macros.to_owned() + &models::space(keys, "rule : { cell } 1 { t }")));
    folder.write("a.csv", "1,2\n3,4\n");
    folder.write("b.csv", "10,20\n30,40\n");
    folder.write("tall.csv", "1,2\n3,4\n5,6\n");
    folder.write("s.csv", "ground,row\na.csv,0\na.csv,1\nb.csv,0\nb.csv,1\na.csv,7\ntall.csv,0\n");
    folder
        .ok("run m.ma --scenarios s.csv --results r.csv")
        .says(0, "row 5, ground=a.csv, row=7), with --seed 4: row 7 lies outside");
    let totals = Vec::from_iter(
        folder.text("r.csv").lines().map(|row| row.rsplit(',').next().unwrap().to_owned()),
    );
    assert_eq!(totals, ["total", "7", "3", "70", "30", "10", "18"]);
    folder.run("run m.ma --scenarios s.csv --final f.npy").says(1, "row 6").says(1, "another size");
    folder.run("run m.ma --scenarios s.csv --results b.csv").says(1, "it is an input");
}

#[test]
fn a_failed_run_names_its_row_and_the_study_goes_on_once_that_is_mended() {
    let folder = product();
    let flags = "--scenarios s.csv --runs 2 --results r.csv --final f.npy --checkpoint c";
    for (wait, cause) in [("-1", "delay"), ("soon", "`soon`")] {
        folder.write("s.csv", format!("Runs of May\na,wait\n1,100\n2,{wait}\n3,100\n"));
        let failed = folder.run(&format!("run m.ma {flags}"));
        failed
            .says(1, &format!("in run 3 (s.csv:4, row 2, a=2, wait={wait}), with --seed 2:"))
            .says(1, cause);
        assert_eq!(folder.names(), ["c", "m.ma", "r.csv.partial", "s.csv"]);
        assert_eq!(folder.text("r.csv.partial").lines().count(), 3);
    }
    folder.write("s.csv", "a,wait\n9,100\n2,100\n3,100\n");
    folder.run(&format!("resume c {flags}")).says(2, "up to row 1 have changed");
    folder.write("s.csv", "a,wait\n1,100\n2,100\n3,100\n");
    folder.run(&format!("resume c {flags} --until 1s")).says(2, "its runs had no --until");
    folder.run("resume c --final f.npy").says(2, "give --runs or --scenarios again");
    folder.ok(&format!("resume c {flags}")).says(0, "Finished 6 runs");
    folder.ok("run m.ma --scenarios s.csv --runs 2 --results whole.csv --final whole.npy");
    assert_eq!(folder.text("r.csv"), folder.text("whole.csv"));
    assert_eq!(folder.bytes("f-deviation.npy"), folder.bytes("whole-deviation.npy"));
}
