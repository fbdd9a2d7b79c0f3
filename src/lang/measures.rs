//! The keys `measure` and `layer`. Earlier releases passed over both, so a faulty one is a warning.

use super::builtins;
use super::cursor::{Cursor, is_name_part};
use super::expression::Parser;
use super::limits::LAYERS;
use super::loader::{Loader, PortNames};
use super::query::{Asker, read_query};
use super::report::{Parsed, Problem};
use super::scope::Scope;
use super::sections::Section;
use crate::model::{Derived, Expr, Measure, Network, SpaceId};

/// The `name := expression`s of a key, which semicolons may part.
fn definitions<'a>(
    section: &Section<'a>,
    key: &str,
) -> impl Iterator<Item = Parsed<'a, (&'a str, &'a str)>> {
    let texts = section
        .values(key)
        .flat_map(|value| value.split(';'))
        .filter(|it| !it.trim_ascii().is_empty());
    texts.map(move |text| {
        match text.split_once(":=").map(|(name, body)| (name.trim_ascii(), body.trim_ascii())) {
            Some((name, body)) if !name.is_empty() && !name.contains('\n') => Ok((
                name,
                body.strip_prefix('{').and_then(|body| body.strip_suffix('}')).unwrap_or(body),
            )),
            _ => Err(Problem::new(
                text.trim_ascii(),
                format_args!("expected `{key} : name := expression`"),
            )),
        }
    })
}

/// The derived layers of a space, which see the definitions of its section.
pub(super) fn layers<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    scope: &mut Scope<'a>,
) -> Vec<Derived> {
    let mut layers = Vec::new();
    for definition in definitions(section, "layer") {
        match definition.and_then(|(name, text)| layer(name, text, &layers, scope)) {
            Ok(layer) => layers.push(layer),
            Err(problem) => loader.warning(problem.so("the layer is ignored")),
        }
    }
    layers
}

/// A condition gives 1 where it is true, and else 0.
pub(super) fn layer<'a>(
    name: &'a str,
    text: &'a str,
    known: &[Derived],
    scope: &mut Scope<'a>,
) -> Parsed<'a, Derived> {
    let fault = |cause: &str| Err(Problem::new(name, format_args!("`{name}` {cause}")));
    if !name.starts_with(|c: char| !c.is_ascii_digit()) || !name.chars().all(is_name_part) {
        return fault("is no name: use letters, digits and `_`");
    } else if scope.port(name).is_ok()
        || scope.variable(name).is_ok()
        || known.iter().any(|it| it.name == name)
    {
        return fault("is the name of a port, a variable or a layer already");
    } else if name == "cell" || builtins::is_keyword(name) || builtins::is_taken(name, 0) {
        return fault("is built in; choose another name");
    } else if !LAYERS.allows(known.len() + 1) {
        return fault(&format!("passes {LAYERS}"));
    }
    let (warnings, ports) = (scope.warnings.len(), &mut PortNames::default());
    let mut parser = Parser::new(text, scope, ports);
    let value = parser.term()?.into_number();
    parser.cursor.expect_end()?;
    let cause = value.nodes().find_map(|node| match node {
        Expr::Draw(..) => Some("a layer cannot draw random numbers"),
        Expr::Send(..) | Expr::Input(_) => {
            Some("`send` and `portValue` have no meaning in a layer")
        }
        Expr::Stranger(_) => {
            Some("a layer reads only its own cell, and the offsets in `neighbors`")
        }
        _ => None,
    });
    if let Some(cause) = cause {
        scope.warnings.truncate(warnings);
        return Err(Problem::new(Cursor::new(text).rest(), cause));
    }
    Ok(Derived { name: name.into(), value })
}

/// Adds the measures of `[top]`, and then those of each space, where that is the one that they mean.
pub(super) fn read(loader: &mut Loader<'_>, network: &mut Network) {
    let spaces = (0..).map(SpaceId).zip(&network.spaces).filter(|it| it.1.name != "top");
    let sections =
        [(SpaceId(0), "top")].into_iter().chain(spaces.map(|(id, space)| (id, &*space.name)));
    let sections =
        Vec::from_iter(sections.filter_map(|(id, name)| Some((id, loader.sections.get(name)?))));
    // An error may have hidden what a measure names.
    let is_whole = loader.report.error_count() == 0;
    for (space, section) in sections {
        loader.allow_keys(section, &["measure"]);
        for definition in definitions(section, "measure").filter(|_| is_whole) {
            let added = definition.and_then(|(name, text)| {
                let asker = Asker { space, precision: loader.precision(), wants_truth: false };
                add(network, (name, loader.text.as_written(name)), text, asker)
            });
            added.unwrap_or_else(|problem| loader.warning(problem.so("the measure is ignored")));
        }
    }
}

/// `at` is where messages about the name point.
pub(super) fn add<'a>(
    network: &mut Network,
    (at, name): (&'a str, &str),
    text: &'a str,
    asker: Asker,
) -> Parsed<'a, ()> {
    if network.measures.iter().any(|it| it.name.to_lowercase() == name.to_lowercase()) {
        return Err(Problem::new(at, format_args!("there is a measure `{name}` already")));
    } else if !LAYERS.allows(network.measures.len() + 1) {
        return Err(Problem::new(at, format_args!("a model has at most {} measures", LAYERS.most)));
    }
    let (query, terms) = read_query(text, &network.spaces, asker)?;
    terms.add_to(network);
    network.measures.push(Measure { name: name.into(), query });
    Ok(())
}
