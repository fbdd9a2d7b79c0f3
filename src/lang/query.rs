//! What users ask about a loaded model, in the words of its rules: stop conditions, and boxes of
//! cells to watch. A cell is `(3,4)` in the first space, or `name(3,4)`.

use super::cursor::Cursor;
use super::diagnostic::{LoadError, Severity};
use super::expression::Parser;
use super::ground::Ground;
use super::limits::LAYERS;
use super::loader::{PortNames, Precision};
use super::places::starts_place;
use super::report::{Parsed, Problem};
use super::scope::{NEIGHBOR_CHANGE, Scope};
use super::term::Term;
use super::text_file::TextFile;
use crate::model::{
    CellIndex, CellSpace, Condition, Expr, Model, PortId, Region, SpaceId, VariableId,
};

/// A condition on a whole model. Its variables stand for the probes at their places.
pub(crate) struct Query {
    pub condition: Condition,
    pub probes: Vec<Probe>,
    pub reads_time: bool,
}

/// Something that a [`Query`] reads of a port of a space.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Probe {
    pub space: SpaceId,
    pub port: PortId,
    pub subject: Subject,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subject {
    Cell(CellIndex),
    /// How many cells show this number.
    Count(f64),
}

/// What the parser of a query has found so far.
pub(super) struct Survey<'a> {
    spaces: &'a [CellSpace],
    probes: Vec<Probe>,
    reads_time: bool,
    /// Whether the value of a `statecount` is being read.
    is_in_count: bool,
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

impl Query {
    pub fn parse(model: &Model, source: &str, text: &str) -> Result<Query, LoadError> {
        let is_single = model.bundle().options.cdpp_numbers;
        let precision = if is_single { Precision::Single } else { Precision::Double };
        parse(source, text, |text, spaces| Query::read(text, spaces, precision), model)
    }

    fn read<'a>(text: &'a str, spaces: &'a [CellSpace], precision: Precision) -> Parsed<'a, Query> {
        let (mut scope, mut ports) =
            (Scope::new(0, &[], Vec::new(), Vec::new(), precision), PortNames::default());
        scope.ground = spaces.first().map(Ground::of);
        scope.survey =
            Some(Survey { spaces, probes: Vec::new(), reads_time: false, is_in_count: false });
        let mut parser = Parser::new(text, &mut scope, &mut ports);
        let condition = parser.term()?.into_condition()?;
        parser.cursor.expect_end()?;
        if scope.next_draw.0 > 0 {
            return Err(Problem::new(text, "a stop condition cannot draw random numbers"));
        }
        let Survey { probes, reads_time, .. } = scope.survey.expect("it was set above");
        Ok(Query { condition, probes, reads_time })
    }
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

fn port<'a>(cursor: &mut Cursor<'a>, space: &CellSpace) -> Parsed<'a, PortId> {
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
        survey.reads_time |= word == "time";
        let names = spaces.iter().map(|space| space.name.as_str());
        let named = names.chain([""]).find(|name| {
            let mut after = start;
            if !after.eat(name) {
                return false;
            }
            let (is_place, position) = (starts_place(after.rest()), after.try_position());
            let is_line = spaces.first().is_some_and(|first| first.shape.0.len() == 1);
            is_place
                || position
                    .is_some_and(|position| position.len() > 1 || is_line || !name.is_empty())
        });
        let probe = match (named, word) {
            (Some(name), _) => self.cell_probe(spaces, name.len()),
            (_, "truecount" | "falsecount" | "undefcount" | "statecount") => {
                self.count_probe(spaces)
            }
            (_, "send" | "portvalue" | "cellpos") => {
                Err(Problem::new(word, format_args!("`{word}` has no meaning in a stop condition")))
            }
            _ if ahead.eat("$") && word.is_empty() => Err(Problem::new(
                ahead.name(),
                "a stop condition reads what cells show on ports, and not their variables",
            )),
            _ => return None,
        };
        Some(probe.and_then(|probe| self.variable_for(probe, self.cursor.since(start))))
    }

    fn cell_probe(&mut self, spaces: &'a [CellSpace], name_length: usize) -> Parsed<'a, Probe> {
        let (id, space) = find_space(spaces, self.cursor.take(name_length))?;
        let cell = within(&mut self.cursor, space, |ground, cursor| {
            ground.position(cursor).map(|at| Region { low: at.clone(), high: at })
        })?;
        let subject = Subject::Cell(space.shape.index(&cell.low));
        Ok(Probe { space: id, port: port(&mut self.cursor, space)?, subject })
    }

    /// `truecount` and its kin, or `statecount(v)`, with `~port`, `space` or `space~port` after `v`.
    fn count_probe(&mut self, spaces: &'a [CellSpace]) -> Parsed<'a, Probe> {
        let word = self.cursor.name();
        let number = match word {
            "truecount" => 1.0,
            "falsecount" => 0.0,
            "undefcount" => f64::NAN,
            _ => self.counted_number()?,
        };
        let has_place = word == "statecount" && self.cursor.eat(",");
        let name = self.cursor.take_until(|c| !has_place || "~)".contains(c)).trim_ascii_end();
        let (id, space) = find_space(spaces, name)?;
        let port = if has_place { port(&mut self.cursor, space)? } else { PortId::OUT };
        if word == "statecount" {
            self.cursor.expect(")")?;
        }
        Ok(Probe { space: id, port, subject: Subject::Count(number) })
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

    fn survey(&mut self) -> &mut Survey<'a> {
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
            return Err(Problem::new(at, format_args!("a condition reads at most {most} cells")));
        }
        Ok(Term::leaf(at, Expr::Variable(VariableId(place as u32))))
    }
}
