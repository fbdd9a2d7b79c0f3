//! The maps, pictures and counts of a run: opened before it, and finished after it.

use std::path::{Path, PathBuf};

use super::no_thread;
use super::outcome::{Summary, WrittenFile};
use super::settings::{DEFAULT_FRAMES, Settings};
use super::validation::map_name;
use crate::model::{CellIndex, SpaceId};
use crate::output::{
    CellStatistic, Cells, Drawing, EnsembleSums, Interval, Map, OutputError, OutputFile,
    OutputFiles, Palette, Pictures, Snapshots, View, Viewer,
};
use crate::{Error, Model, Time};

pub(super) struct Outputs {
    /// The layers that are written on their own. A report that offers a choice adds none.
    shown: Vec<View>,
    final_maps: Vec<FinalMap>,
    snapshots: Option<Snapshots>,
    pictures: Option<Pictures>,
    drawing: Option<Drawing>,
    stats: Option<OutputFile>,
    palette: Option<Palette>,
    /// How each finished output went.
    results: Vec<Result<WrittenFile, Error>>,
    /// How the last checkpoint went, which is listed last.
    pub checkpoint: Option<Result<WrittenFile, Error>>,
}

struct FinalMap {
    map: Map,
    file: OutputFile,
    /// What it says about the runs of an ensemble.
    statistic: Option<CellStatistic>,
}

impl Settings {
    /// The layers that maps, animations and drawings show.
    pub(super) fn views(&self, model: &Model) -> Result<Vec<View>, Error> {
        if !self.has_maps() {
            return Ok(Vec::new());
        }
        View::choose(
            model.network(),
            self.space.as_deref(),
            &self.layer_names(),
            self.plane.as_deref(),
        )
        .map_err(Error::argument)
    }

    /// The layers that a report offers: all that the settings do not rule out.
    fn offered_views(&self, model: &Model, chosen: &[View]) -> Vec<View> {
        let (View { space, plane, .. }, network) = (&chosen[0], model.network());
        if !self.layers.is_empty() {
            chosen.to_vec()
        } else if self.chooses_view() {
            let in_plane = |view| View { plane: *plane, ..view };
            View::layers(network, *space).into_iter().map(in_plane).collect()
        } else {
            let spaces = (0..network.spaces.len() as u32).map(SpaceId);
            spaces.flat_map(|space| View::layers(network, space)).collect()
        }
    }
}

impl Outputs {
    /// For a run that starts at `from`.
    pub fn open(
        settings: &Settings,
        model: &Model,
        from: Time,
        files: &mut OutputFiles,
    ) -> Result<Outputs, Error> {
        let (mut views, interval) = (settings.views(model)?, Interval(settings.every));
        let palette = settings.palette.as_deref().map(Palette::load).transpose()?;
        let final_maps = open_final_maps(settings, &views, files)?;
        let stats = settings.stats.as_deref().map(|path| files.create(path)).transpose()?;
        let snapshots = match settings.every.filter(|_| !settings.snapshots.is_empty()) {
            Some(every) => {
                let maps = maps(&settings.snapshots, &views)?;
                Some(Snapshots::new(maps, every, from, files, palette.clone())?)
            }
            None => None,
        };
        let drawing = match &settings.drawing {
            Some((path, style)) => {
                Some(Drawing::new(files.create(path)?, &views, interval, *style))
            }
            None => None,
        };

        let mut animations = Vec::new();
        if let Some(path) = &settings.animate {
            for view in &views {
                animations.push((view.clone(), files.create(&view.file_name(path, &views))?));
            }
        }
        let report = match &settings.report {
            Some(path) => Some((settings.offered_views(model, &views), files.create(path)?)),
            None => None,
        };
        let is_only_report = final_maps.is_empty() && snapshots.is_none() && animations.is_empty();
        if is_only_report && report.as_ref().is_some_and(|(offered, _)| offered.len() > views.len())
        {
            views.clear();
        }
        let frames = settings.frames.unwrap_or(DEFAULT_FRAMES).into();
        let pictures =
            settings.is_filmed().then(|| Pictures::new(animations, report, interval, frames));
        Ok(Outputs {
            shown: views,
            final_maps,
            snapshots,
            pictures,
            drawing,
            stats,
            palette,
            results: Vec::new(),
            checkpoint: None,
        })
    }

    /// Takes the list of all the run's files, which later snapshots must leave alone.
    pub fn keep_files(&mut self, files: OutputFiles) {
        if let Some(snapshots) = &mut self.snapshots {
            snapshots.keep_off(files);
        }
    }

    /// The layers that get files of their own.
    pub fn shown(&self) -> &[View] {
        &self.shown
    }

    /// A warning for each map that will not have the projection of the space's rasters.
    pub fn projection_warnings(&self) -> impl Iterator<Item = String> {
        let series = self.snapshots.iter().flat_map(Snapshots::maps);
        self.final_maps.iter().map(|it| &it.map).chain(series).filter_map(Map::warning)
    }

    /// The outputs that look at the cells during the run.
    pub fn viewers(&mut self) -> Vec<&mut dyn Viewer> {
        let snapshots = self.snapshots.as_mut().map(|it| it as &mut dyn Viewer);
        let pictures = self.pictures.as_mut().map(|it| it as &mut dyn Viewer);
        let drawing = self.drawing.as_mut().map(|it| it as &mut dyn Viewer);
        [snapshots, pictures, drawing].into_iter().flatten().collect()
    }

    /// Whether a layer had anything but `?` when a viewer looked, or has it in the final cells.
    pub fn has_value(&mut self, view: &View, cells: &dyn Cells) -> bool {
        self.viewers().iter().any(|viewer| viewer.has_seen_value(view))
            || view.has_value(cells, CellIndex(0))
    }

    /// Gives traces, logs and tables their names.
    pub fn finish_traces(&mut self, files: Vec<OutputFile>) {
        for file in files {
            let path = file.path().to_owned();
            self.record(file.finish().map(|()| (path, String::new())));
        }
    }

    /// Writes a table whose text is whole.
    pub fn write_table(&mut self, file: OutputFile, text: &[u8]) {
        let path = file.path().to_owned();
        self.record(file.fill(|out| out.write_all(text)).map(|()| (path, String::new())));
    }

    /// Writes the final maps of a single run.
    pub fn write_final_maps(&mut self, cells: &dyn Cells, time: Time) {
        for map in std::mem::take(&mut self.final_maps) {
            self.write_final_map(map, cells, time);
        }
    }

    /// Writes the final maps of an ensemble.
    pub fn write_ensemble_maps(&mut self, sums: &EnsembleSums, time: Time) {
        for mut last in std::mem::take(&mut self.final_maps) {
            let statistic = last.statistic.expect("the maps were opened for an ensemble");
            last.map.remark = statistic.remark(sums.runs());
            let values = sums.statistic(&last.map.view, statistic);
            self.write_final_map(last, &values, time);
        }
    }

    fn write_final_map(&mut self, last: FinalMap, cells: &dyn Cells, time: Time) {
        let FinalMap { map, file, statistic } = last;
        // Of an ensemble's maps, only the mean has the units of the model's palette.
        let has_units = statistic.is_none_or(|it| it == CellStatistic::Mean);
        let written = map.write(file, cells, time, self.palette.as_ref().filter(|_| has_units));
        self.record(written.map(|()| (map.path.clone(), map.content())));
    }

    /// Writes what remains, and says how each output went. One that fails does not keep the others
    /// from being written.
    pub fn finish(mut self, summary: &Summary) -> Vec<Result<WrittenFile, Error>> {
        for (map, [first, last]) in self.snapshots.take().iter().flat_map(Snapshots::written) {
            self.record(Ok((first, format!("up to {}; {}", last.display(), map.content()))));
        }
        if let Some(pictures) = self.pictures.take() {
            let (palette, facts) = (self.palette.take(), summary.facts());
            match rayon::ThreadPoolBuilder::new().num_threads(summary.statistics.threads).build() {
                Ok(pool) => {
                    let written = pool.install(|| pictures.write(palette.as_ref(), &facts));
                    written.into_iter().for_each(|written| self.record(written));
                }
                Err(error) => self.results.push(Err(no_thread(error))),
            }
        }
        if let Some(file) = self.stats.take() {
            let path = file.path().to_owned();
            let written = file.fill(|out| writeln!(out, "{:#}", summary.json()));
            self.record(written.map(|()| (path, String::new())));
        }
        self.results.extend(self.checkpoint);
        self.results
    }

    /// Takes a finished file's name and what it holds.
    fn record(&mut self, written: Result<(PathBuf, String), OutputError>) {
        let file = written.map(|(path, content)| WrittenFile { path, content });
        self.results.push(file.map_err(Error::from));
    }
}

/// A map of each view under each name.
fn maps(paths: &[impl AsRef<Path>], views: &[View]) -> Result<Vec<Map>, Error> {
    let mut maps = Vec::new();
    for path in paths {
        maps.extend(Map::of_views(&map_name(path.as_ref())?, views));
    }
    Ok(maps)
}

fn open_final_maps(
    settings: &Settings,
    views: &[View],
    files: &mut OutputFiles,
) -> Result<Vec<FinalMap>, Error> {
    let mut finals = Vec::new();
    for map in maps(&settings.final_maps, views)? {
        if !settings.is_ensemble() {
            finals.push(FinalMap { file: files.create(&map.path)?, map, statistic: None });
            continue;
        }
        for statistic in CellStatistic::ALL {
            let map = map.with_suffix(statistic.name());
            finals.push(FinalMap {
                file: files.create(&map.path)?,
                map,
                statistic: Some(statistic),
            });
        }
    }
    Ok(finals)
}
