//! The example models that run on rasters.

use kernels::function::Function;

use crate::support::Folder;

fn write_grid(folder: &Folder, name: &str, size: usize, value: impl Fn(usize, usize) -> f64) {
    let row = |row| (0..size).map(|it| value(row, it).to_string()).collect::<Vec<_>>().join(",");
    folder.write(name, (0..size).map(row).collect::<Vec<_>>().join("\n"));
}

#[test]
fn the_rasters_of_the_examples_are_what_hills_makes() {
    let folder = Folder::empty();
    for name in ["hills", "wildfire", "runoff"] {
        folder.ok(&format!("example {name}"));
    }
    folder.ok("run hills.ma --final made.npy --layer elevation,slope,aspect,fuel");
    folder.ok("run wildfire.ma --until 0 --final read.npy --layer slope,aspect,fuel");
    folder.ok("run runoff.ma --until 0 --final read-elevation.npy --layer ground");
    for layer in ["elevation", "slope", "aspect", "fuel"] {
        let [made, read] = ["made", "read"].map(|it| folder.bytes(&format!("{it}-{layer}.npy")));
        assert!(made == read, "{layer}");
    }
}

#[test]
fn wildfire_takes_the_quickest_paths_and_stops_at_water_and_no_data() {
    const SIZE: usize = 16;
    // A diagonal of water and no-data cuts off the south-east corner.
    let fuel = |row: usize, column: usize| match row + column {
        22 => [98.0, f64::NAN][row % 2],
        _ => ((row * 7 + column * 3) % 13 + 1) as f64,
    };
    let slope = |row: usize, column: usize| (row * column % 60) as f64;
    let aspect = |row: usize, column: usize| ((row * 50 + column * 31) % 360) as f64;
    let folder = Folder::empty();
    folder.ok("example wildfire");
    write_grid(&folder, "f.csv", SIZE, fuel);
    write_grid(&folder, "s.csv", SIZE, slope);
    write_grid(&folder, "a.csv", SIZE, aspect);
    folder.ok("run wildfire.ma --set fuel=f.csv --set slope=s.csv --set aspect=a.csv \
               --set row=5 --set column=6 --final t.npy");

    let fsr = Function::lookup("fsr", 10).unwrap();
    let mut expected = [f64::NAN; SIZE * SIZE];
    expected[5 * SIZE + 6] = 0.0;
    let cells = || (0..SIZE * SIZE).map(|cell| (cell / SIZE, cell % SIZE));
    let steps = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)];
    for (r, c) in (0..2 * SIZE).flat_map(|_| cells()).filter(|(r, c)| r + c < 22) {
        for (azimuth, (down, right)) in (0..).step_by(45).map(f64::from).zip(steps) {
            let (row, column) = (r.wrapping_add_signed(-down), c.wrapping_add_signed(-right));
            if row < SIZE && column < SIZE {
                let site = [azimuth, fuel(r, c), 6.0, 240.0, slope(r, c), aspect(r, c)];
                let rate = fsr.apply(&[&site[..], &[6.0, 7.0, 8.0, 70.0]].concat());
                let metres = 30.0 * ((down * down + right * right) as f64).sqrt();
                let arrival = expected[row * SIZE + column] + metres / rate;
                expected[r * SIZE + c] = expected[r * SIZE + c].min(arrival);
            }
        }
    }
    assert_eq!(format!("{:?}", folder.npy("t.npy").1), format!("{expected:?}"));
}

#[test]
fn runoff_keeps_its_water_and_gathers_it_in_a_hollow() {
    let folder = Folder::empty();
    folder.ok("example runoff");
    write_grid(&folder, "bowl.csv", 9, |row, column| (row.abs_diff(4) + column.abs_diff(4)) as f64);
    let model = folder.text("runoff.ma").replace("nowrapped", "wrapped");
    folder.write("runoff.ma", model);
    folder.ok("run runoff.ma --set elevation=bowl.csv --set soak=0 --set rain_minutes=10 \
               --set minutes=20 --final d.npy");
    let depths = folder.npy("d.npy").1;
    // Ten minutes at 60 mm an hour.
    assert!((depths.iter().sum::<f64>() / 81.0 - 10.0).abs() < 1e-6, "{depths:?}");
    assert!(depths[40] > 100.0 && depths[0] < 5.0, "{depths:?}");
}
