//! `mads draw`.

use crate::models;
use crate::support::Folder;

fn headings(model: &str, flags: &str) -> Vec<String> {
    let out = Folder::with(model).ok(&format!("draw m.ma {flags}")).out;
    out.lines().filter_map(|line| line.strip_prefix("Time: ")).map(str::to_owned).collect()
}

#[test]
fn it_prints_the_grid_at_each_time() {
    let expected = "\
Time: 00:00:00:000  grid, port out
    0 1 2
  +-------+
0 | 1     |
1 |     ? |
  +-------+

Time: 00:00:00:100  grid, port out
      0   1   2
  +-------------+
0 |   1 1.5     |
1 |           ? |
  +-------------+

";
    let folder = Folder::with(&models::wave());
    assert_eq!(folder.ok("draw m.ma --until 100ms --blank-zeros").out, expected);
    assert!(folder.ok("draw m.ma -w5-2").out.contains("0 |  1.00  1.50  2.00 |"));
}

#[test]
fn every_draws_the_last_state_of_each_interval() {
    let headings = headings(&models::counter(1, 1), "--until 600ms --every 250ms");
    assert_eq!(
        headings.iter().map(|it| &it[9..12]).collect::<Vec<_>>(),
        ["000", "200", "500", "600"]
    );
}

#[test]
fn each_plane_is_a_grid_unless_one_is_chosen() {
    let planes = ["00:00:00:000  grid, port out, plane 0", "00:00:00:000  grid, port out, plane 1"];
    assert_eq!(headings(&models::layers(), "--until 0"), planes);
    // The variable is set at time 0, so the later time draws nothing new.
    let chosen = headings(&models::layers(), "--layer age --plane 1");
    assert_eq!(chosen, ["00:00:00:000  grid, variable $age, plane 1"]);
}
