//! What users ask about a loaded model, in the words of its rules: measures, stop conditions, and
//! boxes of cells to watch. A cell is `(3,4)` in the first space, or `name(3,4)`.

use super::cursor::Cursor;
use super::diagnostic::{LoadError, Severity};
use super::expression::Parser;
use super::ground::Ground;
use super::limits::LAYERS;
use super::loader::Precision;
use super::places::starts_place;
use super::reductions;
use super::report::{Parsed, Problem};
use super::scope::{NEIGHBOR_CHANGE, Scope};
use super::term::{Term, indicator};
use super::text_file::TextFile;
use crate::model::{
    CellSpace, Derived, DerivedId, Expr, Model, Network, PortId, Probe, Query, Reduction, Region,
    SpaceId, Subject, VariableId,
};

/// How a [`Query`] is read.
#[derive(Clone, Copy)]
pub(super) struct Asker {
    /// The space that it means where it names none.
    pub space: SpaceId,
    pub precision: Precision,
    /// Whether it must be a condition.
    pub wants_truth: bool,
}

/// What the parser of a query has found so far.
pub(super) struct Survey<'a> {
    spaces: &'a [CellSpace],
    default: SpaceId,
    probes: Vec<Probe>,
    terms: NewTerms,
    /// Whether the value of a `statecount` is being read.
    is_in_count: bool,
    /// The space whose term is being read.
    pub reduced: Option<&'a CellSpace>,
}

/// The terms of a query that its spaces do not have yet.
#[derive(Default)]
#[must_use]
pub(super) struct NewTerms(Vec<(SpaceId, Expr)>);

impl NewTerms {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add_to(self, network: &mut Network) {
        for (space, value) in self.0 {
            network.spaces[space.index()].derived.push(Derived { name: String::new(), value });
        }
    }
}

impl<'a> Survey<'a> {
    pub fn space(&self, name: &'a str) -> Parsed<'a, (SpaceId, &'a CellSpace)> {
        match self.spaces.get(self.default.index()) {
            Some(space) if name.is_empty() => Ok((self.default, space)),
            _ => find_space(self.spaces, name),
        }
    }

    /// The place that a term has in its space, or will have.
    pub fn intern(&mut self, space: SpaceId, term: Expr) -> DerivedId {
        let known = self.spaces[space.index()].derived.iter().map(|it| &it.value);
        let all = known.chain(self.terms.0.iter().filter(|it| it.0 == space).map(|it| &it.1));
        let (place, count) = (all.clone().position(|known| *known == term), all.count());
        self.terms.0.extend(place.is_none().then_some((space, term)));
        DerivedId(place.unwrap_or(count) as u32)
    }
}

/// A condition gives 1 where it is true, and else 0.
pub(super) fn read_query<'a>(
    text: &'a str,
    spaces: &[CellSpace],
    asker: Asker,
) -> Parsed<'a, (Query, NewTerms)> {
    let read = || {
        let mut scope = Scope::new(0, &[], Vec::new(), Vec::new(), asker.precision);
        let (mut ports, probes, terms) = Default::default();
        scope.ground = spaces.get(asker.space.index()).map(Ground::of);
        scope.survey = Some(Survey {
            spaces,
            default: asker.space,
            probes,
            terms,
            is_in_count: false,
            reduced: None,
        });
        let mut parser = Parser::new(text, &mut scope, &mut ports);
        let term = parser.term()?;
        let value =
            if asker.wants_truth { indicator(term.into_condition()?) } else { term.into_number() };
        parser.cursor.expect_end()?;
        if scope.next_draw.0 > 0 {
            return Err(Problem::new(
                text,
                "a measure or a stop condition cannot draw random numbers",
            ));
        }
        let Survey { probes, terms, .. } = scope.survey.expect("it was set above");
        let reads_time = value.nodes().any(|node| matches!(node, Expr::Time));
        Ok((Query { value, probes, reads_time }, terms))
    };
    // The caller may change the spaces, so the problem must not borrow from them.
    read().map_err(|problem| problem.within(text))
}

/// Parses text that messages call `source`.
fn parse<T>(
    source: &str,
    text: &str,
    read: impl for<'a> FnOnce(&'a str, &'a [CellSpace]) -> Parsed<'a, T>,
    model: &Model,
) -> Result<T, LoadError> {
    let file = TextFile::new(source.into(), text.to_lowercase().into());
    let parsed = read(file.text(), &model.network().spaces);
    parsed.map_err(|problem| problem.into_diagnostic(Severity::Error, &file).into())
}

/// A whole space, one of its cells, or a box `name(a)..(b)`.
pub(crate) fn parse_cells(
    model: &Model,
    source: &str,
    text: &str,
) -> Result<(SpaceId, Region), LoadError> {
    parse(source, text, read_cells, model)
}

fn read_cells<'a>(text: &'a str, spaces: &'a [CellSpace]) -> Parsed<'a, (SpaceId, Region)> {
    let mut cursor = Cursor::new(text);
    let mut name = cursor.take_until(|c| c == '(').trim_ascii_end();
    if !spaces.iter().any(|space| space.name == name) {
        let last_word = name.rfind(' ').map_or(0, |gap| gap + 1);
        let place = &text.trim_ascii_start()[last_word..];
        if starts_place(place) {
            (name, cursor) = (name[..last_word].trim_ascii_end(), Cursor::new(place));
        }
    }
    let (id, space) = find_space(spaces, name)?;
    if cursor.is_done() && !name.is_empty() {
        return Ok((id, space.shape.region()));
    }
    let region = within(&mut cursor, space, |ground, cursor| ground.region(cursor))?;
    cursor.expect_end().map(|()| (id, region))
}

/// With no name, the first.
fn find_space<'a>(spaces: &'a [CellSpace], name: &'a str) -> Parsed<'a, (SpaceId, &'a CellSpace)> {
    let found = (0..).map(SpaceId).zip(spaces).find(|(_, it)| name.is_empty() || it.name == name);
    found.ok_or_else(|| match name {
        "" => Problem::new(name, "the model has no cell space"),
        _ => Problem::new(name, format_args!("the model has no cell space `{name}`"))
            .suggest(name, spaces.iter().map(|space| space.name.as_str())),
    })
}

/// Reads cells that must all lie in the space.
fn within<'a>(
    cursor: &mut Cursor<'a>,
    space: &CellSpace,
    read: impl FnOnce(&Ground, &mut Cursor<'a>) -> Parsed<'a, Region>,
) -> Parsed<'a, Region> {
    let (start, whole) = (*cursor, space.shape.region());
    let ground = Ground::of(space);
    let region = read(&ground, cursor)?;
    if whole.contains(&region.low) && whole.contains(&region.high) {
        return Ok(region);
    }
    let (at, last) = (cursor.since(start), whole.high.iter().map(i64::to_string));
    let cells = format!("positions are absolute, up to ({})", Vec::from_iter(last).join(","));
    Err(Problem::new(at, format_args!("`{at}` does not lie in `{}`", space.name))
        .help(ground.extent_for(at).unwrap_or(cells)))
}

pub(super) fn port<'a>(cursor: &mut Cursor<'a>, space: &CellSpace) -> Parsed<'a, PortId> {
    let name = if cursor.eat("~") { cursor.name() } else { NEIGHBOR_CHANGE };
    let names = || space.ports.iter().map(|port| port.name.as_str());
    let place = names().position(|known| known == name).or((name == NEIGHBOR_CHANGE).then_some(0));
    place.map(|place| PortId(place as u32)).ok_or_else(|| {
        Problem::new(name, format_args!("`{}` has no port `{name}`", space.name))
            .suggest(name, names())
    })
}

impl<'a> Parser<'a, '_> {
    /// In a query, the next operand if it does not mean what it does in a rule.
    pub(super) fn probe(&mut self) -> Option<Parsed<'a, Term<'a>>> {
        let survey = self.scope.survey.as_mut()?;
        let (start, spaces, mut ahead) = (self.cursor, survey.spaces, self.cursor);
        let word = ahead.name();
        let (reduced, own) = (survey.reduced, survey.space("").ok());
        let names = spaces.iter().map(|space| space.name.as_str());
        let named = names.chain([""]).find(|name| {
            let mut after = start;
            if !after.eat(name) {
                return false;
            }
            let (is_place, position) = (starts_place(after.rest()), after.try_position());
            let is_line = own.is_some_and(|own| own.1.shape.0.len() == 1);
            is_place
                || position
                    .is_some_and(|position| position.len() > 1 || is_line || !name.is_empty())
        });
        if let Some(space) = reduced {
            return self.term_operand(space, named.is_some());
        }
        let is_layer = own
            .is_some_and(|own| own.1.derived.iter().any(|it| it.name == word && !word.is_empty()));
        let probe = match (named, word) {
            (Some(name), _) => self.cell_probe(name.len()),
            (_, "truecount" | "falsecount" | "undefcount" | "statecount") => self.count_probe(),
            (_, "send" | "portvalue" | "cellpos") => {
                Err(Problem::new(word, format_args!("`{word}` has no meaning for a whole space")))
            }
            _ if word == "cell"
                || (is_layer && !ahead.eat("("))
                || (word.is_empty() && ahead.eat("$")) =>
            {
                ahead.name();
                let at = if word.is_empty() { ahead.since(start) } else { word };
                Err(Problem::new(
                    at,
                    format_args!(
                        "`{at}` has a value in each cell, so it stands inside a reduction"
                    ),
                )
                .help(format_args!(
                    "write `sum({at})`, or use `mean`, `least`, `greatest` or `count`"
                )))
            }
            _ if own.is_some_and(|own| {
                own.1.series.iter().any(|it| start.rest().starts_with(&it.name))
            }) =>
            {
                Err(Problem::new(
                    word,
                    "a series has a value in each cell, so it stands inside a reduction",
                )
                .help(format_args!("write `mean({word}.COLUMN)`")))
            }
            _ => self.reduction_probe(reductions::named(word)?),
        };
        Some(probe.and_then(|probe| self.variable_for(probe, self.cursor.since(start))))
    }

    fn cell_probe(&mut self, name_length: usize) -> Parsed<'a, Probe> {
        let name = self.cursor.take(name_length);
        let (id, space) = self.survey().space(name)?;
        let cell = within(&mut self.cursor, space, |ground, cursor| {
            ground.position(cursor).map(|at| Region { low: at.clone(), high: at })
        })?;
        let subject = Subject::Gauge(space.shape.index(&cell.low), port(&mut self.cursor, space)?);
        Ok(Probe { space: id, subject })
    }

    /// `truecount` and its kin, or `statecount(v)`, with `~port`, `space` or `space~port` after `v`.
    fn count_probe(&mut self) -> Parsed<'a, Probe> {
        let word = self.cursor.name();
        let number = match word {
            "truecount" => 1.0,
            "falsecount" => 0.0,
            "undefcount" => f64::NAN,
            _ => self.counted_number()?,
        };
        let has_place = word == "statecount" && self.cursor.eat(",");
        let name = self.cursor.take_until(|c| !has_place || "~)".contains(c)).trim_ascii_end();
        let (id, space) = self.survey().space(name)?;
        let port = if has_place { port(&mut self.cursor, space)? } else { PortId::OUT };
        if word == "statecount" {
            self.cursor.expect(")")?;
        }
        let term = self.survey().intern(id, Derived::state_test(port, number));
        Ok(Probe { space: id, subject: Subject::Reduction(Reduction::Count, term) })
    }

    /// Counts cannot nest, so the parser calls itself at most once.
    fn counted_number(&mut self) -> Parsed<'a, f64> {
        const NOT_PLAIN: &str = "what is counted must be a plain number";
        self.cursor.expect("(")?;
        let start = self.cursor;
        if std::mem::replace(&mut self.survey().is_in_count, true) {
            return Err(Problem::new(start.rest(), NOT_PLAIN));
        }
        let value = self.term()?.into_value()?;
        self.survey().is_in_count = false;
        match value {
            Expr::Number(number) => Ok(number),
            _ => Err(Problem::new(self.cursor.since(start), NOT_PLAIN)),
        }
    }

    pub(super) fn survey(&mut self) -> &mut Survey<'a> {
        self.scope.survey.as_mut().expect("only a query has probes")
    }

    fn variable_for(&mut self, probe: Probe, at: &'a str) -> Parsed<'a, Term<'a>> {
        let probes = &mut self.survey().probes;
        let place = probes.iter().position(|&other| other == probe).unwrap_or_else(|| {
            probes.push(probe);
            probes.len() - 1
        });
        if !LAYERS.allows(probes.len()) {
            let most = LAYERS.most;
            return Err(Problem::new(at, format_args!("an expression reads at most {most} cells")));
        }
        Ok(Term::leaf(at, Expr::Variable(VariableId(place as u32))))
    }
}
