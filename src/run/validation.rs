//! Refuses settings that do not suit each other, before any file is touched.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use super::Run;
use crate::engine::cluster::Balance;
use crate::output::MapName;
use crate::{Error, LoadError, Time};

/// How many frames a film may be limited to.
pub(crate) const FRAMES: RangeInclusive<u16> = 2..=2000;

/// The two kinds of film.
#[derive(Clone, Copy)]
pub(crate) enum PictureFormat {
    Gif,
    Html,
}

impl PictureFormat {
    /// Takes a name with the format's extension, or with none, as pipes and devices have.
    pub fn check(self, path: &Path) -> Result<(), String> {
        let extensions: &[&str] = match self {
            PictureFormat::Gif => &["gif"],
            PictureFormat::Html => &["html", "htm"],
        };
        match path.extension() {
            Some(given) if !extensions.iter().any(|it| given.eq_ignore_ascii_case(it)) => {
                Err(format!("the name must end in .{}", extensions[0]))
            }
            _ => Ok(()),
        }
    }
}

/// The error for a setting whose text does not parse, or names what the model lacks.
pub(super) fn invalid_text(error: LoadError) -> Error {
    let text = error.to_string();
    Error::argument(text.strip_prefix("error: ").unwrap_or(&text))
}

/// The map that a name asks for.
pub(super) fn map_name(path: &Path) -> Result<MapName, Error> {
    MapName::new(path.to_owned()).map_err(|cause| misnamed(path, cause))
}

fn misnamed(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::argument(format!("cannot write {}: {cause}", path.display()))
}

impl Run {
    pub(super) fn validate(&self) -> Result<(), Error> {
        self.options.check()?;
        self.validate_maps()?;
        self.validate_measures()?;
        self.validate_ensemble()?;
        let settings = &self.settings;
        if let Some((until, saved)) =
            settings.until.zip(self.checkpoint.as_ref().map(|it| it.time()))
            && until < saved
        {
            let message = format!("--until {until} lies before the checkpoint, at {saved}");
            return Err(Error::argument(message));
        }
        let is_watched =
            [&settings.trace, &settings.log, &settings.trace_rules].map(Option::is_some);
        let cells_move = !matches!(self.options.cluster.balance, Balance::Never);
        refuse([
            (
                !settings.watches.is_empty() && !is_watched.contains(&true),
                "--watch applies to --trace, --trace-rules or --log",
            ),
            // Cells that move to another node would stop reporting.
            (
                settings.trace_rules.is_some() && cells_move,
                "--trace-rules cannot be used with --balance",
            ),
            (
                settings.checkpoint_every.is_some() && settings.checkpoint.is_none(),
                "--checkpoint-every needs --checkpoint",
            ),
            (
                settings.checkpoint_every == Some(Duration::ZERO),
                "--checkpoint-every must be longer than 0",
            ),
            (
                settings.real_time.is_some_and(|scale| !(scale.is_finite() && scale > 0.0)),
                "--real-time takes a number above 0",
            ),
            (
                settings.real_time.is_some()
                    && (settings.is_periodic() || settings.measures.is_some()),
                "--real-time cannot be used with --measures, --snapshots, --animate or --report",
            ),
        ])
    }

    fn validate_maps(&self) -> Result<(), Error> {
        let settings = &self.settings;
        let mut has_colours = settings.is_filmed();
        for path in settings.final_maps.iter().chain(&settings.snapshots) {
            has_colours |= map_name(path)?.is_picture();
        }
        for (path, format) in
            [(&settings.animate, PictureFormat::Gif), (&settings.report, PictureFormat::Html)]
        {
            path.iter()
                .try_for_each(|path| format.check(path).map_err(|why| misnamed(path, why)))?;
        }
        if let Some(frames) = settings.frames.filter(|frames| !FRAMES.contains(frames)) {
            let (least, most) = FRAMES.into_inner();
            return Err(Error::argument(format!("--frames takes {least} to {most}, not {frames}")));
        }
        refuse([
            (
                settings.chooses_view() && !settings.has_maps(),
                "--space, --layer and --plane apply to --final, --snapshots, --animate or --report",
            ),
            (
                settings.palette.is_some() && !has_colours,
                "--palette applies to a .png, --animate or --report",
            ),
            (
                !settings.snapshots.is_empty() && settings.every.is_none(),
                "--snapshots needs --every",
            ),
            (settings.every == Some(Time::ZERO), "--every must be longer than 0"),
            (
                settings.every.is_some() && !settings.is_periodic() && settings.measures.is_none(),
                "--every applies to --measures, --snapshots, --animate or --report",
            ),
            (
                settings.frames.is_some() && !settings.is_filmed(),
                "--frames applies to --animate or --report",
            ),
        ])
    }

    fn validate_measures(&self) -> Result<(), Error> {
        let settings = &self.settings;
        let are_given = !settings.measure_definitions.is_empty();
        let is_written = settings.measures.is_some() || settings.results.is_some();
        refuse([
            (settings.measures.is_some() && settings.every.is_none(), "--measures needs --every"),
            (
                settings.measures.is_some()
                    && !are_given
                    && self.model.network().measures.is_empty(),
                "--measures has nothing to write: add --measure, or `measure :` to the model",
            ),
            (
                are_given && settings.is_ensemble() && !is_written,
                "in an ensemble, --measure applies to --measures or --results",
            ),
        ])
    }

    fn validate_ensemble(&self) -> Result<(), Error> {
        let settings = &self.settings;
        if !settings.is_ensemble() {
            return refuse([(!settings.draws.is_empty(), "--draw needs --runs or --scenarios")]);
        }
        let flag = if settings.runs.is_some() { "--runs" } else { "--scenarios" };
        let for_single_runs = [
            (settings.is_periodic(), "--snapshots, --animate or --report"),
            (settings.trace.is_some(), "--trace"),
            (settings.log.is_some(), "--log"),
            (settings.outputs.is_some(), "--outputs"),
            (settings.trace_rules.is_some(), "--trace-rules"),
            (settings.real_time.is_some(), "--real-time"),
        ];
        match for_single_runs.into_iter().find(|(is_given, _)| *is_given) {
            Some((_, name)) => Err(Error::argument(format!("{flag} cannot be used with {name}"))),
            None => refuse([(settings.runs == Some(0), "--runs must be at least 1")]),
        }
    }
}

/// Fails with the first message whose condition holds.
fn refuse<const N: usize>(cases: [(bool, &str); N]) -> Result<(), Error> {
    let found = cases.into_iter().find(|(holds, _)| *holds);
    found.map_or(Ok(()), |(_, message)| Err(Error::argument(message)))
}
