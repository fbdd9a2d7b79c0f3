//! Parses sections of rules.

use foldhash::{HashMap, HashSet};

use super::cursor::Cursor;
use super::definitions::{self, Mark};
use super::expression::Parser;
use super::limits::RULE_BYTES;
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::scope::Scope;
use super::sections::Section;
use super::warn::Warnings;
use crate::model::{
    ComponentId, Expr, Origin, PortId, Rule, RuleSet, RuleSetId, VariableId, Warning,
};

/// The sections of rules that one space uses, each parsed when it is first named.
pub(super) struct RuleSets<'a> {
    pub scope: Scope<'a>,
    /// The space's section, whose definitions all its rules see.
    space: (&'a str, Mark),
    ids: HashMap<&'a str, RuleSetId>,
    sets: Vec<RuleSet>,
    warnings: Warnings<'a>,
}

impl<'a> RuleSets<'a> {
    pub fn new(loader: &mut Loader<'a>, space: &Section<'a>, mut scope: Scope<'a>) -> RuleSets<'a> {
        let space = (space.name, definitions::read(loader, space, &mut scope));
        RuleSets {
            scope,
            space,
            ids: HashMap::default(),
            sets: Vec::new(),
            warnings: Warnings::default(),
        }
    }

    pub fn finish(
        mut self,
        loader: &mut Loader<'a>,
        space: ComponentId,
    ) -> (Vec<RuleSet>, Vec<Warning>) {
        definitions::forget(loader, &mut self.scope, self.space.1);
        loader.rule_bytes += self.scope.locals.operations();
        if let Some(warning) = self.scope.lost_delays.warning() {
            loader.warning(warning);
        }
        loader.series.push((space, self.scope.series));
        (self.sets, self.warnings.list)
    }

    /// The rules of the section with this name, and of those that its `else` leads to.
    pub fn id(&mut self, loader: &mut Loader<'a>, name: &'a str) -> RuleSetId {
        if let Some(&id) = self.ids.get(name) {
            loader.note_section_name(name);
            return id;
        }
        let id = RuleSetId(self.sets.len() as u32);
        let mut rules = Vec::new();
        if RULE_BYTES.allows(loader.rule_bytes) {
            let read = self.read_chain(loader, name, &mut rules);
            loader.check(read);
        }
        for warning in self.scope.warnings.drain(..) {
            loader.warning(warning);
        }
        self.ids.insert(name, id);
        self.sets.push(RuleSet { name: name.to_owned(), rules });
        id
    }

    fn read_chain(
        &mut self,
        loader: &mut Loader<'a>,
        first: &'a str,
        rules: &mut Vec<Rule>,
    ) -> Parsed<'a, ()> {
        let (mut next, mut seen) = (Some(first), HashSet::default());
        // Those of a section without rules go to the next.
        let mut checks = Vec::new();
        while let Some(name) = next {
            if !seen.insert(name) {
                let message = format_args!("`else` leads round in a circle, back to `[{name}]`");
                return Err(Problem::new(name, message));
            }
            let section = loader.section(name)?;
            let entries = section.entries.iter();
            loader.rule_bytes += entries.map(|it| it.key.len() + it.value.len()).sum::<usize>();
            if !RULE_BYTES.allows(loader.rule_bytes) {
                return Err(Problem::new(name, format_args!("`[{name}]` passes {RULE_BYTES}")));
            }
            loader.allow_keys(section, &["rule", "else", "let", "define", "warn"]);
            let mark =
                (name != self.space.0).then(|| definitions::read(loader, section, &mut self.scope));
            checks.extend(self.warnings.read(loader, section, &mut self.scope));
            let first = rules.len();
            self.read_section(loader, section, rules);
            rules.get_mut(first).into_iter().for_each(|rule| rule.checks.append(&mut checks));
            if let Some(mark) = mark {
                definitions::forget(loader, &mut self.scope, mark);
            }
            next = loader.single(section, "else", |it| it.label("the name of a section"))?;
            if next.is_none() && !section.has("rule") {
                return Err(Problem::new(name, format_args!("the section `[{name}]` has no rule")));
            }
        }
        Ok(())
    }

    fn read_section(
        &mut self,
        loader: &mut Loader<'a>,
        section: &Section<'a>,
        rules: &mut Vec<Rule>,
    ) {
        for entry in section.entries.iter().filter(|entry| entry.key == "rule") {
            let mut parser = Parser::new(entry.value, &mut self.scope, &mut loader.port_names);
            let mut origin = loader.text.origin(entry.key);
            // Values run on, so one key may hold several rules.
            let outcome = loop {
                match parser.rule(origin) {
                    Ok(rule) => rules.push(rule),
                    Err(problem) => break Err(problem),
                }
                match parser.cursor.rest() {
                    "" => break Ok(()),
                    rest if rest.starts_with("rule") => {
                        parser.cursor.name();
                        break Err(parser.cursor.expected("`:` after `rule`"));
                    }
                    rest => origin = loader.text.origin(rest),
                }
            };
            loader.check(outcome);
        }
    }
}

impl<'a> Parser<'a, '_> {
    /// `VALUE [{ ASSIGNMENTS }] DELAY { CONDITION }`.
    fn rule(&mut self, origin: Origin) -> Parsed<'a, Rule> {
        let results = if self.cursor.eat("{") {
            self.results()?
        } else {
            vec![(Some(PortId::OUT), self.bare_value()?)]
        };
        let mut assignments = Vec::new();
        if starts_assignments(self.cursor) && self.cursor.eat("{") {
            assignments = self.block(Parser::assignment)?;
        }
        let delay = self.delay()?;
        self.cursor.expect("{").map_err(|problem| problem.help(RULE_FORM))?;
        let condition = self.term()?.into_condition()?;
        self.cursor.expect("}")?;
        Ok(Rule { checks: Vec::new(), condition, delay, assignments, results, origin })
    }

    fn bare_value(&mut self) -> Parsed<'a, Expr> {
        self.literal().and_then(|term| term.into_value()).map_err(|it| it.help(RULE_FORM))
    }

    fn delay(&mut self) -> Parsed<'a, Expr> {
        let has_braces = self.cursor.eat("{");
        let start = self.cursor;
        let delay = match has_braces {
            true => self.term()?.into_value().map_err(|problem| problem.instead(RULE_FORM))?,
            false => self.bare_value()?,
        };
        self.scope.lost_delays.check(self.cursor.since(start), &delay);
        if has_braces {
            self.cursor.expect("}")?;
        }
        Ok(delay)
    }

    /// The statements that give values, up to a `}`.
    fn results(&mut self) -> Parsed<'a, Vec<(Option<PortId>, Expr)>> {
        let mut given = HashSet::default();
        self.block(|parser| {
            let start = parser.cursor;
            let (port, value) = parser.result()?;
            if port.is_some_and(|port| !given.insert(port)) {
                let message = "this replaces the value that the rule has given the port already";
                parser.scope.warnings.push(Problem::new(parser.cursor.since(start), message));
            }
            Ok((port, value))
        })
    }

    /// Statements up to a `}`. The last needs no `;`.
    fn block<T>(
        &mut self,
        mut statement: impl FnMut(&mut Self) -> Parsed<'a, T>,
    ) -> Parsed<'a, Vec<T>> {
        let mut statements = Vec::new();
        while !self.cursor.eat("}") {
            statements.push(statement(self)?);
            if !self.cursor.eat(";") && !self.cursor.rest().starts_with('}') {
                return Err(self.cursor.expected("`}` or `;`"));
            }
        }
        Ok(statements)
    }

    /// `~port := value`, `send(port, value);` or the value of the default port.
    fn result(&mut self) -> Parsed<'a, (Option<PortId>, Expr)> {
        let mut port = PortId::OUT;
        let is_assignment = self.cursor.eat("~");
        if is_assignment {
            port = self.port()?;
            self.cursor.expect(":=")?;
        }
        let value = self.term()?.into_value()?;
        let is_statement = !is_assignment && self.cursor.rest().starts_with(';');
        Ok((Some(port).filter(|_| !(is_statement && matches!(value, Expr::Send(..)))), value))
    }

    fn assignment(&mut self) -> Parsed<'a, (VariableId, Expr)> {
        self.cursor.expect("$")?;
        let variable = self.variable()?;
        self.cursor.expect(":=")?;
        Ok((variable, self.term()?.into_value()?))
    }
}

const RULE_FORM: &str = "a rule is `VALUE DELAY { CONDITION }`, with braces round any expression";

/// Tells `{ $x := 1; }` and `{ }` from a delay such as `{ $x }`.
fn starts_assignments(mut ahead: Cursor<'_>) -> bool {
    ahead.eat("{")
        && (ahead.eat("}") || ahead.eat("$") && !ahead.name().is_empty() && ahead.eat(":="))
}
