//! The text of random `let`s, `define`s and reductions.

use super::expression::Writer;

/// What an expression gives.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Number,
    /// A number or a tuple.
    Value,
    Condition,
}

/// A `let`, a `define` or a parameter.
#[derive(Clone)]
struct Name {
    text: String,
    kind: Kind,
    parameters: Vec<Kind>,
    /// `Some(true)` if it reads `neighbor`, and `Some(false)` if it may hold a reduction.
    needs_reduction: Option<bool>,
}

/// Where an expression stands.
#[derive(Clone, Default)]
pub struct Context {
    names: Vec<Name>,
    pub is_in_reduction: bool,
    is_in_definition: bool,
    /// In a `define` that can be called both inside and outside a reduction.
    is_anywhere: bool,
}

impl Context {
    pub fn may_send(&self) -> bool {
        !self.is_in_reduction && !self.is_in_definition
    }

    pub fn may_reduce(&self) -> bool {
        !self.is_in_reduction && !self.is_anywhere
    }

    fn allows(&self, name: &Name) -> bool {
        name.needs_reduction
            .is_none_or(|needs| if needs { self.is_in_reduction } else { self.may_reduce() })
    }
}

impl Writer<'_> {
    /// The lines that start a section. What is written afterwards uses their names.
    pub fn definitions(&mut self) -> Vec<String> {
        let count = if self.scope.style.definitions { self.dice.between(1, 6) } else { 0 };
        (0..count).map(|place| self.definition(format!("n{place}"))).collect()
    }

    fn definition(&mut self, text: String) -> String {
        const KINDS: [Kind; 5] =
            [Kind::Number, Kind::Number, Kind::Number, Kind::Value, Kind::Condition];
        let mut name = Name {
            text,
            kind: self.dice.pick(&KINDS),
            parameters: Vec::new(),
            needs_reduction: None,
        };
        let mut context = Context { is_in_definition: true, ..self.context.clone() };
        let head = if self.dice.percent(55) {
            format!("let : {}", name.text)
        } else {
            if self.scope.style.reductions {
                name.needs_reduction = self.dice.pick(&[None, Some(true), Some(false)]);
            }
            context.is_in_reduction = name.needs_reduction == Some(true);
            context.is_anywhere = name.needs_reduction.is_none();
            let parameters = &["a", "b"][..self.dice.below(3)];
            for &text in parameters {
                let kind = self.dice.pick(&KINDS);
                name.parameters.push(kind);
                let parameter =
                    Name { text: text.into(), kind, parameters: Vec::new(), needs_reduction: None };
                context.names.extend([parameter.clone(), parameter]);
            }
            format!("define : {}({})", name.text, parameters.join(", "))
        };
        let body = self.within(context, |it| it.of_kind(name.kind, it.scope.style.depth.min(2)));
        self.context.names.push(name);
        format!("{head} := {{ {body} }}")
    }

    fn of_kind(&mut self, kind: Kind, depth: usize) -> String {
        match kind {
            Kind::Number => self.number(depth),
            Kind::Value => self.value(depth),
            Kind::Condition => self.condition(depth),
        }
    }

    /// A use of a name, or a constant if there is none of the kind.
    pub fn defined(&mut self, kind: Kind, depth: usize) -> String {
        let is_small = |name: &Name| depth > 0 || name.parameters.is_empty();
        let fits = |name: &&Name| name.kind == kind && self.context.allows(name) && is_small(name);
        let names = Vec::from_iter(self.context.names.iter().filter(fits).cloned());
        if names.is_empty() {
            return if kind == Kind::Condition { "t".into() } else { self.constant() };
        }
        let Name { text, parameters, .. } = self.dice.pick(&names);
        if parameters.is_empty() {
            return text;
        }
        let context = Context { is_in_definition: true, ..self.context.clone() };
        let argument = |&kind| self.within(context.clone(), |it| it.of_kind(kind, depth - 1));
        format!("{text}({})", Vec::from_iter(parameters.iter().map(argument)).join(", "))
    }

    pub fn reduction(&mut self, depth: usize) -> String {
        let name = self.dice.pick(&["sum", "mean", "least", "greatest", "count"]);
        let kind = if name == "count" { Kind::Condition } else { Kind::Number };
        let context = Context { is_in_reduction: true, ..self.context.clone() };
        format!("{name}({})", self.within(context, |it| it.of_kind(kind, depth.min(2))))
    }
}
