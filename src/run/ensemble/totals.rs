//! What the finished runs of an ensemble add up to, and how a checkpoint holds that.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::design::Design;
use super::member::Member;
use crate::output::{EnsembleSums, View};
use crate::run::Ending;
use crate::run::settings::Settings;
use crate::{Error, Time};

/// Through `postcard`, this is part of the checkpoint format.
#[derive(Serialize, Deserialize)]
pub(in crate::run) struct Totals {
    /// The flags that all runs must have had, each with its text.
    flags: Vec<(String, String)>,
    /// Of the scenarios that have run. It is set when the totals are saved.
    digest: u32,
    pub ending: Ending,
    pub time: Time,
    pub counts: [u64; 7],
    /// For each kind of [`Member::warnings`].
    warnings: [FirstWarnings; 3],
    pub cells: EnsembleSums,
}

/// Those of the first run that has any, and how many runs have.
#[derive(Default, Serialize, Deserialize)]
struct FirstWarnings {
    texts: Vec<String>,
    runs: u32,
}

impl Totals {
    pub(super) fn new(settings: &Settings, design: &Design, views: &[View]) -> Totals {
        let list = |texts: Vec<String>| texts.join(" ");
        let definitions = |all: &[(String, String)]| {
            list(all.iter().map(|it| format!("{}={}", it.0, it.1)).collect())
        };
        let time = |time: Option<Time>| time.map(|it| it.to_string()).unwrap_or_default();
        let file = |path: &Option<_>| if path.is_some() { "FILE" } else { "" }.to_owned();
        let layers = views.iter().map(|it| format!("{}~{}", it.space_name, it.layer));
        let flags = [
            ("--scenarios", file(&settings.scenarios)),
            // Without scenarios, more runs can be added.
            ("--runs", settings.scenarios.iter().map(|_| design.repeats.to_string()).collect()),
            ("--draw", definitions(&settings.draws)),
            ("--until", time(settings.until)),
            ("--stop-when", settings.stop_when.clone().unwrap_or_default()),
            ("--measure", definitions(&settings.measure_definitions)),
            ("--measures", file(&settings.measures)),
            ("--every", time(settings.every)),
            ("--results", file(&settings.results)),
            (
                "--layer",
                list(settings.layer_definitions().map(|it| format!("{}={}", it.0, it.1)).collect()),
            ),
            ("--final of", list(layers.collect())),
        ];
        Totals {
            flags: flags.into_iter().map(|(flag, text)| (flag.into(), text)).collect(),
            digest: 0,
            ending: Ending::Idle,
            time: Time::ZERO,
            counts: [0; 7],
            warnings: Default::default(),
            cells: EnsembleSums::new(views),
        }
    }

    pub fn runs(&self) -> u32 {
        self.cells.runs()
    }

    pub(super) fn add(&mut self, member: Member) {
        self.cells.add(&member.cells);
        if self.ending == Ending::Idle || member.ending == Ending::Until {
            self.ending = member.ending;
        }
        self.time = self.time.max(member.time);
        self.counts
            .iter_mut()
            .zip(member.counts)
            .for_each(|(sum, count)| *sum = sum.saturating_add(count));
        for (first, texts) in self.warnings.iter_mut().zip(member.warnings) {
            first.runs = first.runs.saturating_add((!texts.is_empty()).into());
            if first.texts.is_empty() {
                first.texts = texts;
            }
        }
    }

    pub(super) fn warnings(&self, design: &Design) -> Vec<String> {
        let mut all = Vec::new();
        for FirstWarnings { texts, runs } in &self.warnings {
            all.extend_from_slice(texts);
            if let Some(last) = all.last_mut().filter(|_| *runs > 1 && design.has_variants()) {
                *last += &format!("\n{runs} runs have warnings of this kind; this is the first.");
            }
        }
        all
    }

    pub(super) fn encode(&mut self, design: &Design) -> Vec<u8> {
        self.digest = design.digest(self.runs());
        postcard::to_stdvec(self).expect("a Vec takes every write")
    }

    /// Replaces empty totals with saved ones, unless those are of another ensemble.
    pub(super) fn restore(
        &mut self,
        bytes: &[u8],
        design: &Design,
        path: &Path,
    ) -> Result<(), Error> {
        let refusal = |why: &str| format!("cannot resume from {}: {why}", path.display());
        let damaged = || {
            let message = refusal("it is damaged: its runs cannot be decoded");
            Error::Checkpoint { path: path.to_owned(), message }
        };
        let mut saved: Totals = postcard::from_bytes(bytes).map_err(|_| damaged())?;
        if let Some(((flag, then), _)) =
            saved.flags.iter().zip(&self.flags).find(|(then, now)| then != now)
        {
            let then = match then.as_str() {
                "" => format!("no {}", flag.trim_end_matches(" of")),
                _ => format!("{flag} {then}"),
            };
            return Err(Error::argument(refusal(&format!(
                "its runs had {then}; give the same flags again"
            ))));
        }
        let runs = saved.runs();
        if runs > design.runs {
            let why = format!("it holds {runs} runs, and the flags ask for {}", design.runs);
            return Err(Error::argument(refusal(&why)));
        } else if saved.digest != design.digest(runs) {
            let rows = runs.div_ceil(design.repeats);
            let why = format!("the scenarios up to row {rows} have changed since they were run");
            return Err(Error::argument(refusal(&why)));
        } else if !saved.cells.take_views(&self.cells) {
            return Err(damaged());
        }
        *self = saved;
        Ok(())
    }
}
