//! Layers with few values are held as bytes, whatever those values are.

use mads::{Model, Options, Simulation, Time};

use crate::case::{Case, MODEL};
use crate::compare::check;
use crate::engine::Variant;

/// Holds the rules to the oracle, and returns how the engine holds `~out` at the start and at the end.
fn formats(first: &str, rules: &str, until_ms: u64) -> [&'static str; 2] {
    let text = format!(
        "[top]\ncomponents : grid\n[grid]\ntype : cell\ndim : (3,4)\nborder : wrapped\n\
         neighbors : (0,-1) (0,0) (0,1) (1,0)\ninitialvalue : 0\ninitialrow : 1 {first}\n\
         localtransition : rules\n[rules]\n{rules}\nrule : {{ (0,0) }} 1 {{ t }}\n"
    );
    let until = Time::from_millis(until_ms);
    check("formats", &Case::new(until, [(MODEL, &text[..])]), &Variant::sample(0));
    let mut simulation =
        Simulation::new(&Model::parse(&text).unwrap(), &Options::default()).unwrap();
    let start = simulation.explain();
    simulation.run_until(until, &mut ()).unwrap();
    [start, simulation.explain()].map(|listing| match listing {
        _ if listing.contains("~out (double)") => "doubles",
        _ if listing.contains("has no byte") => "bytes, so far",
        _ => "bytes",
    })
}

#[test]
fn states_that_the_rules_keep_among_few_are_bytes_for_good() {
    let next = "remainder((0,0) + 100, 800)";
    let cyclic = format!("rule : {{ {next} }} 1 {{ statecount({next}) > 0 }}");
    assert_eq!(formats("100 200 700 500", &cyclic, 20), ["bytes"; 2]);
    let chain =
        "rule : 110 1 { (0,1) = 1 }\nrule : 230 1 { (0,0) = 110 }\nrule : 0.1 1 { (0,0) = 230 }";
    assert_eq!(formats("0 1 0 0", chain, 20), ["bytes"; 2]);
}

#[test]
fn a_codebook_grows_with_the_states_that_a_run_comes_to() {
    let counting = "rule : { (0,0) + 100 } 1 { t }";
    assert_eq!(formats("0 100 0 0", counting, 30), ["bytes, so far"; 2]);
    assert_eq!(formats("0 100 0 0", counting, 300), ["bytes, so far", "doubles"]);
}

#[test]
fn values_that_multiply_are_doubles_from_the_start() {
    let mean = "rule : { ((0,-1) + (0,1) + (1,0)) / 3 } 1 { t }";
    assert_eq!(formats("0.5 100 7 0", mean, 10), ["doubles"; 2]);
}
