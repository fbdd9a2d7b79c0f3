//! `let` and `define`: the names that a model gives to values and to functions.
//!
//! Both were unknown keys in earlier releases, so a faulty one is an error only if a rule uses it.

use foldhash::HashMap;

use super::builtins;
use super::cursor::Cursor;
use super::expression::Parser;
use super::limits::DEFINE_DEPTH;
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::scope::Scope;
use super::sections::Section;
use super::term::{Named, Term};
use crate::model::{DrawSite, LocalId};

pub(super) const KEYS: [&str; 2] = ["let", "define"];

/// The draws of `let`s are numbered apart from those of rules, so a new `let` changes no other draw.
pub(super) const FIRST_LET_DRAW: DrawSite = DrawSite(1 << 31);

struct Definition<'a> {
    name: &'a str,
    meaning: Parsed<'a, Meaning<'a>>,
    is_used: bool,
}

#[derive(Clone)]
enum Meaning<'a> {
    Value(Named),
    /// Its body is parsed at each call, where the arguments tell values from conditions.
    Function {
        parameters: Vec<&'a str>,
        body: &'a str,
    },
}

/// A call of a `define` whose body is being parsed.
struct Frame<'a> {
    /// The place of the definition. The body sees only those before it.
    place: usize,
    arguments: Vec<(&'a str, Named)>,
}

/// All that decides what a call gives, unless it draws.
#[derive(PartialEq, Eq, Hash)]
struct Call {
    place: usize,
    arguments: Vec<(LocalId, bool)>,
    is_in_let: bool,
    is_in_reduction: bool,
}

/// The definitions of a space's section, and after them those of one section of rules.
#[derive(Default)]
pub(super) struct Definitions<'a> {
    list: Vec<Definition<'a>>,
    places: HashMap<&'a str, usize>,
    frames: Vec<Frame<'a>>,
    results: HashMap<Call, Named>,
    /// Whether the value of a `let` is being parsed.
    pub is_in_let: bool,
}

/// What was defined before a section.
pub(super) struct Mark {
    definitions: usize,
    locals: usize,
}

impl<'a> Definitions<'a> {
    /// Whether the text being parsed is that of a definition.
    pub fn is_inside(&self) -> bool {
        self.is_in_let || !self.frames.is_empty()
    }

    /// Those that the text being parsed can use.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        let parameters = self.frames.last().into_iter().flat_map(|frame| &frame.arguments);
        parameters.map(|it| it.0).chain(self.list[..self.visible()].iter().map(|it| it.name))
    }

    fn visible(&self) -> usize {
        self.frames.last().map_or(self.list.len(), |frame| frame.place)
    }

    fn argument(&self, name: &str) -> Option<Named> {
        self.frames.last()?.arguments.iter().find(|it| it.0 == name).map(|it| it.1)
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied().filter(|&place| place < self.visible())
    }

    /// Whether the model has taken a word for a name: with `is_called`, for that of a function.
    pub fn has_taken(&self, word: &str, is_called: bool) -> bool {
        match self.places.get(word) {
            Some(&place) if is_called => self
                .list
                .get(place)
                .is_some_and(|it| matches!(it.meaning, Ok(Meaning::Function { .. }))),
            place => place.is_some() || !is_called && self.argument(word).is_some(),
        }
    }

    /// Whether a name has a definition that the text being parsed cannot use.
    pub fn has_later(&self, name: &str) -> bool {
        self.places.get(name).is_some_and(|&place| place >= self.visible())
    }
}

/// Adds the definitions of a section to the scope, until [`forget`].
pub(super) fn read<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    scope: &mut Scope<'a>,
) -> Mark {
    let mark = Mark { definitions: scope.definitions.list.len(), locals: scope.locals.len() };
    let mut bodies = Vec::new();
    for entry in section.entries.iter().filter(|entry| KEYS.contains(&entry.key)) {
        for text in entry.value.split(';').filter(|text| !text.trim_ascii().is_empty()) {
            let mut cursor = Cursor::new(text);
            match head(&mut cursor, entry.key) {
                Ok((name, parameters)) => {
                    let place = scope.definitions.list.len() + bodies.len();
                    let is_new = *scope.definitions.places.entry(name).or_insert(place) == place;
                    if is_new {
                        bodies.push((name, parameters, cursor.rest()));
                    } else {
                        let message = format_args!("`{name}` is defined again; the first holds");
                        loader.warning(Problem::new(name, message));
                    }
                }
                Err(problem) => loader.warning(problem),
            }
        }
    }
    for (name, parameters, body) in bodies {
        let meaning = match parameters {
            Some(parameters) => Ok(Meaning::Function { parameters, body }),
            None => Parser::new(body, scope, &mut loader.port_names).let_value(),
        };
        scope.definitions.list.push(Definition { name, meaning, is_used: false });
    }
    mark
}

/// Takes a section's definitions out of the scope, and warns of those that nothing has used.
pub(super) fn forget<'a>(loader: &mut Loader<'a>, scope: &mut Scope<'a>, mark: Mark) {
    let Definitions { list, places, results, .. } = &mut scope.definitions;
    for Definition { name, meaning, is_used } in list.drain(mark.definitions..) {
        places.remove(name);
        match meaning {
            // An error may have hidden a use.
            _ if is_used || loader.report.error_count() > 0 => {}
            Ok(_) => loader.warning(Problem::new(name, format_args!("nothing uses `{name}`"))),
            Err(problem) => loader.warning(problem),
        }
    }
    results.clear();
    scope.locals.truncate(mark.locals);
}

/// `name :=`, or `name(a, b) :=`. A `let` has no list of parameters, not even an empty one.
fn head<'a>(cursor: &mut Cursor<'a>, key: &str) -> Parsed<'a, (&'a str, Option<Vec<&'a str>>)> {
    const FORMS: &str = "it is ignored; write `let : name := …` or `define : name(a, b) := …`";
    let mut read = || {
        let name = new_name(cursor)?;
        let mut parameters = (key == "define").then(Vec::new);
        if let Some(parameters) = parameters.as_mut().filter(|_| cursor.eat("(")) {
            while !cursor.eat(")") {
                if !parameters.is_empty() {
                    cursor.expect(",")?;
                }
                let parameter = new_name(cursor)?;
                if parameters.contains(&parameter) {
                    let message = format_args!("`{name}` has two parameters `{parameter}`");
                    return Err(Problem::new(parameter, message));
                }
                parameters.push(parameter);
            }
        }
        cursor.expect(":=").map(|()| (name, parameters))
    };
    let (name, parameters) = read().map_err(|problem| problem.instead(FORMS))?;
    if builtins::is_taken(name, parameters.as_ref().map_or(0, Vec::len)) {
        let message = format_args!("`{name}` is built in, and keeps that meaning");
        return Err(Problem::new(name, message).help("this is ignored; choose another name"));
    }
    Ok((name, parameters))
}

fn new_name<'a>(cursor: &mut Cursor<'a>) -> Parsed<'a, &'a str> {
    let start = *cursor;
    let name = cursor.name();
    let is_name = name.starts_with(|c: char| !c.is_ascii_digit()) && !builtins::is_keyword(name);
    if is_name { Ok(name) } else { Err(start.expected("a new name")) }
}

impl<'a> Parser<'a, '_> {
    fn let_value(&mut self) -> Parsed<'a, Meaning<'a>> {
        let swap = |scope: &mut Scope<'_>| {
            std::mem::swap(&mut scope.next_draw, &mut scope.next_let_draw);
            scope.definitions.is_in_let ^= true;
        };
        swap(self.scope);
        let value = self.body();
        swap(self.scope);
        value.map(Meaning::Value)
    }

    /// All the text that is left, with or without braces.
    fn body(&mut self) -> Parsed<'a, Named> {
        let has_braces = self.cursor.eat("{");
        let term = self.open_term()?;
        if has_braces {
            self.cursor.expect("}")?;
        }
        self.cursor.expect_end().map_err(|it| it.help("each definition has a key of its own"))?;
        term.name(self.scope)
    }

    /// What a parameter, a `let` or a `define` of this name gives; or else the arguments again.
    pub(super) fn use_definition(
        &mut self,
        at: &'a str,
        name: &'a str,
        arguments: Vec<Term<'a>>,
    ) -> Result<Parsed<'a, Term<'a>>, Vec<Term<'a>>> {
        let definitions = &mut self.scope.definitions;
        if let Some(argument) = definitions.argument(name).filter(|_| arguments.is_empty()) {
            return Ok(Ok(argument.term(at, self.scope)));
        }
        let place = definitions.place(name).filter(|_| !builtins::is_taken(name, arguments.len()));
        let Some(place) = place else { return Err(arguments) };
        definitions.list[place].is_used = true;
        let named = definitions.list[place].meaning.clone().and_then(|meaning| match meaning {
            Meaning::Value(named) if arguments.is_empty() => Ok(named),
            Meaning::Value(_) => Err(builtins::wrong_arity(name, &[0], arguments.len())),
            Meaning::Function { parameters, .. } if parameters.len() != arguments.len() => {
                Err(builtins::wrong_arity(name, &[parameters.len()], arguments.len()))
            }
            Meaning::Function { parameters, body } => {
                let named = |(name, term): (_, Term<'a>)| Ok((name, term.name(self.scope)?));
                let arguments = parameters.into_iter().zip(arguments).map(named);
                let frame = Frame { place, arguments: arguments.collect::<Parsed<_>>()? };
                self.expand(at, frame, body)
            }
        });
        Ok(named.map(|named| named.term(at, self.scope)))
    }

    fn expand(&mut self, at: &'a str, frame: Frame<'a>, body: &'a str) -> Parsed<'a, Named> {
        let call = Call {
            place: frame.place,
            arguments: frame.arguments.iter().map(|(_, it)| (it.id, it.is_condition)).collect(),
            is_in_let: self.scope.definitions.is_in_let,
            is_in_reduction: self.scope.is_in_reduction,
        };
        if let Some(&result) = self.scope.definitions.results.get(&call) {
            return Ok(result);
        }
        if !DEFINE_DEPTH.allows(self.scope.definitions.frames.len() + 1) {
            return Err(Problem::new(at, format_args!("this passes {DEFINE_DEPTH}")));
        }
        self.scope.locals.spend(at, body.len())?;
        let (caller, first_draw) = (self.cursor, self.scope.next_draw);
        self.scope.definitions.frames.push(frame);
        self.cursor = Cursor::new(body);
        let result = self.body();
        self.cursor = caller;
        self.scope.definitions.frames.pop();
        if let Ok(result) = result
            && self.scope.next_draw == first_draw
        {
            self.scope.definitions.results.insert(call, result);
        }
        result
    }
}
