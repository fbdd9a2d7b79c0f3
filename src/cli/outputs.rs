//! The outputs that a run's flags ask for: opened before it, and finished after it.

use std::path::PathBuf;
use std::process::ExitCode;

use super::args::RunFlags;
use super::control::Plan;
use super::fault::{Fault, no_thread, say};
use super::histories::{Histories, Resumption};
use super::summary::Summary;
use crate::output::{
    Cells, Interval, Map, MapName, Measure, OutputError, OutputFile, OutputFiles, Palette,
    Pictures, Snapshots, View, Viewer,
};
use crate::{Model, Time};

/// Everything that a run writes.
pub struct Outputs {
    /// For a single run to take.
    pub course: Option<(Plan, Histories)>,
    finals: Vec<Final>,
    snapshots: Option<Snapshots>,
    pictures: Option<Pictures>,
    stats: Option<OutputFile>,
    palette: Option<Palette>,
    /// How each finished output went: its name and what it holds, or the error.
    results: Vec<Result<(PathBuf, String), OutputError>>,
    /// The same for the last checkpoint.
    pub checkpoint: Option<Result<PathBuf, Fault>>,
}

struct Final {
    map: Map,
    file: OutputFile,
    /// In an ensemble: the place of its view, and what it says about that.
    measure: Option<(usize, Measure)>,
}

impl Outputs {
    /// Opens every file, so that a bad name costs no run.
    pub fn open(
        flags: &RunFlags,
        model: &Model,
        resumption: Option<&Resumption>,
    ) -> Result<Outputs, Fault> {
        let maps = &flags.maps;
        let mut names = maps.finals.iter().chain(&maps.snapshots);
        let is_filmed = maps.animate.is_some() || maps.report.is_some();
        let has_maps = is_filmed || names.clone().next().is_some();
        if flags.view.chooses() && !has_maps {
            let outputs = "--final, --snapshots, --animate or --report";
            return Err(Fault::Usage(format!("--space, --layer and --plane apply to {outputs}")));
        }
        if maps.palette.is_some() && !is_filmed && !names.any(MapName::is_picture) {
            return Err(Fault::Usage("--palette applies to a .png, --animate or --report".into()));
        }
        let views = if has_maps { flags.view.views(model)? } else { Vec::new() };
        let palette = maps.palette.as_deref().map(Palette::load).transpose()?;

        let resumed = resumption.and_then(|it| it.input.as_deref());
        let mut files = OutputFiles::new(
            model
                .files()
                .chain(maps.palette.as_deref())
                .chain(resumed)
                .chain(flags.nodes.partition_file()),
        );
        let plan = Plan::open(flags, model, &mut files)?;
        let finals = open_finals(flags, &views, &mut files)?;
        let pictures =
            is_filmed.then(|| open_pictures(flags, model, &views, &mut files)).transpose()?;
        let stats = flags.stats.as_deref().map(|path| files.create(path)).transpose()?;
        // Late, since a trace that goes on loses what it had after the checkpoint.
        let course = Some((plan, Histories::open(flags, model, &mut files, resumption)?));
        let snapshots = maps.every.filter(|_| !maps.snapshots.is_empty()).map(|every| {
            let maps = maps.snapshots.iter().flat_map(|name| Map::of_views(name, &views)).collect();
            let until = flags.course.until.unwrap_or(Time::MAX);
            let from = resumption.map_or(Time::ZERO, |it| it.time);
            Snapshots::new(maps, every, [from, until], files, palette.clone())
        });
        let snapshots = snapshots.transpose()?;
        Ok(Outputs {
            course,
            finals,
            snapshots,
            pictures,
            stats,
            palette,
            results: Vec::new(),
            checkpoint: None,
        })
    }

    /// Those that look at the cells during the run.
    pub fn viewers(&mut self) -> Vec<&mut dyn Viewer> {
        let snapshots = self.snapshots.iter_mut().map(|it| it as &mut dyn Viewer);
        snapshots.chain(self.pictures.iter_mut().map(|it| it as &mut dyn Viewer)).collect()
    }

    /// Gives traces and logs their names.
    pub fn finish_history(&mut self, files: Vec<OutputFile>) {
        for file in files {
            let path = file.path().to_owned();
            self.results.push(file.finish().map(|()| (path, String::new())));
        }
    }

    /// Writes the final maps of a single run.
    pub fn write_finals(&mut self, cells: &dyn Cells, time: Time) {
        for last in std::mem::take(&mut self.finals) {
            self.write_final(last, cells, time);
        }
    }

    /// Writes the final maps of an ensemble, from the measure of the view at each place.
    pub fn write_measures(
        &mut self,
        measure: impl Fn(usize, Measure) -> Vec<f64>,
        time: Time,
        runs: u32,
    ) {
        for mut last in std::mem::take(&mut self.finals) {
            let (view, kind) = last.measure.expect("the flags asked for an ensemble");
            last.map.remark = kind.remark(runs);
            self.write_final(last, &measure(view, kind), time);
        }
    }

    fn write_final(&mut self, Final { map, file, measure }: Final, cells: &dyn Cells, time: Time) {
        // Of the measures, only the mean has the units of the model's palette.
        let palette =
            self.palette.as_ref().filter(|_| measure.is_none_or(|it| it.1 == Measure::Mean));
        let written = map.write(file, cells, time, palette);
        self.results.push(written.map(|()| (map.path.clone(), map.content())));
    }

    /// Writes what remains, and gives the summary. An output that fails does not keep the others
    /// from being written.
    pub fn finish(mut self, summary: &Summary, quiet: bool) -> Result<ExitCode, Fault> {
        for (map, [first, last]) in self.snapshots.iter().flat_map(Snapshots::written) {
            let content = format!("up to {}; {}", last.display(), map.content());
            self.results.push(Ok((first, content)));
        }
        if let Some(pictures) = self.pictures {
            let (palette, facts) = (self.palette.as_ref(), summary.facts());
            let pool = rayon::ThreadPoolBuilder::new().num_threads(summary.statistics.threads);
            let pool = pool.build().map_err(no_thread)?;
            self.results.extend(pool.install(|| pictures.write(palette, &facts)));
        }
        if let Some(file) = self.stats {
            let path = file.path().to_owned();
            let written = file.fill(|out| writeln!(out, "{:#}", summary.json()));
            self.results.push(written.map(|()| (path, String::new())));
        }
        if !quiet {
            say(summary);
        }
        let mut status = summary.exit_status();
        for result in self.results {
            match result {
                Ok(_) if quiet => {}
                Ok((path, content)) if content.is_empty() => {
                    say(format!("Wrote {}", path.display()))
                }
                Ok((path, content)) => say(format!("Wrote {} ({content})", path.display())),
                Err(error) => status = Fault::from(error).report(),
            }
        }
        match self.checkpoint {
            Some(Ok(path)) if !quiet => say(format!("Wrote {} (a checkpoint)", path.display())),
            Some(Err(fault)) => status = fault.report(),
            _ => {}
        }
        Ok(status)
    }
}

fn open_finals(
    flags: &RunFlags,
    views: &[View],
    files: &mut OutputFiles,
) -> Result<Vec<Final>, OutputError> {
    let mut finals = Vec::new();
    for name in &flags.maps.finals {
        for map in Map::of_views(name, views) {
            if flags.runs.is_none() {
                finals.push(Final { file: files.create(&map.path)?, map, measure: None });
                continue;
            }
            let view = views.iter().take_while(|view| view.layer != map.view.layer).count();
            for measure in Measure::ALL {
                let map = map.with_suffix(measure.name());
                let file = files.create(&map.path)?;
                finals.push(Final { map, file, measure: Some((view, measure)) });
            }
        }
    }
    Ok(finals)
}

fn open_pictures(
    flags: &RunFlags,
    model: &Model,
    views: &[View],
    files: &mut OutputFiles,
) -> Result<Pictures, Fault> {
    let (maps, mut animations) = (&flags.maps, Vec::new());
    if let Some(path) = &maps.animate {
        for view in views {
            animations.push((view.clone(), files.create(&view.file_name(path, views))?));
        }
    }
    let report = match &maps.report {
        Some(path) => Some((flags.view.offered(model)?, files.create(path)?)),
        None => None,
    };
    Ok(Pictures::new(animations, report, Interval(maps.every), maps.frames.into()))
}
