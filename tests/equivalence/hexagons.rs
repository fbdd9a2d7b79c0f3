//! Among hexagons, whom a cell reads and wakes depends on its row.

use mads::Time;

use crate::case::{Case, MODEL};
use crate::compare::check;
use crate::engine::Variant;

/// Sparks wander at random, and each cell counts how often it is evaluated.
fn sparks(dim: &str, border: &str, delay: &str) -> Case {
    let model = format!(
        "[top]\ncomponents : s\n[s]\ntype : cell\ndim : ({dim})\nborder : {border}\nneighbors : hex\n\
         statevariables : n\ninitialvalue : out 0 $n 0\ninitialCellsValue : lit.val\n\
         localtransition : r\n[r]\n\
         let : lit := cell = 0 and sum(if(neighbor = 1, random + offset(1) / 9, 0)) > 0.6\n\
         rule : {{ if(lit, 1, 0) }} {{ $n := $n + 1; }} {delay} {{ t }}\n"
    );
    let lit = "(0,0)..(1,2) = 1\n(19,8)..(20,9) = 1";
    Case::new(Time::from_millis(600), [(MODEL, &model[..]), ("lit.val", lit)])
}

/// Equal delays make dense steps, and varied ones many small rounds. Rows run along either axis.
#[test]
fn cells_are_woken_by_their_six_neighbours_alone() {
    let spaces = [("22,60", "wrapped"), ("130,10", "wrapped"), ("21,64", "nowrapped")];
    for (seed, (dim, border)) in (0..).zip(spaces) {
        for (name, delay) in [("steps", "50"), ("rounds", "{ 60 + randInt(90) }")] {
            let name = format!("hexagons-{name}-{seed}");
            let history = check(&name, &sparks(dim, border, delay), &Variant::sample(seed));
            assert!(history.fault.is_none() && history.changes.len() > 1400, "{name}");
        }
    }
}
