//! The layout of a picture: a title, the time, the map and its legend.

use std::io::{self, Write};
use std::iter::repeat_n;

use super::canvas::{Area, Canvas, Font, Ink};
use super::hexagons::Hexagons;
use super::palette::Palette;
use super::sampling::Sampling;
use super::scale::Scale;
use super::survey::Survey;
use crate::model::{Tiling, Time};
use crate::output::{Cells, View};

const MARGIN: usize = 24;
const MAP_TOP: usize = 72;
/// Small maps are enlarged by a whole factor, up to this many pixels.
const MAP_SIDE: usize = 640;
/// A map of a few rows or columns is stretched to this.
const MAP_THICKNESS: usize = 32;
/// A still picture shows every cell up to this many rows or columns.
const STILL_SIDE: usize = 2048;
const KEY_WIDTH: usize = 16;
const KEY_SPACING: usize = 24;
const LABEL_INDENT: usize = KEY_WIDTH + 10;
const MAX_TITLE_LETTERS: usize = 60;

/// A picture of one plane, whose cells and time can be painted over.
pub struct Figure {
    /// The picture as it stands.
    pub canvas: Canvas,
    map: Area,
    columns: usize,
    cell_width: usize,
    cell_height: usize,
    /// If the cells are no rectangles.
    hexagons: Option<Hexagons>,
    clock: Area,
}

impl Figure {
    /// Draws all but the cells and the time. `remark` ends the caption, and the time takes no
    /// more room than `longest_time`.
    pub fn new(sampling: &Sampling, scale: &Scale, remark: &str, longest_time: &str) -> Figure {
        let (rows, columns) = (sampling.rows(), sampling.columns());
        let zoom = (MAP_SIDE / rows.max(columns)).max(1);
        let cell_width = zoom.max(MAP_THICKNESS.div_ceil(columns));
        let cell_height = zoom.max(MAP_THICKNESS.div_ceil(rows));
        let hexagons =
            (sampling.view.tiling == Tiling::Hexagons).then(|| Hexagons::new(rows, columns, zoom));
        let (width, height) =
            hexagons.map_or((columns * cell_width, rows * cell_height), Hexagons::size);
        let map = Area { left: MARGIN, top: MAP_TOP, width, height };

        let shortened = |text: &str| text.chars().take(MAX_TITLE_LETTERS).collect::<String>();
        let title = shortened(&sampling.view.space_name);
        let (caption, note) = (shortened(&sampling.view.caption()) + remark, sampling.note());
        let legend = Legend::new(scale, map);
        let clock_width = Font::LARGE.width(longest_time);
        let heading_width = Font::TITLE.width(&title) + MARGIN + clock_width;
        let widths = [heading_width, Font::FAINT.width(&caption), Font::FAINT.width(&note)];
        let width = widths.into_iter().fold(legend.right() - MARGIN, usize::max) + 2 * MARGIN;
        let bottom = MAP_TOP + map.height.max(legend.height());

        let mut canvas = Canvas::new(width, bottom + 40);
        canvas.text(MARGIN, 18, &title, Font::TITLE);
        canvas.text(MARGIN, 44, &caption, Font::FAINT);
        canvas.text(MARGIN, bottom + 10, &note, Font::FAINT);
        if hexagons.is_none() {
            canvas.framed(map, Ink::BLANK);
        }
        legend.draw(&mut canvas);
        let left = MARGIN + map.width.max(heading_width) - clock_width;
        let clock = Area { left, top: 18, width: clock_width, height: 20 };
        Figure { canvas, map, columns, cell_width, cell_height, hexagons, clock }
    }

    /// Paints the map, from an ink for each sample, row by row.
    pub fn paint(&mut self, inks: &[Ink]) {
        let mut line = Vec::with_capacity(self.map.width);
        let mut lines = self.canvas.pixels.chunks_mut(self.canvas.width).skip(self.map.top);
        if let Some(hexagons) = self.hexagons {
            for (line, pixels) in lines.take(self.map.height).enumerate() {
                hexagons.paint(line, &mut pixels[self.map.left..][..self.map.width], inks);
            }
            return;
        }
        for inks in inks.chunks(self.columns) {
            line.clear();
            match self.cell_width {
                1 => line.extend(inks.iter().map(|ink| ink.0)),
                width => line.extend(inks.iter().flat_map(|ink| repeat_n(ink.0, width))),
            }
            for pixels in lines.by_ref().take(self.cell_height) {
                pixels[self.map.left..][..line.len()].copy_from_slice(&line);
            }
        }
    }

    /// Writes the time over the one before.
    pub fn show_time(&mut self, time: &str) {
        self.canvas.fill(self.clock, Ink::PAPER);
        let indent = self.clock.width.saturating_sub(Font::LARGE.width(time));
        self.canvas.text(self.clock.left + indent, self.clock.top, time, Font::LARGE);
    }
}

/// A time as a clock shows it, with as many decimals as times up to `end` need to be told apart.
pub fn clock(time: Time, end: Time) -> String {
    let (seconds, micros) = (time.as_micros() / 1_000_000, time.as_micros() % 1_000_000);
    let (hours, rest) = (seconds / 3600, format!("{:02}:{:02}", seconds / 60 % 60, seconds % 60));
    match end.as_micros() {
        1..1000 => format!("{hours:02}:{rest}.{micros:06}"),
        1000..600_000_000 => format!("{hours:02}:{rest}.{:03}", micros / 1000),
        _ if end < Time::from_secs(100 * 3600) => format!("{hours:02}:{rest}"),
        _ => format!("{} d {:02}:{rest}", hours / 24, hours % 24),
    }
}

struct Legend<'a> {
    scale: &'a Scale,
    bar: Area,
}

impl Legend<'_> {
    fn new(scale: &Scale, map: Area) -> Legend<'_> {
        let room = map.height.saturating_sub(scale.swatches.len() * KEY_SPACING);
        let height = if scale.bar.is_empty() { 0 } else { room.clamp(192, 384) };
        let left = map.left + map.width + MARGIN;
        Legend { scale, bar: Area { left, top: map.top, width: KEY_WIDTH, height } }
    }

    fn right(&self) -> usize {
        let ticks = self.scale.ticks.iter().map(|(_, label)| label);
        let labels = ticks.chain(self.scale.swatches.iter().map(|(_, label)| label));
        self.bar.left + LABEL_INDENT + labels.map(|it| Font::PLAIN.width(it)).max().unwrap_or(0)
    }

    fn swatch_top(&self, swatch: usize) -> usize {
        let gap = if self.bar.height == 0 { 0 } else { KEY_WIDTH };
        self.bar.top + self.bar.height + gap + swatch * KEY_SPACING
    }

    fn height(&self) -> usize {
        self.swatch_top(self.scale.swatches.len()) - self.bar.top
    }

    fn draw(&self, canvas: &mut Canvas) {
        let (scale, bar) = (self.scale, self.bar);
        if bar.height > 0 {
            canvas.framed(bar, Ink::PAPER);
        }
        for row in 0..bar.height {
            let ink = scale.bar[(bar.height - 1 - row) * scale.bar.len() / bar.height];
            canvas.fill(Area { top: bar.top + row, height: 1, ..bar }, ink);
        }
        for (share, label) in &scale.ticks {
            let top = bar.top + ((1.0 - share) * bar.height as f32) as usize;
            canvas.fill(Area { left: bar.left + KEY_WIDTH, top, width: 5, height: 1 }, Ink::LINE);
            canvas.text(bar.left + LABEL_INDENT, top - 8, label, Font::PLAIN);
        }
        for (place, (ink, label)) in scale.swatches.iter().enumerate() {
            let top = self.swatch_top(place);
            canvas.framed(Area { top, height: KEY_WIDTH, ..bar }, *ink);
            canvas.text(bar.left + LABEL_INDENT, top, label, Font::PLAIN);
        }
    }
}

/// Writes a picture of the cells at one time. `remark` ends the caption.
pub fn write_png(
    out: &mut dyn Write,
    view: &View,
    cells: &dyn Cells,
    time: Time,
    remark: &str,
    palette: Option<&Palette>,
) -> io::Result<()> {
    let (sampling, mut samples) = (Sampling::within(view, STILL_SIDE), Vec::new());
    Sampling::read(&mut [(&sampling, &mut samples)], cells);
    let scale = Scale::new(&Survey::of(&[&samples]), palette);
    let time = clock(time, time);
    let mut figure = Figure::new(&sampling, &scale, remark, &time);
    figure.show_time(&time);
    figure.paint(&samples.iter().map(|&value| scale.ink(value)).collect::<Vec<_>>());

    let (canvas, mut bytes) = (figure.canvas, Vec::new());
    let mut encoder = png::Encoder::new(&mut bytes, canvas.width as u32, canvas.height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(Ink::table(&scale.colours).into_flattened());
    encoder.set_deflate_compression(png::DeflateCompression::Level(2));
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&canvas.pixels)?;
    writer.finish()?;
    out.write_all(&bytes)
}
