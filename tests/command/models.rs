//! Small models whose results can be worked out by hand.

/// One space `grid` with these keys, whose cells follow these rules.
pub fn space(keys: &str, rules: &str) -> String {
    format!(
        "[top]\ncomponents : grid\n[grid]\ntype : cell\nlocaltransition : rules\n{keys}\n\
         [rules]\n{rules}\n"
    )
}

/// 2 × 3 cells. From a 1 in the corner, 1.5 and 2 appear along the first row, 100 ms apart.
pub fn wave() -> String {
    space(
        "dim : (2,3)\nneighbors : (0,-1) (0,0)\ninitialvalue : 0\ninitialrowvalue : 0 100\n\
         initialrowvalue : 1 00?",
        "rule : { (0,-1) + 0.5 } 100 { (0,0) = 0 and (0,-1) > 0 }\nrule : { (0,0) } 100 { t }",
    )
}

/// Every cell counts the tenths of a second, for ever.
pub fn counter(rows: usize, columns: usize) -> String {
    space(
        &format!("dim : ({rows},{columns})\nneighbors : (0,0)\ninitialvalue : 0"),
        "rule : { (0,0) + 1 } 100 { t }",
    )
}

/// 2 × 3 × 2 cells. At 100 ms, cell (a,b,c) shows 1abc on `out` and its negative on `heat`, and
/// `$age` has gone from 7 to c.
pub fn layers() -> String {
    let digits = "(1000 + cellpos(0) * 100 + cellpos(1) * 10 + cellpos(2))";
    space(
        "dim : (2,3,2)\nneighbors : (0,0,0)\ninitialvalue : 0\nneighborports : heat\n\
         statevariables : age\nstatevalues : 7",
        &format!(
            "rule : {{ ~out := {digits}; ~heat := 0 - {digits}; }} {{ $age := cellpos(2); }} 100 {{ t }}"
        ),
    )
}

/// 4 × 5 cells. Those of the first three rows draw a number at 100 ms, with the chance in the
/// macro `chance`; the last row is `?`.
pub fn lottery() -> String {
    "#BeginMacro(chance) 0.3 #EndMacro\n".to_owned()
        + &space(
            "dim : (4,5)\nneighbors : (0,0)\ninitialvalue : 0\ninitialrowvalue : 3 ?????",
            "rule : { uniform(1, 9) } 100 { time = 0 and (0,0) = 0 and random < #Macro(chance) }\n\
             rule : { (0,0) } 100 { t }",
        )
}

/// No cells: what arrives on `order` leaves on `ready` 1.5 s later.
pub const KITCHEN: &str = "[top]\ncomponents : cook@Queue\nin : order\nout : ready\n\
    link : order in@cook\nlink : out@cook ready\nlink : out@cook done@cook\n\
    [cook]\npreparation : 00:00:01:500\n";

pub const ORDERS: &str = "00:00:01:000 order 3\n00:01:00:000 order -0.125\n";

/// 40 × 9 cells on a torus. Drops from a generator start ripples of random speed and height, some
/// with no delay, and one cell tells `[top]` of them through a queue.
pub const POND: &str = "[top]\ncomponents : rain@Generator pond gauge@Queue\nout : level\n\
    link : out@rain drop@pond\nlink : level@pond in@gauge\nlink : out@gauge done@gauge\n\
    link : out@gauge level\n\
    [rain]\ndistribution : exponential\nmean : 0.3\ninitial : 1\n\
    [gauge]\npreparation : 00:00:00:010\n\
    [pond]\ntype : cell\ndim : (40,9)\nborder : wrapped\ndelay : inertial\ninitialvalue : 0\n\
    neighbors : (-1,0) (0,-1) (0,0) (1,0)\nin : drop\nout : level\nlink : drop in@pond(3,3)\n\
    link : out@pond(30,5) level\nlocaltransition : ripple\n\
    [ripple]\n\
    rule : { trunc((-1,0)) + random } { randInt(3) * 10 } { trunc((-1,0)) > trunc((0,0)) }\n\
    rule : { trunc((0,-1)) + random } { 5 + randInt(20) } { trunc((0,-1)) > trunc((0,0)) }\n\
    rule : { (0,0) } 10 { t }\n";

/// 6 × 2 cells that count, until no rule holds in the last row at 300 ms.
pub fn failing_in_the_last_row() -> String {
    counter(6, 2).replace("{ t }", "{ (0,0) < 3 or cellpos(0) < 5 }")
}
