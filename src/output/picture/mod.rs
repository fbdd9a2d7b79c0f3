//! Pictures of a run: stills, animations, and a page to explore it in.

mod animation;
mod canvas;
mod delta;
mod figure;
mod film;
mod hexagons;
mod palette;
mod report;
mod sampling;
mod scale;
mod survey;
mod track;

use std::path::PathBuf;

pub use figure::write_png;
use film::{Film, Moment};
pub use palette::Palette;
pub use report::Facts;
use sampling::Sampling;

use super::{Interval, OutputError, OutputFile, View, Viewer};
use crate::model::{SpaceId, Time};
use crate::{CellChange, Simulation};

/// The most rows or columns in a frame.
const FRAME_SIDE: usize = 640;

/// The animations and the report of a run, which share one film.
pub struct Pictures {
    film: Film,
    /// Each with its track.
    animations: Vec<(usize, OutputFile)>,
    /// With the count of planes asked for. Its tracks come first.
    report: Option<(u64, OutputFile)>,
}

impl Pictures {
    /// The report shows each plane of its views, unless a view names one.
    pub fn new(
        animations: Vec<(View, OutputFile)>,
        report: Option<(Vec<View>, OutputFile)>,
        interval: Interval,
        max_frames: usize,
    ) -> Pictures {
        let mut samplings = Vec::new();
        let report = report.map(|(views, file)| {
            let all = views
                .iter()
                .flat_map(|view| view.chosen_planes().map(|plane| view.in_plane(plane)));
            let shown: Vec<View> = all.take(report::MAX_PLANES).collect();
            // A few planes get the full side; more share the room of those few.
            let side = (3 * FRAME_SIDE * FRAME_SIDE / shown.len().max(3)).isqrt();
            samplings.extend(shown.iter().map(|view| Sampling::within(view, side)));
            (views.iter().map(|view| view.chosen_planes().count() as u64).sum(), file)
        });
        let animations = animations.into_iter().map(|(view, file)| {
            let sampling = Sampling::within(&view, FRAME_SIDE);
            let track =
                samplings.iter().position(|other| *other == sampling).unwrap_or_else(|| {
                    samplings.push(sampling);
                    samplings.len() - 1
                });
            (track, file)
        });
        let animations = animations.collect();
        Pictures { film: Film::new(samplings, interval, max_frames), animations, report }
    }

    /// Writes each file, and says how that went. Compression runs on the current `rayon` pool.
    pub fn write(
        self,
        palette: Option<&Palette>,
        facts: &Facts,
    ) -> Vec<Result<(PathBuf, String), OutputError>> {
        let Pictures { mut film, animations, report } = self;
        let mut results = Vec::new();
        for (track, file) in animations {
            let (path, view) = (file.path().to_owned(), &film.tracks[track].sampling.view);
            let content = format!("{}, {} frames", view.title(), film.moments.len());
            let written = file.fill(|out| animation::write_gif(out, &film, track, palette));
            results.push(written.map(|()| (path, content)));
        }
        if let Some((planes, file)) = report {
            let path = file.path().to_owned();
            film.tracks.truncate(report::MAX_PLANES.min(planes as usize));
            let written = file.fill(|out| report::write(out, &mut film, planes, palette, facts));
            results.push(written.map(|()| (path, format!("{} frames", film.moments.len()))));
        }
        results
    }
}

impl Viewer for Pictures {
    fn interval(&self) -> Interval {
        self.film.interval
    }

    fn look(&mut self, simulation: &Simulation, _: Time) -> Result<(), OutputError> {
        let counts = simulation.statistics();
        let (transitions, emissions) = (counts.transitions(), counts.cell_emissions);
        self.film.record(Moment { time: simulation.time(), transitions, emissions }, simulation);
        Ok(())
    }

    fn has_seen_value(&self, view: &View) -> bool {
        let tracks = self.film.tracks.iter().filter(|it| it.sampling.view.has_layer_of(view));
        let mut values = tracks.flat_map(|track| &track.frames).flat_map(|frame| &frame.values);
        values.any(|value| !value.is_nan())
    }

    fn follows(&self, space: SpaceId) -> bool {
        self.film.tracks.iter().any(|it| it.sampling.view.space == space && it.is_following())
    }

    fn follow(&mut self, space: SpaceId, changes: &[CellChange]) {
        let tracks = self.film.tracks.iter_mut().filter(|it| it.sampling.view.space == space);
        tracks.for_each(|track| track.follow(changes));
    }
}
