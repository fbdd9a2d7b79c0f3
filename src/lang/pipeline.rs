//! The steps of a load, in order.

use std::path::Path;
use std::sync::Arc;

use super::directives::MacroHeads;
use super::links::Wiring;
use super::loader::Loader;
use super::report::{Problem, Report};
use super::sections::{Misspelling, Sections};
use super::share::Share;
use super::sources::Sources;
use super::text_file::{TextFile, unreadable};
use super::{Bundle, LoadError, LoadOptions, Provenance, Role};
use super::{components, events, keys, links, macros, measures, series};
use crate::model::{Attachment, Model, Network};

pub(super) fn load(
    mut sources: Sources,
    path: &Path,
    options: &LoadOptions,
    share: &Share,
) -> Result<Model, LoadError> {
    let stored = sources.given(Role::Model, path).map_err(|cause| unreadable(path, cause))?;
    let mut attempt = |heads| {
        let file = TextFile::decode(&stored).map_err(|cause| unreadable(path, cause))?;
        Ok::<_, LoadError>(read(file.into_owned(), heads, &mut sources, options, share))
    };
    // CD++ ignores what follows `#BeginMacro(name)` on its line. Here that text starts the macro,
    // unless the model fares better without it.
    let mut best = attempt(MacroHeads::Kept)?;
    let as_in_cdpp = options.cdpp_numbers.then_some(MacroHeads::Ignored);
    for heads in std::iter::once(MacroHeads::KeptIfCode).chain(as_in_cdpp) {
        if best.has_macro_heads && best.report.error_count() > 0 {
            let other = attempt(heads)?;
            if other.report.error_count() < best.report.error_count() {
                best = other;
            }
        }
    }
    let warnings = best.report.finish()?;
    let bundle = Bundle { options: options.clone(), files: sources.into_files() };
    Ok(Model {
        plans: Default::default(),
        network: Arc::new(best.network),
        provenance: Some(Attachment::new(Provenance { bundle, warnings, macros: best.macros })),
    })
}

/// The outcome of one pass over a model's text.
struct Reading {
    network: Network,
    report: Report,
    has_macro_heads: bool,
    macros: Vec<String>,
}

fn read(
    file: TextFile<'static>,
    heads: MacroHeads,
    sources: &mut Sources,
    options: &LoadOptions,
    share: &Share,
) -> Reading {
    let mut report = Report::default();
    let Some(text) = macros::expand(file, heads, options, sources, &mut report) else {
        return Reading {
            network: Network::default(),
            report,
            has_macro_heads: false,
            macros: Vec::new(),
        };
    };
    let mut sections = Sections::parse(text.text());
    let mut corrected = report.clone();
    let (network, misspellings) =
        read_network(&mut Loader::new(&text, &sections, options, share, sources, &mut report));

    // What goes away once the misspelt keys are put right follows from them.
    if !misspellings.is_empty() {
        let written: Vec<_> = misspellings.iter().map(|slip| sections.correct(slip)).collect();
        let (share, sources) = (&Share::none(), &mut sources.without_disk());
        read_network(&mut Loader::new(&text, &sections, options, share, sources, &mut corrected));
        let slips = written.iter().zip(&misspellings);
        report.blame(&text, slips.map(|(key, slip)| keys::misspelt(key, slip.meant)), corrected);
    }
    Reading { network, report, has_macro_heads: text.has_macro_heads, macros: text.macros }
}

fn read_network(loader: &mut Loader<'_>) -> (Network, Vec<Misspelling>) {
    if let Some(preamble) = loader.sections.preamble {
        loader.warning(Problem::new(preamble, "text before the first section is ignored"));
    }
    let mut tree = components::read(loader);
    series::load(loader, &mut tree.spaces);
    let Wiring { inputs, outputs, links, atomic_ports } = links::read(loader, &tree);
    for (atomic, port) in atomic_ports {
        tree.atomics[atomic.index()].linked_ports.push(port);
    }
    let events = loader.options.events.as_ref().map(|path| events::read(loader, path, &inputs));
    let mut network = Network {
        spaces: tree.spaces,
        atomics: tree.atomics,
        port_names: loader.port_names.to_vec(),
        inputs,
        outputs,
        links,
        events: events.unwrap_or_default(),
        measures: Vec::new(),
    };
    measures::read(loader, &mut network);
    (network, keys::check(loader))
}
