//! Maps at each multiple of an interval.

use std::path::PathBuf;

use super::map::with_suffix;
use super::{Interval, Map, OutputError, OutputFile, OutputFiles, Palette, Viewer};
use crate::Simulation;
use crate::model::Time;

/// Writes `STEM-0000.EXTENSION` for time 0, `STEM-0001.EXTENSION` one interval later, and so on.
pub struct Snapshots {
    maps: Vec<Map>,
    every: Time,
    until: Time,
    files: OutputFiles,
    /// The first files, which are opened before the run like any other.
    first: std::vec::IntoIter<OutputFile>,
    palette: Option<Palette>,
    /// The number of the first, and of the next.
    start: u64,
    count: u64,
}

impl Snapshots {
    /// Takes those from one time to another. `files` knows the run's other files, which it must leave alone.
    pub fn new(
        maps: Vec<Map>,
        every: Time,
        [from, until]: [Time; 2],
        mut files: OutputFiles,
        palette: Option<Palette>,
    ) -> Result<Snapshots, OutputError> {
        let start = from.as_micros().div_ceil(every.as_micros());
        let first = maps.iter().map(|map| files.create(&name(map, start)));
        let first = first.collect::<Result<Vec<_>, _>>()?.into_iter();
        Ok(Snapshots { maps, every, until, files, first, palette, start, count: start })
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

    fn look(&mut self, simulation: &Simulation) -> Result<(), OutputError> {
        // The cells stay as they are until something is due; if nothing is, one more is enough.
        let before_next = simulation.next_time().map(|next| next.as_micros().saturating_sub(1));
        let last = before_next.unwrap_or(self.interval().end(simulation.time()).as_micros());
        while self.count <= last.min(self.until.as_micros()) / self.every.as_micros() {
            let time = Time::from_micros(self.count * self.every.as_micros());
            for map in &self.maps {
                let create = || self.files.create(&name(map, self.count));
                let file = self.first.next().map_or_else(create, Ok)?;
                map.write(file, simulation, time, self.palette.as_ref())?;
            }
            self.count += 1;
        }
        Ok(())
    }
}
