//! Reads event files: lines `hh:mm:ss:ms port value`.

use std::path::Path;

use foldhash::HashMap;

use super::cursor::Cursor;
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::sources::Role;
use super::text_file::{TextFile, unreadable};
use crate::model::{InputEvent, LinkPortId};

/// The events for the input ports of `[top]`, by time.
pub(super) fn read(loader: &mut Loader<'_>, path: &Path, inputs: &[LinkPortId]) -> Vec<InputEvent> {
    let stored = loader.sources.given(Role::Events, path);
    let file = (stored.as_ref().map_err(|cause| unreadable(path, cause)))
        .and_then(|stored| TextFile::decode(stored).map_err(|cause| unreadable(path, cause)));
    let Ok(file) = file.map_err(|error| loader.report.push(error)) else { return Vec::new() };
    file.warn_if_empty(loader.report);
    file.warn_of_percentage(loader.report);

    let ports = inputs.iter().map(|&port| (loader.port_names.name(port), port)).collect();
    let mut events = Vec::new();
    for line in file.lines() {
        match event(loader, Cursor::new(line), &ports) {
            Ok(event) => events.push(event),
            Err(problem) => {
                loader.report.error(&file, problem.help("a line is `hh:mm:ss:ms port value`"));
            }
        }
    }
    events.sort_by_key(|event| event.time);
    events
}

fn event<'a>(
    loader: &Loader<'_>,
    mut line: Cursor<'a>,
    ports: &HashMap<&str, LinkPortId>,
) -> Parsed<'a, InputEvent> {
    let time = line.word();
    let time = time.parse().map_err(|cause| Problem::new(time, cause))?;
    let name = line.label("the name of a port")?;
    let port = *ports.get(name).or_else(|| ports.get(&*name.to_lowercase())).ok_or_else(|| {
        let message = format_args!("`{name}` is not among the `in` ports of `[top]`");
        loader.unknown(name, message, ports.keys().copied())
    })?;
    let value = line.value()?;
    line.expect_end()?;
    Ok(InputEvent { time, port, value })
}
