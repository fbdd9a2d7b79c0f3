//! `--measure`, `--measures`, `--results` of one run, and derived layers.

use crate::models;
use crate::support::{Folder, Outcome};

/// Runs `line` with a flag for each of some texts, which may hold spaces.
pub fn with(folder: &Folder, line: &str, flag: &str, texts: &[&str]) -> Outcome {
    folder.command(line).args(texts.iter().flat_map(|text| [flag, text])).output().unwrap().into()
}

#[test]
fn each_reduction_skips_undefined_cells_from_time_0_to_the_stop_time() {
    let folder = Folder::with(&models::wave());
    let measures = [
        "Total=sum(cell)",
        "mean=mean(cell)",
        "low=least(if(cell > 0, cell, ?))",
        "high=greatest(cell * cellpos(1))",
        "n=count(cell != 0)",
        "gauge=(0,2)",
        "gap=(1,2)",
        "mix=sum(cell) - (0,1) + falsecount * 10 + time",
        "late=count(time > 250 and cell = ?)",
    ];
    with(
        &folder,
        "run m.ma -t 350ms --measures c.csv --every 100ms --results r.csv",
        "--measure",
        &measures,
    )
    .says(0, "Total = 4.5\nmean = 0.9\n");
    let names = "Total,mean,low,high,n,gauge,gap,mix,late";
    let rows = "0,1,0.2,1,0,2,0,,41,0\n100,2.5,0.5,1,1.5,3,0,,131,0\n\
                200,4.5,0.9,1,4,4,2,,223,0\n300,4.5,0.9,1,4,4,2,,323,1\n";
    assert_eq!(folder.text("c.csv"), format!("time_ms,{names}\n{rows}"));
    assert_eq!(
        folder.text("r.csv"),
        format!("run,seed,time_ms,{names}\n1,0,200,4.5,0.9,1,4,4,2,,223,0\n")
    );

    with(&folder, "run m.ma --measures c.csv --every 150ms", "--measure", &measures[..1])
        .says(0, "");
    assert_eq!(folder.text("c.csv"), "time_ms,Total\n0,1\n150,2.5\n300,4.5\n");
}

#[test]
fn a_model_has_measures_and_layers_of_its_own() {
    let keys = "define : twice(x) := 2 * x\nlayer : both := twice(cell) + cell~heat + $age\n\
                measure : Sum of both := sum(both); age := { mean($age) }\ndim :";
    let model = models::layers().replace("dim :", keys);
    let folder =
        Folder::with(&model.replace("[top]", "[top] measure : top := least(cell~heat, grid)"));
    assert_eq!(folder.ok("run m.ma --quiet --results r.csv --final f.npy --layer both").err, "");
    let both = [0, 1, 10, 11, 20, 21, 100, 101, 110, 111, 120, 121]
        .map(|at| f64::from(1000 + at + at % 2));
    assert_eq!(folder.npy("f.npy").1, both);
    assert_eq!(
        folder.text("r.csv"),
        "run,seed,time_ms,top,Sum of both,age\n1,0,100,-1121,12732,0.5\n"
    );
}

#[test]
fn a_model_whose_measure_or_layer_is_faulty_still_loads() {
    for (key, words) in [
        ("measure : metres", "expected `measure : name := expression`"),
        ("measure : a := sum(cel)", "the measure is ignored"),
        ("layer : out := 1", "the name of a port"),
        ("layer : a := random", "the layer is ignored"),
    ] {
        Folder::with(&models::wave().replace("dim :", &format!("{key}\ndim :")))
            .run("run m.ma")
            .says(0, words);
    }
}

/// Ripples spread from one corner of a torus, so that patches are busy, quiet and in between. The
/// first values span 60 powers of ten.
fn ripples(rows: usize, columns: usize) -> String {
    models::space(
        &format!(
            "dim : ({rows},{columns}) border : wrapped neighbors : von_neumann(1) initialvalue : 0
             initialrow : 3 1e30 -7.1 3e-30 -1e30 neighborports : sign statevariables : seen fixed statevalues : 0 0.1"
        ),
        "rule : { ~out := ((0,1) + (0,-1) + (1,0) + (-1,0)) / 4.1; ~sign := sign(cell); }
                { $seen := $seen + if(cell = 0, 0, 0.5); } 100 { t }",
    )
}

const RIPPLES: [&str; 7] = [
    "sum(cell)",
    "mean(cell * cellpos(0) + $fixed)",
    "least(cell)",
    "greatest($seen)",
    "count(cell~sign = 1)",
    "(5,9) + sum($fixed)",
    "sum($seen)",
];

#[test]
fn the_bytes_owe_nothing_to_threads_nodes_or_patches() {
    let (model, folder) = (mads::Model::parse(&ripples(70, 130)).unwrap(), Folder::empty());
    for every in [100, 70, 300] {
        let curves = |change: fn(&mut mads::Options)| {
            let mut options = mads::Options::default();
            change(&mut options);
            let run = mads::Run::new(&model).options(options).until(mads::Time::from_millis(1500));
            let run = run.every(mads::Time::from_millis(every)).measures(folder.path("c.csv"));
            let outcome = RIPPLES.iter().fold(run, |run, text| run.measure(*text, *text)).execute();
            (
                folder.text("c.csv"),
                outcome.unwrap().into_simulation().unwrap().execution().patch_rounds,
            )
        };
        let (paused, in_patches) = curves(|it| it.nodes = 3.try_into().unwrap());
        assert_eq!(in_patches, 0);
        let (sampled, in_patches) =
            curves(|it| (it.host_cells, it.local_store) = (Some(0), 96 << 10));
        assert!(in_patches > 3, "{in_patches}");
        assert_eq!(sampled, paused, "{every}");
        if every == 100 {
            assert_eq!(
                curves(|it| (it.host_cells, it.simd) = (Some(0), Some(mads::Simd::Portable))).0,
                paused
            );
        }
    }
}

#[test]
fn a_sum_is_exact() {
    let model = models::space(
        "dim : (1,6) neighbors : (0,0) initialrow : 0 1e30 0.25 -1e30 1e-30 ? -0.25",
        "rule : { cell } 1 { t }",
    );
    Folder::with(&model).ok("run m.ma --measure s=sum(cell)").says(0, "s = 1e-30");
}

#[test]
fn a_derived_layer_is_shown_like_any_other() {
    let folder = Folder::with(&models::wave());
    let layers = ["lit=cell > 1,out", "step=max(cell - (0,-1), 0)"];
    for nodes in [1, 3] {
        let line = format!(
            "run m.ma --final f.csv --snapshots s.csv --every 100ms --report r.html --nodes {nodes}"
        );
        with(&folder, &line, "--layer", &layers).says(0, "grid, layer lit");
        assert_eq!(folder.text("f-lit.csv"), "0,1,1\n0,0,0\n");
        assert_eq!(folder.text("f-out.csv"), "1,1.5,2\n0,0,NaN\n");
        assert_eq!(folder.text("f-step.csv"), "NaN,0.5,0.5\nNaN,0,NaN\n");
        assert_eq!(folder.text("s-lit-0001.csv"), "0,1,0\n0,0,0\n");
    }
    assert!(with(&folder, "draw m.ma", "--layer", &["ten=10 * cell"]).out.contains("15"));
}

#[test]
fn headings_stay_text_in_a_spreadsheet() {
    let folder = Folder::with(&models::wave());
    let measures = ["+cmd|x=1", "@a, \"b\"=2", "-c=-3"];
    with(&folder, "run m.ma -t 0 --measures c.csv --every 1s", "--measure", &measures).says(0, "");
    assert_eq!(folder.text("c.csv"), "time_ms,'+cmd|x,\"'@a, \"\"b\"\"\",'-c\n0,1,2,-3\n");
}

#[test]
fn what_has_no_meaning_is_refused_before_the_run() {
    let folder = Folder::with(&models::layers());
    for (flag, text, words) in [
        ("--measure", "sum(cell)", "expected a name, `=`"),
        ("--measure", "a=cell", "inside a reduction"),
        ("--measure", "a=$age", "inside a reduction"),
        ("--measure", "a=sum((0,0,0))", "write `cell`"),
        ("--measure", "a=sum(cell - mean(cell))", "cannot stand inside"),
        ("--measure", "a=sum(cell~het)", "did you mean `heat`?"),
        ("--measure", "a=sum($ag)", "did you mean `age`?"),
        ("--measure", "a=least(cell, 3)", "`min(a, b)`"),
        ("--measure", "a=count(cell)", "expected a condition"),
        ("--measure", "a=sum(random)", "random numbers"),
        ("--measure", "a=(9,9,9)", "does not lie in"),
        ("--measure", "Time_ms=1", "another column"),
        ("--layer", "heat=1", "the name of a port"),
        ("--layer", "a b=1", "is no name"),
        ("--layer", "a=(0,1,0)", "offsets in `neighbors`"),
        ("--layer", "a=random", "random numbers"),
        ("--measures", "c.csv", "--every"),
    ] {
        with(&folder, "run m.ma --final f.npy", flag, &[text]).says(2, words);
    }
    with(&folder, "run m.ma", "--measure", &["a=1", "A=2"]).says(2, "a measure `A` already");
    folder.run("run m.ma --measures c.csv --every 1s").says(2, "nothing to write");
    assert_eq!(folder.names(), ["m.ma"]);
}

#[test]
fn the_rows_before_a_fault_are_kept() {
    let folder = Folder::with(&models::failing_in_the_last_row());
    folder
        .run("run m.ma --measure s=sum(cell) --measures c.csv --every 100ms")
        .says(1, "c.csv.partial holds");
    assert_eq!(folder.text("c.csv.partial"), "time_ms,s\n0,0\n100,12\n200,24\n");
}

#[test]
fn measures_and_layers_read_the_series_of_the_model() {
    let keys = "dim : (3,2) neighbors : (0,0) initialvalue : 1\nseries : s s.csv\nlayer : wet := cell * s.rain";
    let folder = Folder::with(&models::space(keys, "rule : { cell } 1 { t }"));
    folder.write("s.csv", "time,rain,wind\n1s,2,0\n2s,5,0\n");
    for nodes in [1, 3] {
        let flags =
            "--measure a=mean(s.rain) --measure b=sum(wet) --layer x=s.rain+1 --final f.csv";
        folder.ok(&format!("run m.ma {flags} --measures c.csv --every 1s --nodes {nodes}"));
        assert_eq!(folder.text("c.csv"), "time_ms,a,b\n0,,0\n1000,2,12\n2000,5,30\n");
        assert_eq!(folder.text("f.csv"), "6,6\n".repeat(3));
    }
    folder.run("run m.ma --measure a=s.rain").says(2, "inside a reduction");
    folder.run("run m.ma --measure a=sum(s.wind)").says(2, "reads this column");
    folder.run("run m.ma --layer a=s.wind --final f.csv").says(2, "reads this column");
}
