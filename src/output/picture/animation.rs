//! A film as an animated GIF.

use std::io::{self, Write};

use rayon::prelude::*;

use super::canvas::{Canvas, Ink};
use super::figure::{Figure, clock};
use super::film::Film;
use super::palette::Palette;
use super::scale::Scale;
use crate::model::Time;

/// In hundredths of a second, as GIF counts.
const PLAYING_TIME: usize = 800;
const FINAL_PAUSE: u16 = 200;
/// How many frames are painted before they are compressed side by side.
const FRAMES_AT_ONCE: usize = 16;

/// Writes one track of a film, with a legend and the time.
pub fn write_gif(
    out: &mut dyn Write,
    film: &Film,
    track: usize,
    palette: Option<&Palette>,
) -> io::Result<()> {
    let track = &film.tracks[track];
    let scale = Scale::new(&track.survey(), palette);
    let end = film.moments.last().map_or(Time::ZERO, |moment| moment.time);
    let mut figure = Figure::new(&track.sampling, &scale, "", &clock(end, end));
    let (width, height) = (figure.canvas.width as u16, figure.canvas.height as u16);
    let colours = Ink::table(&scale.colours).into_flattened();
    let mut encoder = gif::Encoder::new(out, width, height, &colours).map_err(as_io_error)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(as_io_error)?;

    let delay = (PLAYING_TIME / film.moments.len().max(1)).clamp(4, 40) as u16;
    let mut shown =
        Canvas { pixels: vec![Ink::UNCHANGED.0; figure.canvas.pixels.len()], ..figure.canvas };
    let mut inks = vec![Ink::BLANK; track.sampling.rows() * track.sampling.columns()];
    let scenes: Vec<_> = film.moments.iter().zip(&track.frames).collect();
    for scenes in scenes.chunks(FRAMES_AT_ONCE) {
        let mut frames = Vec::new();
        for (moment, delta) in scenes {
            delta.for_each(|sample, value| inks[sample] = scale.ink(value));
            figure.paint(&inks);
            figure.show_time(&clock(moment.time, end));
            let delay = if moment.time == end { FINAL_PAUSE } else { delay };
            frames.push(gif::Frame { delay, ..difference(&shown, &figure.canvas) });
            shown.pixels.copy_from_slice(&figure.canvas.pixels);
        }
        frames.par_iter_mut().for_each(gif::Frame::make_lzw_pre_encoded);
        for frame in &frames {
            encoder.write_lzw_pre_encoded_frame(frame).map_err(as_io_error)?;
        }
    }
    encoder.into_inner().map(drop).map_err(as_io_error)
}

/// The smallest frame that turns one image into the other.
fn difference(before: &Canvas, after: &Canvas) -> gif::Frame<'static> {
    const BLOCK: usize = 32;
    let rows = || before.pixels.chunks(before.width).zip(after.pixels.chunks(after.width));
    let (mut top, mut bottom, mut left, mut right) = (usize::MAX, 0, usize::MAX, 0);
    for (row, (before, after)) in rows().enumerate().filter(|(_, (before, after))| before != after)
    {
        (top, bottom) = (top.min(row), row + 1);
        let blocks = || before.chunks(BLOCK).zip(after.chunks(BLOCK));
        left = left.min(blocks().position(|(a, b)| a != b).unwrap_or(0) * BLOCK);
        right = right.max((blocks().rposition(|(a, b)| a != b).unwrap_or(0) + 1) * BLOCK);
    }
    let (lines, columns) =
        if bottom == 0 { (0..1, 0..1) } else { (top..bottom, left..right.min(after.width)) };
    let mut pixels = Vec::with_capacity(lines.len() * columns.len());
    for (before, after) in rows().take(lines.end).skip(lines.start) {
        let pairs = before[columns.clone()].iter().zip(&after[columns.clone()]);
        pixels.extend(pairs.map(|(&old, &new)| if old == new { Ink::UNCHANGED.0 } else { new }));
    }
    gif::Frame {
        left: columns.start as u16,
        top: lines.start as u16,
        width: columns.len() as u16,
        height: lines.len() as u16,
        dispose: gif::DisposalMethod::Keep,
        transparent: Some(Ink::UNCHANGED.0),
        buffer: pixels.into(),
        ..gif::Frame::default()
    }
}

fn as_io_error(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}
