//! The frames of a run, recorded in bounded memory without knowing how long it will last.
//!
//! A film cuts time into equal intervals, and keeps the last state of each in which something
//! happened. Whenever it has too many frames, the interval doubles and frames merge.

use super::sampling::Sampling;
use super::track::Track;
use crate::model::Time;
use crate::output::{Cells, Interval};

/// When a frame was taken.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    /// The time whose final state the frame shows.
    pub time: Time,
    /// How many transitions the run had made by then.
    pub transitions: u64,
    /// How often cells had emitted by then.
    pub emissions: u64,
}

/// Frames of several planes, taken at the same moments.
pub struct Film {
    /// In rising order of time.
    pub(super) moments: Vec<Moment>,
    pub(super) tracks: Vec<Track>,
    pub(super) interval: Interval,
    max_frames: usize,
}

impl Film {
    /// An empty film, whose interval will be `interval` or a multiple of it. It has room
    /// for `max_frames`, at least 2.
    pub fn new(samplings: Vec<Sampling>, interval: Interval, max_frames: usize) -> Film {
        let tracks = samplings.into_iter().map(Track::new).collect();
        Film { moments: Vec::new(), tracks, interval, max_frames }
    }

    /// Takes a frame, of a later time than the one before.
    pub fn record(&mut self, moment: Moment, cells: &dyn Cells) {
        let emissions = moment.emissions - self.moments.last().map_or(0, |last| last.emissions);
        for tracks in self.tracks.chunk_by_mut(|a, b| a.sampling.reads_with(&b.sampling)) {
            Track::take_frames(tracks, cells, emissions);
        }
        self.moments.push(moment);
        self.merge_within_intervals();
        while self.moments.len() > self.max_frames {
            self.double_interval();
        }
    }

    /// Drops up to half of the frames, but never the first or the last.
    pub(super) fn double_interval(&mut self) {
        // Starting from the model's own step keeps the same count of its steps in each interval.
        let times = self.moments.iter().map(|moment| moment.time.as_micros());
        let step = self.interval.0.map_or_else(|| times.fold(0, gcd), Time::as_micros);
        self.interval = Interval(Some(Time::from_micros(step.max(1) * 2)));
        self.merge_within_intervals();
    }

    fn merge_within_intervals(&mut self) {
        for later in (1..self.moments.len()).rev() {
            let [before, after] =
                [later - 1, later].map(|it| self.interval.end(self.moments[it].time));
            if before == after {
                self.moments.remove(later - 1);
                for Track { frames, .. } in &mut self.tracks {
                    frames[later - 1] = frames.remove(later).after(&frames[later - 1]);
                }
            }
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::model::{Shape, SpaceId, Tiling};
    use crate::output::View;

    /// In the state of step `n`, the first `n` cells hold `n`.
    fn state(step: u64) -> Vec<f64> {
        (0..400).map(|cell| if cell < step { step as f64 } else { 0.0 }).collect()
    }

    pub fn film(steps: u64, max_frames: usize) -> Film {
        let view = View {
            georeference: None,
            tiling: Tiling::Squares,
            space: SpaceId(0),
            space_name: "space".into(),
            layer: "out".into(),
            port: None,
            shape: Shape([20, 20].into_iter().collect()),
            plane: None,
        };
        let mut film = Film::new(vec![Sampling::within(&view, 20)], Interval(None), max_frames);
        for step in 0..=steps {
            film.record(
                Moment { time: Time::from_millis(step * 100), transitions: 0, emissions: 0 },
                &state(step),
            );
        }
        film
    }

    #[test]
    fn a_long_run_keeps_evenly_spaced_frames_and_its_last() {
        let times: Vec<u64> =
            film(37, 8).moments.iter().map(|it| it.time.as_micros() / 1000).collect();
        assert_eq!(times, [0, 800, 1600, 2400, 3200, 3700]);
        assert_eq!(film(300, 2).moments.len(), 2);
    }

    #[test]
    fn each_frame_shows_the_state_of_its_time_after_thinning() {
        let mut film = film(300, 20);
        film.tracks[0].halve();
        let mut shown = [0.0; 100];
        for (moment, frame) in film.moments.iter().zip(&film.tracks[0].frames) {
            frame.for_each(|sample, value| shown[sample] = f64::from(value));
            let state = state(moment.time.as_micros() / 100_000);
            assert_eq!(shown, std::array::from_fn(|it| state[it / 10 * 40 + it % 10 * 2]));
        }
    }
}
