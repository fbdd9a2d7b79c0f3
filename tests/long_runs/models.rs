//! Models that never end, and ways to spread a run.

use crate::support::Folder;

/// Flags that must change no result.
pub const SPREADS: [&str; 6] = [
    "--threads 1",
    "--nodes 3 --threads 1",
    "--nodes 2 --sync glm --partition cyclic",
    "--threads 3",
    "--nodes 4 --threads 1 --sync cmb --partition blocks",
    "--nodes 2 --threads 2 --partition rows --cancellation lazy --save-every 3",
];

fn space(keys: &str, rules: &str) -> String {
    format!(
        "[top]\ncomponents : grid\n[grid]\ntype : cell\nlocaltransition : rules\n{keys}\n\
         [rules]\n{rules}\n"
    )
}

/// Every cell changes at every time.
pub fn dense() -> String {
    space(
        "dim : (6,70) border : wrapped delay : inertial neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0)
         initialvalue : 0 initialrowvalue : 2 0019",
        "rule : { ((-1,0) + (0,-1) + (0,1) + (1,0)) / 4.5 + 1 + sin(time) } 100 { t }",
    )
}

/// A few sparks circle a torus, each at its own speed.
pub fn sparse() -> String {
    space(
        "dim : (40,90) border : wrapped neighbors : (-1,-1) (0,0) initialvalue : 0
         initialrowvalue : 3 0102003",
        "rule : { (-1,-1) } { 7 * (-1,-1) } { (-1,-1) > 0 }
         rule : 0 3 { t }",
    )
}

/// Random values after random delays, so that queues are long.
pub fn stochastic() -> String {
    space(
        "dim : (8,9) neighbors : (-1,0) (0,0) (0,1) initialvalue : 0 neighborports : age
         statevariables : n statevalues : 0",
        "rule : { ~out := random; ~age := $n; } { $n := $n + 1; } { randInt(3) * 50 + 50 } { t }",
    )
}

/// Atomics and a space that feed each other, with tuples, zones, an included file and delays of 0.
pub const COUPLED: &str = include_str!("data/coupled.ma");
pub const INCLUDED: &str = "#BeginMacro(step) 3 #EndMacro\n";
pub const EVENTS: &str = "00:00:00:250 poke [4,0.5]\n00:00:01:750 poke 9\n";

/// In row 1 of 4 × 6 cells, a front of 2, 3, 4 … moves right, a cell in 100 ms; `back` shows the negatives.
pub fn front() -> String {
    space(
        "dim : (4,6) neighbors : (0,-1) (0,0) initialvalue : 0 initialrowvalue : 1 1
         neighborports : back statevariables : seen statevalues : 0",
        "rule : { ~out := (0,-1) + 1; ~back := -1 - (0,-1); } { $seen := $seen + 1; } 100
                { (0,0) = 0 and (0,-1) > 0 }
         rule : { (0,0) } 100 { t }",
    )
}

/// No cells: what arrives on `order` leaves on `ready` 1.5 s later.
pub const KITCHEN: &str = "[top]\ncomponents : cook@Queue\nin : order\nout : ready\n\
    link : order in@cook\nlink : out@cook ready\nlink : out@cook done@cook\n\
    [cook]\npreparation : 00:00:01:500\n";

/// A folder with [`COUPLED`] as `m.ma`, and its events as `m.ev`.
pub fn coupled() -> Folder {
    let folder = Folder::with(COUPLED);
    folder.write("step.inc", INCLUDED);
    folder.write("m.ev", EVENTS);
    folder
}
