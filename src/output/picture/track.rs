//! The frames of one plane, at a cost that follows the activity.
//!
//! While much changes, a track reads the whole plane for each frame. While little does, it is
//! told each change instead, which spares a sparse model hundreds of passes over all its cells.

use super::delta::Delta;
use super::sampling::{Sampling, single};
use super::survey::Survey;
use crate::CellChange;
use crate::output::Cells;

/// About how many cells can be read in the time that it takes to be told one change.
const READS_PER_CHANGE: u64 = 16;

/// The frames of one plane.
pub struct Track {
    /// The cells that it shows.
    pub sampling: Sampling,
    /// One for each moment of the film. The first holds every sample.
    pub frames: Vec<Delta>,
    latest: Vec<f32>,
    next: Vec<f32>,
    /// While it follows changes: a bit for each sample of `latest` set since the last frame.
    followed: Option<Vec<u64>>,
}

impl Track {
    /// A track without frames.
    pub fn new(sampling: Sampling) -> Track {
        Track { sampling, frames: Vec::new(), latest: Vec::new(), next: Vec::new(), followed: None }
    }

    /// Whether it must be told the changes of its space until its next frame.
    pub fn is_following(&self) -> bool {
        self.followed.is_some()
    }

    /// Takes note of changes in its space, if it is following them.
    pub fn follow(&mut self, changes: &[CellChange]) {
        let Some(mask) = &mut self.followed else { return };
        for change in changes.iter().filter(|change| Some(change.port) == self.sampling.view.port) {
            if let Some(sample) = self.sampling.sample_of(change.cell) {
                self.latest[sample] = single(change.value.as_f64());
                Delta::mark(mask, sample);
            }
        }
    }

    /// Adds a frame to each of some tracks that read with each other. `emissions` counts those
    /// since the frame before, and decides how the next is taken.
    pub fn take_frames(tracks: &mut [Track], cells: &dyn Cells, emissions: u64) {
        if !tracks[0].is_following() {
            let planes = tracks.iter_mut().map(|track| (&track.sampling, &mut track.next));
            Sampling::read(&mut planes.collect::<Vec<_>>(), cells);
        }
        for track in tracks {
            match track.followed.take() {
                Some(mask) => track.frames.push(Delta::of_marked(mask, &track.latest)),
                None => track.push_next(),
            }
            // Rows are read whole, and no observer sees a variable.
            let reads = (track.latest.len() * track.sampling.step) as u64;
            if track.sampling.view.port.is_some() && emissions < reads / READS_PER_CHANGE {
                track.followed = Some(Delta::empty_mask(track.latest.len()));
            }
        }
    }

    fn push_next(&mut self) {
        self.frames.push(Delta::between(&self.latest, &self.next));
        std::mem::swap(&mut self.latest, &mut self.next);
    }

    /// A summary of the values in all frames.
    pub fn survey(&self) -> Survey {
        Survey::of(&self.frames.iter().map(|frame| &frame.values[..]).collect::<Vec<_>>())
    }

    /// Keeps every second sample of every second row.
    pub fn halve(&mut self) {
        let mut coarse =
            Track::new(Sampling { step: self.sampling.step * 2, ..self.sampling.clone() });
        for frame in &self.frames {
            frame.for_each(|sample, value| self.latest[sample] = value);
            let rows = self.latest.chunks(self.sampling.columns()).step_by(2);
            coarse.next.clear();
            rows.for_each(|row| coarse.next.extend(row.iter().step_by(2)));
            coarse.push_next();
        }
        *self = coarse;
    }
}
