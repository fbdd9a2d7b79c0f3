//! Ensembles: many runs side by side, each on one thread, and on every MPI rank.
//!
//! The `design` gives each `member` its seed and its macros. A `pool` runs them, and they join the
//! `totals` and the `tables` in the order of their numbers, so the bytes owe nothing to threads.

mod design;
mod member;
mod pool;
mod tables;
mod totals;
mod workers;

use std::ops::ControlFlow;
use std::path::PathBuf;

use design::Design;
use member::Fault;
use pool::MemberPool;
use tables::Tables;
use totals::Totals;

use super::checkpoints::Checkpoints;
use super::measures::MeasuredModel;
use super::messages::Messages;
use super::{Ending, Run};
use crate::checkpoint::write_ensemble;
use crate::engine::cluster::World;
use crate::output::{Bookmark, OutputFile, OutputFiles};
use crate::{Checkpoint, Error, Model, Options};

/// An ensemble whose scenarios have been read, and that has touched no file yet.
pub(super) struct PlannedEnsemble {
    design: Design,
    totals: Totals,
    bookmarks: Vec<Bookmark>,
}

/// An ensemble whose tables are open.
pub(super) struct Ensemble {
    design: Design,
    totals: Totals,
    tables: Tables,
    checkpoints: Option<Checkpoints>,
}

/// An ensemble that has ended, or was cancelled.
pub(super) struct EndedEnsemble {
    pub totals: Totals,
    pub threads: usize,
    pub tables: Vec<OutputFile>,
    pub checkpoint: Option<Result<PathBuf, Error>>,
}

impl PlannedEnsemble {
    pub fn new(
        run: &Run,
        measured: &MeasuredModel,
        checkpoint: Option<Checkpoint>,
    ) -> Result<Self, Error> {
        let design = Design::new(run)?;
        measured.check_names(design.headings())?;
        let mut totals = Totals::new(&run.settings, &design, &run.settings.views(&measured.model)?);
        let mut bookmarks = Vec::new();
        if let Some(checkpoint) = checkpoint {
            let path = checkpoint.path().to_owned();
            bookmarks = checkpoint.bookmarks().into();
            totals.restore(&checkpoint.into_ensemble(&run.model)?, &design, &path)?;
        }
        Ok(PlannedEnsemble { design, totals, bookmarks })
    }

    /// The files that its scenarios name.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.design.named_files()
    }

    pub fn open(
        self,
        run: &mut Run,
        measured: &MeasuredModel,
        checkpoints: Option<Checkpoints>,
        files: &mut OutputFiles,
    ) -> Result<Ensemble, Error> {
        let PlannedEnsemble { design, totals, bookmarks } = self;
        let headings = Vec::from_iter(design.headings());
        let tables = Tables::open(
            &run.settings,
            (measured, &headings),
            &bookmarks,
            files,
            &mut run.messages,
        )?;
        run.messages.warn_once(design.warnings());
        run.monitor.plan_runs(totals.runs(), design.runs);
        Ok(Ensemble { design, totals, tables, checkpoints })
    }
}

impl Ensemble {
    /// Those of the runs so far.
    pub fn counts(&self) -> [u64; 7] {
        self.totals.counts
    }

    /// Runs the members that are left, with the other ranks if there are any. An error is that of
    /// the first run that has one.
    pub fn lead(
        self,
        run: &mut Run,
        measured: &MeasuredModel,
        world: Option<&World>,
    ) -> Result<EndedEnsemble, Error> {
        let Ensemble { design, totals, tables, checkpoints } = self;
        let Run { model, registry, options, settings, monitor, messages, .. } = run;
        let pool =
            MemberPool::new((&design, measured), (registry, options, settings), monitor, world)?;
        let mut collector =
            Collector { design: &design, model, options, totals, tables, checkpoints };
        let (threads, mut broken_off) = (pool.threads(), None);
        pool.lead(collector.totals.runs()..design.runs, |finished| {
            match finished {
                Ok(Some(member)) => match collector.add(member, messages) {
                    Ok(()) => monitor.count_run(),
                    Err(error) => broken_off = Some(Err(error)),
                },
                Ok(None) => broken_off = Some(Ok(())),
                Err(Fault { seed, scenario, cause }) => {
                    broken_off = Some(Err(Error::Member { seed, scenario, cause }))
                }
            }
            if broken_off.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;

        messages.warn_once(collector.totals.warnings(&design));
        let runs = collector.totals.runs();
        // A table that could not be written may end within a row.
        let is_whole = runs > 0 && !matches!(broken_off, Some(Err(Error::Output { .. })));
        let checkpoint = is_whole.then(|| collector.save()).flatten();
        let Collector { mut totals, tables, .. } = collector;
        match broken_off {
            Some(Err(error)) => {
                let tables = tables.into_files().into_iter().filter(|_| is_whole);
                let (saved, unsaved): (Vec<_>, Vec<_>) =
                    checkpoint.into_iter().partition(Result::is_ok);
                unsaved
                    .into_iter()
                    .filter_map(Result::err)
                    .for_each(|it| messages.warn(it.to_string()));
                for kept in
                    tables.filter_map(OutputFile::keep_partial).chain(saved.into_iter().flatten())
                {
                    messages
                        .note(format!("{} holds the runs before the fault below", kept.display()));
                }
                return Err(error);
            }
            Some(Ok(())) => totals.ending = Ending::Cancelled,
            None => {}
        }
        Ok(EndedEnsemble { totals, threads, tables: tables.into_files(), checkpoint })
    }
}

/// On a rank other than the first: runs its share of the members.
pub(super) fn follow(run: &Run, world: &World) -> Result<(), Error> {
    let (design, measured) = (Design::new(run)?, MeasuredModel::new(&run.model, &run.settings)?);
    let Run { registry, options, settings, monitor, .. } = run;
    MemberPool::new((&design, &measured), (registry, options, settings), monitor, Some(world))?
        .follow(world)
}

/// Takes the finished runs in order.
struct Collector<'a> {
    design: &'a Design,
    model: &'a Model,
    options: &'a Options,
    totals: Totals,
    tables: Tables,
    checkpoints: Option<Checkpoints>,
}

impl Collector<'_> {
    fn add(&mut self, member: member::Member, messages: &mut Messages) -> Result<(), Error> {
        self.tables.append(&member.rows)?;
        self.totals.add(member);
        if self.checkpoints.as_ref().is_some_and(Checkpoints::is_due)
            && let Some(Err(error)) = self.save()
        {
            messages.warn(format!("{error}; the runs go on"));
        }
        Ok(())
    }

    /// Saves the finished runs, if the settings ask for that, and gives the file's name.
    fn save(&mut self) -> Option<Result<PathBuf, Error>> {
        let (checkpoints, bookmarks) = (self.checkpoints.as_mut()?, self.tables.bookmarks());
        Some(checkpoints.save(bookmarks.map_err(Into::into), |file, bookmarks| {
            write_ensemble(
                file,
                (self.model, self.options),
                bookmarks,
                &self.totals.encode(self.design),
            )
        }))
    }
}
