//! A film as one web page that needs nothing else. `page/` has the page itself.
//!
//! Each frame of each track is a mask with a bit for each sample, followed by the values of the
//! samples that changed: a byte each where the track lists its distinct values, else an `f32`.
//! A track's frames are joined, deflated and put into the page's JSON as base64.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::canvas::Ink;
use super::figure::clock;
use super::film::Film;
use super::palette::Palette;
use super::scale::Scale;
use super::survey::Survey;
use super::track::Track;
use crate::model::{Tiling, Time, Value};

/// The most planes that a report offers.
pub const MAX_PLANES: usize = 64;
/// Base64 makes this 18.7 MB if it does not deflate at all, which keeps a page under 20 MB.
const MAX_FRAME_BYTES: usize = 14_000_000;
/// A film that is too large loses frames while it has more than this, and then cells.
const ENOUGH_FRAMES: usize = 48;

/// What a report says about its run.
pub struct Facts {
    /// The page's heading.
    pub title: String,
    /// Names, each with its value.
    pub statistics: Vec<(&'static str, String)>,
}

/// Writes the page, after thinning the film until it fits. `planes` counts those asked for.
pub fn write(
    out: &mut dyn Write,
    film: &mut Film,
    planes: u64,
    palette: Option<&Palette>,
    facts: &Facts,
) -> io::Result<()> {
    let surveys: Vec<Survey> = film.tracks.par_iter().map(Track::survey).collect();
    thin(film, &surveys, MAX_FRAME_BYTES);
    let tracks = film.tracks.par_iter().zip(&surveys);
    let tracks = tracks.map(|(track, survey)| track_json(track, survey, palette));
    let end = film.moments.last().map_or(Time::ZERO, |moment| moment.time);
    let frames = film.moments.iter().map(|moment| {
        let (ms, clock) = (moment.time.as_millis_f64(), clock(moment.time, end));
        json!({ "ms": ms, "clock": clock, "transitions": moment.transitions })
    });
    let data = json!({
        "title": facts.title,
        "statistics": facts.statistics,
        "notes": notes(film, planes),
        "frames": frames.collect::<Json>(),
        "tracks": tracks.collect::<io::Result<Vec<Json>>>()?,
    });

    let (head, tail) = include_str!("page/index.html").split_once("{{data}}").expect("it has one");
    out.write_all(head.replace("/* style.css */", include_str!("page/style.css")).as_bytes())?;
    // Without a `<`, no name can end the script element that holds it.
    out.write_all(data.to_string().replace('<', "\\u003c").as_bytes())?;
    let scripts = [
        include_str!("page/track.js"),
        include_str!("page/grid.js"),
        include_str!("page/map.js"),
        include_str!("page/chart.js"),
        include_str!("page/main.js"),
    ];
    out.write_all(tail.replace("/* scripts */", &scripts.join("\n")).as_bytes())
}

fn thin(film: &mut Film, surveys: &[Survey], max_bytes: usize) {
    loop {
        let sizes = film.tracks.iter().zip(surveys).map(|(track, survey)| {
            let value_bytes = if survey.distinct.is_some() { 1 } else { size_of::<f32>() };
            let frames = track.frames.iter();
            frames.map(|it| size_of_val(&it.mask[..]) + it.values.len() * value_bytes).sum()
        });
        let sizes: Vec<usize> = sizes.collect();
        if sizes.iter().sum::<usize>() <= max_bytes {
            return;
        } else if film.moments.len() > ENOUGH_FRAMES {
            film.double_interval();
        } else if let Some(largest) = (0..sizes.len()).max_by_key(|&track| sizes[track]) {
            film.tracks[largest].halve();
        }
    }
}

fn notes(film: &Film, planes: u64) -> Vec<String> {
    let (frames, shown) = (film.moments.len(), film.tracks.len() as u64);
    let time = film.interval.0.map(|interval| {
        let length = clock(interval, interval);
        format!("Sampled in time: {frames} frames, each the last state of an interval of {length}.")
    });
    let planes = (planes > shown).then(|| {
        format!("The first {shown} of {planes} planes; --space, --layer and --plane choose others.")
    });
    time.into_iter().chain(planes).collect()
}

fn track_json(track: &Track, survey: &Survey, palette: Option<&Palette>) -> io::Result<Json> {
    let (sampling, scale) = (&track.sampling, Scale::new(survey, palette));
    let table = Ink::table(&scale.colours);
    let colour = |ink: &Ink| table[usize::from(ink.0)];
    // As text, because JSON has no infinities.
    let exact = |value: &f32| Value::from(f64::from(*value)).to_string().replace("inf", "Infinity");
    Ok(json!({
        "title": sampling.view.title(),
        "note": sampling.note(),
        "axes": sampling.view.shape.0.len(),
        "plane": sampling.view.plane_coordinates(),
        "rows": sampling.rows(),
        "columns": sampling.columns(),
        "step": sampling.step,
        "hexagons": sampling.view.tiling == Tiling::Hexagons,
        "edges": scale.edges.iter().map(exact).collect::<Json>(),
        "bands": scale.inks.iter().map(colour).collect::<Vec<_>>(),
        "undefined": colour(&Ink::UNDEFINED),
        "bar": scale.bar.iter().map(colour).collect::<Vec<_>>(),
        "isGradient": palette.is_none() && !scale.bar.is_empty(),
        "ticks": scale.ticks,
        "swatches": scale.swatches.iter().map(|(ink, label)| (colour(ink), label)).collect::<Vec<_>>(),
        "distinct": survey.distinct.as_ref().map(|values| values.iter().map(exact).collect::<Json>()),
        "frames": encode_frames(track, survey.distinct.as_deref())?,
    }))
}

fn encode_frames(track: &Track, distinct: Option<&[f32]>) -> io::Result<String> {
    let mut deflated = ZlibEncoder::new(Vec::new(), Compression::fast());
    let mut bytes = Vec::new();
    for frame in &track.frames {
        bytes.clear();
        bytes.extend(frame.mask.iter().flat_map(|word| word.to_le_bytes()));
        match distinct {
            // `?` is the place after the last.
            Some(distinct) => bytes.extend(frame.values.iter().map(|value| {
                distinct.partition_point(|known| known < value || value.is_nan()) as u8
            })),
            None => bytes.extend(frame.values.iter().flat_map(|value| value.to_le_bytes())),
        }
        deflated.write_all(&bytes)?;
    }
    Ok(BASE64_STANDARD.encode(deflated.finish()?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::picture::film::tests::film;

    #[test]
    fn a_large_film_loses_frames_first_and_then_cells() {
        let thinned = |max_bytes| {
            let mut film = film(399, 400);
            let surveys = [film.tracks[0].survey()];
            thin(&mut film, &surveys, max_bytes);
            let frames = encode_frames(&film.tracks[0], surveys[0].distinct.as_deref()).unwrap();
            let deflated = BASE64_STANDARD.decode(frames).unwrap();
            let mut inflated = flate2::read::ZlibDecoder::new(&deflated[..]);
            assert!(io::copy(&mut inflated, &mut io::sink()).unwrap() <= max_bytes as u64);
            (film.moments.len(), film.tracks[0].sampling.step)
        };
        assert_eq!([400_000, 100_000, 10_000].map(thinned), [(400, 1), (101, 1), (26, 2)]);
    }
}
