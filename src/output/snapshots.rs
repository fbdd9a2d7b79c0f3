//! Maps at each multiple of an interval.

use std::path::PathBuf;

use super::map::with_suffix;
use super::viewer::BlankLayers;
use super::{Interval, Map, OutputError, OutputFile, OutputFiles, Palette, View, Viewer};
use crate::Simulation;
use crate::model::Time;

/// Writes `STEM-0000.EXTENSION` for time 0, `STEM-0001.EXTENSION` one interval later, and so on.
pub struct Snapshots {
    maps: Vec<Map>,
    every: Time,
    files: OutputFiles,
    blank: BlankLayers,
    /// The first files, which are opened before the run like any other.
    first: std::vec::IntoIter<OutputFile>,
    palette: Option<Palette>,
    /// The number of the first, and of the next.
    start: u64,
    count: u64,
}

impl Snapshots {
    /// Takes those from a time on, and opens the first of them.
    pub fn new(
        maps: Vec<Map>,
        every: Time,
        from: Time,
        files: &mut OutputFiles,
        palette: Option<Palette>,
    ) -> Result<Snapshots, OutputError> {
        let start = from.as_micros().div_ceil(every.as_micros());
        let first = maps.iter().map(|map| files.create(&name(map, start)));
        let first = first.collect::<Result<Vec<_>, _>>()?.into_iter();
        let (files, blank) =
            (OutputFiles::new([]), BlankLayers::new(maps.iter().map(|it| &it.view)));
        Ok(Snapshots { maps, every, files, blank, first, palette, start, count: start })
    }

    /// Has the later snapshots leave the run's other files alone, once all those are open.
    pub fn keep_off(&mut self, files: OutputFiles) {
        self.files = files;
    }

    /// What each snapshot consists of.
    pub fn maps(&self) -> &[Map] {
        &self.maps
    }

    /// For each map, the first and the last file written.
    pub fn written(&self) -> impl Iterator<Item = (&Map, [PathBuf; 2])> {
        let ends = [self.start, self.count.saturating_sub(1)];
        self.maps
            .iter()
            .filter(|_| self.count > self.start)
            .map(move |map| (map, ends.map(|number| name(map, number))))
    }
}

fn name(map: &Map, number: u64) -> PathBuf {
    with_suffix(&map.path, &format!("{number:04}"))
}

impl Viewer for Snapshots {
    fn interval(&self) -> Interval {
        Interval(Some(self.every))
    }

    fn look(&mut self, simulation: &Simulation, end: Time) -> Result<(), OutputError> {
        // The cells stay as they are until something is due; if nothing is, one more is enough.
        let before_next = simulation.next_time().map(|next| next.as_micros().saturating_sub(1));
        let last = before_next.unwrap_or(self.interval().end(simulation.time()).as_micros());
        while self.count <= last.min(end.as_micros()) / self.every.as_micros() {
            let time = Time::from_micros(self.count * self.every.as_micros());
            for map in &self.maps {
                let create = || self.files.create(&name(map, self.count));
                let file = self.first.next().map_or_else(create, Ok)?;
                map.write(file, simulation, time, self.palette.as_ref())?;
            }
            self.blank.update(simulation);
            self.count += 1;
        }
        Ok(())
    }

    fn has_seen_value(&self, view: &View) -> bool {
        !self.blank.contains(view)
    }
}
