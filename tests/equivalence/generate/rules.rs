//! The text of random sections of rules.

use super::expression::{Layer, Scope, Writer};
use super::{Dice, position};

/// The lines of a section, before its constants are settled by `original` or `twin`.
pub struct Template(String);

/// `background` is what most cells start with, if they should keep it until something reaches them.
pub fn section(dice: &mut Dice, scope: &Scope, background: Option<&str>) -> Template {
    let mut writer = Writer::new(dice, scope);
    let (style, mut lines) = (&scope.style, writer.definitions());
    for place in 0..if style.warns { writer.dice.below(3) } else { 0 } {
        // The loader leaves out one that draws or sends.
        let (first, second) = (writer.condition(1), writer.condition(1));
        lines.push(format!("warn : {{ {first} and {second} }} \"text {place}\""));
    }
    if let Some(background) = background {
        let (count, delay) = (scope.neighbors.len(), writer.constant_delay());
        let at_rest = match background {
            "?" => format!("undefcount = {count}"),
            _ => format!("statecount({background}) + undefcount = {count}"),
        };
        lines.push(format!("rule : {{ {background} }} {delay} {{ {at_rest} }}"));
    }
    let mut guard = None;
    for _ in 0..writer.dice.pick(&[0, 1, 1, 2, 2, 3, 4, 6, 10]) {
        if writer.dice.percent(35) {
            guard = writer.dice.percent(60).then(|| writer.condition(1));
        }
        let own = writer.condition(style.depth);
        let condition = guard.as_ref().map_or(own.clone(), |guard| format!("{guard} and {own}"));
        lines.push(writer.rule(&condition));
    }
    let may_end_early = lines.last().is_some_and(|line| line.starts_with("rule"))
        && writer.dice.percent(if style.faults { 50 } else { 8 });
    if !may_end_early {
        lines.push(writer.rule("t"));
    } else if !style.faults {
        lines.push(writer.rule("?"));
    }
    Template(lines.join("\n"))
}

impl Template {
    pub fn original(&self) -> String {
        self.0.replace(Writer::VARIES, "")
    }

    /// The same rules with a few other constants in their values, which the engine may merge.
    pub fn twin(&self, dice: &mut Dice, scope: &Scope) -> String {
        let vary = |line: &str| {
            let condition = line.rfind('{').expect("a rule ends with its condition");
            let mut pieces = line[..condition].split(Writer::VARIES);
            let mut text = pieces.next().unwrap_or_default().to_owned();
            for (constant, rest) in pieces.filter_map(|piece| piece.split_once(' ')) {
                text += if dice.percent(30) { scope.style.number(dice) } else { constant };
                text = text + " " + rest;
            }
            text + &line[condition..].replace(Writer::VARIES, "")
        };
        self.0.lines().map(vary).collect::<Vec<_>>().join("\n")
    }
}

impl Writer<'_> {
    fn rule(&mut self, condition: &str) -> String {
        let Scope { ports, variables, linked, .. } = self.scope;
        let mut results = self.assignments(ports, if ports.len() == 1 { 95 } else { 65 });
        if *linked && self.dice.percent(25) {
            results.insert(self.dice.below(results.len() + 1), self.send(1) + ";");
        }
        let (results, assignments) = (results.join(" "), self.assignments(variables, 60).join(" "));
        format!("rule : {{ {results} }} {{ {assignments} }} {} {{ {condition} }}", self.delay())
    }

    /// To some of the layers, in any order, and to a few of them twice.
    fn assignments(&mut self, layers: &[Layer], chance: usize) -> Vec<String> {
        let mut assignments = Vec::new();
        for layer in layers {
            for _ in 0..u8::from(self.dice.percent(chance)) + u8::from(self.dice.percent(5)) {
                assignments.push(format!("{} := {};", layer.name, self.result(layer)));
            }
        }
        self.dice.shuffle(&mut assignments);
        assignments
    }

    fn result(&mut self, layer: &Layer) -> String {
        let Scope { style, axes, neighbors, .. } = self.scope;
        let own = match layer.name.starts_with('$') {
            true => Some(layer.name.clone()),
            false => neighbors
                .iter()
                .find(|at| **at == vec![0; *axes])
                .map(|at| position(at) + &layer.name),
        };
        match (self.dice.below(16), own) {
            (0, Some(own)) => own,
            _ if layer.holds_tuples => self.value(style.depth),
            (1 | 2, _) => self.constant(),
            // Sooner or later this outgrows a byte, in some cells before others.
            (3, Some(own)) => format!("({own} + {})", self.dice.pick(&[1, 1, -1, 30, -50])),
            (4..=6, _) => self.number(0),
            // A cell that would come to rest changes instead.
            (7..=10, Some(own)) => {
                let number = self.number(style.depth.min(2));
                format!("if(({own} = {number}), if(({own} = 0), 1, 0), {number})")
            }
            _ if style.bounded => {
                let (number, divisor) = (self.number(style.depth), self.dice.between(2, 7));
                format!("remainder(round({number}), {divisor})")
            }
            _ => self.number(style.depth),
        }
    }

    fn constant_delay(&mut self) -> String {
        (self.dice.pick(&self.scope.style.delays) * self.scope.style.step).to_string()
    }

    fn delay(&mut self) -> String {
        let style = &self.scope.style;
        if style.faults && self.dice.percent(12) {
            let any = format!("{{ trunc({}) * {} }}", self.number(1), style.step);
            return self.dice.pick(&[&any[..], &any, "-0.5", "?", "4503599627370497"]).into();
        }
        if !style.computed_delays || self.dice.percent(40) {
            return self.constant_delay() + self.dice.pick(&["", "", "", ".9"]);
        }
        if self.dice.percent(40) {
            let (condition, then) = (self.condition(1), self.constant_delay());
            return format!("{{ if({condition}, {then}, {}) }}", self.constant_delay());
        }
        let (number, least) = (self.number(1), self.constant_delay());
        let steps = format!("trunc(remainder(abs({number} * 3), 6))");
        let steps = match self.dice.percent(30) {
            true if style.draws => "randInt(5)".into(),
            // Each mention of a draw is another draw, which the test would not guard.
            _ if style.draws => format!("if({number} > 1, 3, 0)"),
            _ => format!("ifu({steps} > 0, {steps}, 0, 2)"),
        };
        format!("{{ {steps} * {} + {least} + 0.5 }}", style.step)
    }
}
