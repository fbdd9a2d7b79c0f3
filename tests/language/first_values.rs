//! Every way to give first values.

use mads::{LoadError, LoadOptions, Model, Value};

use crate::support::*;

fn with_file(keys: &str, data: &str) -> Result<Model, LoadError> {
    load(&[("m.ma", &*space_with(keys, KEEP)), ("data", data)])
}

fn shown(model: &Model) -> String {
    first_values(only_space(model), &only_space(model).ports[0])
}

#[test]
fn each_kind_overrides_those_before_it_whatever_the_order_of_the_keys() {
    let keys = "initialCellsValue : data\ninitialrowvalue : 1 7?\ninitialrow : 1 4 5 6.5\n\
                initialvalue : -1\nneighborports : a";
    let model = with_file(keys, "(0,2) = ?\n(1,0) = 3").unwrap();
    let space = only_space(&model);
    for port in &space.ports {
        assert_eq!(first_values(space, port), "-1 -1 ? 3 ? 6.5");
    }
    assert_eq!(messages(model.warnings()), ["the row has 2 values for 3 cells"]);

    let model =
        with_file("initialMapValue : data\ninitialrow : 0 9 9 9", "1\n2\n3\n4\n5\n6").unwrap();
    assert_eq!(shown(&model), "1 2 3 4 5 6");
}

#[test]
fn rows_run_on() {
    assert_eq!(shown(&with_file("initialrow : 0 1 2\n3\n1 4 5 6", "").unwrap()), "1 2 3 4 5 6");
    assert_eq!(shown(&with_file("initialrowvalue : 1 012 0 3?4", "").unwrap()), "3 ? 4 0 1 2");
}

#[test]
fn a_value_file_has_boxes_tuples_and_comments() {
    let data = "% note\n# note\n\n(1,2)..(0,1)=1e1 % note\n( 0 , 1 ) = [1, ?]\n(0,2) = 5";
    let model = with_file("initialCellsValue : data", data).unwrap();
    assert_eq!(shown(&model), "? [1,?] 5 ? 10 10");
    assert!(model.warnings().is_empty());
}

#[test]
fn what_a_value_file_cannot_use_gets_one_warning_a_kind() {
    let data = "title\n(0,0) = 1 500\n(2,0) = 9\n(1,2)..(1,8) = 2\n12\n(0,1) 7";
    let model = with_file("initialvalue : 0 initialCellsValue : data", data).unwrap();
    assert_eq!(shown(&model), "1 0 0 0 0 2");
    let lines: Vec<_> = model.warnings().iter().map(|it| it.location().unwrap()).collect();
    assert_eq!(lines, [("data", 1), ("data", 3), ("data", 2)]);
    assert!(model.warnings()[0].to_string().contains("3 places are like this"));
}

#[test]
fn random_boxes_land_as_on_a_plain_grid() {
    for seed in 0..200 {
        let mut dice = Dice::new(seed);
        let (mut data, mut grid) = (String::new(), vec!["0".to_owned(); 60]);
        for line in 0..dice.below(12) {
            let [a, b, c, d, e, f] = [3, 4, 5, 3, 4, 5].map(|length| dice.below(length + 1));
            let value = if dice.below(10) == 0 { format!("[{line},1]") } else { line.to_string() };
            data += &format!("({a},{b},{c})..({d},{e},{f}) = {value}\n");
            let within = |at, x: usize, y: usize| (x.min(y)..=x.max(y)).contains(&at);
            for (cell, shown) in grid.iter_mut().enumerate() {
                if within(cell / 20, a, d) && within(cell / 5 % 4, b, e) && within(cell % 5, c, f) {
                    shown.clone_from(&value);
                }
            }
        }
        let text = "[top] components : s [s] type : cell dim : (3,4,5) initialvalue : 0 \
                    localtransition : r initialCellsValue : data\n[r] rule : 1 1 {t}";
        assert_eq!(shown(&load(&[("m.ma", text), ("data", &data)]).unwrap()), grid.join(" "));
    }
}

#[test]
fn variables_start_from_statevalues_and_their_file() {
    let keys = "statevariables : x y z\nstatevalues : 1 2\ninitialVariablesValue : data";
    let model = with_file(keys, "(0,0) = 7\n(1,2) = 4 5 6").unwrap();
    let space = only_space(&model);
    let values: Vec<_> = space.variables.iter().map(|it| first_values(space, it)).collect();
    assert_eq!(values, ["7 1 1 1 1 4", "2 2 2 2 2 5", "? ? ? ? ? 6"]);
}

#[test]
fn a_map_has_a_value_for_every_cell() {
    let map = |data| with_file("initialMapValue : data", data);
    let model = map("% head\n1\n\n -2.5 \n?\n[1,2]\n+.5 % note\n1e3\n7\n").unwrap();
    assert_eq!(shown(&model), "1 -2.5 ? [1,2] 0.5 1000");
    assert_eq!(model.warnings()[0].location(), Some(("data", 9)));
    assert_refused(map("1\n2\n3\n"), &["ends after 3 values, of 6", "data:3"]);
    assert_refused(map(""), &["ends after 0 values"]);
    assert_refused(map("1\n2 000\n3\n4\n5\n6\n"), &["one value a line", "data:2"]);
}

#[test]
fn a_map_reads_decimals_to_the_last_bit() {
    let mut dice = Dice::new(1);
    let mut decimal = |_| {
        let mut text: String = (0..=dice.below(19)).map(|_| dice.below(10).to_string()).collect();
        text.insert(dice.below(text.len() + 1), '.');
        dice.pick(&["", "-"]).to_string() + &text
    };
    let lines: Vec<_> = (0..20_000).map(&mut decimal).collect();
    let text = space_with("initialMapValue : data", KEEP).replace("(2,3)", "(100,200)");
    let model = load(&[("m.ma", text), ("data", lines.join("\n"))]).unwrap();
    let expected = lines.iter().map(|it| Value::from(it.parse::<f64>().unwrap()).to_string());
    assert!(shown(&model).split(' ').eq(expected));
}

#[test]
fn a_map_of_short_lines_is_read_alike_wherever_they_change_their_form() {
    let mut dice = Dice::new(2);
    let forms = ["0", "1", "9", "4", "7", "0", "1", "8", "?", "10", "-3", "[1,2]"];
    let values: Vec<_> = (0..5000).map(|_| *dice.pick(&forms)).collect();
    let text = space_with("initialMapValue : data", KEEP).replace("(2,3)", "(50,100)");
    let data = values.join("\n") + "\n1\n1\n1\n1\n";
    let model = load(&[("m.ma", &text), ("data", &data)]).unwrap();
    assert_eq!(shown(&model), values.join(" "));
    assert_eq!(model.warnings()[0].location(), Some(("data", 5001)));
    for sign in ["/", ":", "@", "p"] {
        let data = format!("1\n1\n{sign}\n1\n1\n1\n");
        assert_refused(with_file("initialMapValue : data", &data), &["data:3"]);
    }
}

#[test]
fn cdpp_numbers_rounds_rows_maps_and_statevalues_only() {
    let single = "0.10000000149011612";
    let load = |keys, data| {
        let files = [("m.ma", &*space_with(keys, KEEP)), ("data", data)];
        load_with(&files, LoadOptions::new().cdpp_numbers(true)).unwrap()
    };
    let keys = "initialvalue : .1 initialrow : 0 .1 initialCellsValue : data\n\
                statevariables : x statevalues : .1";
    let model = load(keys, "(1,0)..(1,2) = 0.3");
    assert_eq!(shown(&model), format!("{single} 0.1 0.1 0.3 0.3 0.3"));
    assert!(first_values(only_space(&model), &only_space(&model).variables[0]).starts_with(single));
    let model = load("initialMapValue : data", "0.1\n1e-1\n0\n0\n0\n0");
    assert_eq!(shown(&model), format!("{single} {single} 0 0 0 0"));
}

#[test]
fn an_ambiguous_number_is_refused_wherever_it_stands() {
    for (number, cause) in [
        ("1,5", "is ambiguous"),
        ("1.234,5", "is ambiguous"),
        ("1.5.2", "is not a number"),
        ("1O", "is not a number"),
        ("1'000", "is not a number"),
        ("1e999", "is too large"),
    ] {
        let named = format!("`{number}` {cause}");
        let refused = |keys: &str, data: &str| assert_refused(with_file(keys, data), &[&named]);
        refused("initialCellsValue : data", &format!("(0,0) = {number}"));
        refused("initialMapValue : data", &format!("0\n0\n{number}\n0\n0\n0\n"));
        refused(
            "statevariables : x y initialVariablesValue : data",
            &format!("(0,0) = 1 {number}"),
        );
        for key in [
            "initialvalue :",
            "initialrow : 0",
            "statevariables : x statevalues :",
            "defaultDelayTime :",
        ] {
            assert_refused(with_file(&format!("{key} {number}"), ""), &[number, cause]);
        }
        let events = format!("00:00:00:000 go {number}");
        let top = "[top] in : go components : g@Generator";
        assert_refused(load(&[("m.ma", top), ("m.ev", &events)]), &[&named]);
        assert!(Model::parse(&space_with("", &format!("rule : {{ {number} }} 1 {{t}}"))).is_err());
    }
}

#[test]
fn initialvalue_can_name_a_port_or_a_variable() {
    let parse = |keys: &str| {
        let keys =
            format!("neighborports : p q\nstatevariables : p y\ninitialrow : 0 7 7 7\n{keys}");
        mads::Model::parse(&space_with(&keys, KEEP))
    };
    let layers = |keys| {
        let model = clean(parse(keys));
        let space = only_space(&model);
        let ends = |values: String| format!("{}..{}", &values[..1], &values[values.len() - 1..]);
        let layers = space.ports.iter().chain(&space.variables);
        Vec::from_iter(layers.map(|layer| ends(first_values(space, layer)))).join(" ")
    };
    assert_eq!(layers("initialvalue : p 2\ninitialvalue : 1"), "7..1 2..2 7..1 ?..? ?..?");
    assert_eq!(layers("initialvalue : out 3 ~q ?\n$p 4 y 5"), "7..3 7..? ?..? 4..4 5..5");
    assert_refused(parse("initialvalue : r 1"), &["there is no port or variable `r`"]);
    assert_refused(parse("initialvalue : p 1 p 2"), &["`p` has a value already"]);
    assert_refused(parse("initialvalue : p 1 q"), &["expected a value"]);
    assert_warned(parse("initialvalue : 0\ninitialvalue : r 1"), &["no port or variable `r`"]);
}
