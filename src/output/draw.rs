//! A space as a grid of text.

use std::io::Write;

use super::text::FixedFormat;
use super::viewer::BlankLayers;
use super::{Cells, Interval, OutputError, OutputFile, View, Viewer};
use crate::Simulation;
use crate::model::{Time, Value, push_number};

/// How a grid shows its numbers.
#[derive(Clone, Copy, Debug)]
pub struct DrawStyle {
    /// Without a format, values are rounded to three decimals and columns fit them.
    pub numbers: Option<FixedFormat>,
    /// Whether cells that hold 0 are left empty.
    pub blank_zeros: bool,
}

/// Draws the planes of some layers of one space, at each time at which they look different.
pub struct Drawing {
    file: OutputFile,
    planes: Vec<View>,
    interval: Interval,
    style: DrawStyle,
    blank: BlankLayers,
    /// Columns only ever widen, so that successive grids line up.
    width: usize,
    shown: Vec<u8>,
}

impl Drawing {
    /// Draws the planes of `views`, at most once in each interval.
    pub fn new(file: OutputFile, views: &[View], interval: Interval, style: DrawStyle) -> Drawing {
        let width = (views[0].columns() - 1).to_string().len();
        let planes = views.iter().flat_map(|view| view.chosen_planes().map(|it| view.in_plane(it)));
        let (planes, blank) = (planes.collect(), BlankLayers::new(views));
        Drawing { file, planes, interval, style, blank, width, shown: Vec::new() }
    }

    /// Appends the grids under a heading, unless they are those that were drawn last.
    fn append(&mut self, time: Time, cells: &dyn Cells, text: &mut Vec<u8>) {
        let (mut lines, mut scratch) = (Vec::new(), Vec::new());
        for view in &self.planes {
            for row in 0..view.rows() {
                for value in view.row(cells, row, &mut scratch) {
                    let start = lines.len();
                    self.push_value(&mut lines, value);
                    self.width = self.width.max(lines.len() - start);
                    lines.push(b'\n');
                }
            }
        }
        if lines != self.shown {
            let mut values = str::from_utf8(&lines).expect("numbers are ASCII").lines();
            for view in &self.planes {
                self.grid(time, view, &mut values, text).expect("a Vec takes every write");
            }
            self.shown = lines;
        }
    }

    fn push_value(&self, text: &mut Vec<u8>, value: f64) {
        match self.style.numbers {
            _ if self.style.blank_zeros && value == 0.0 => {}
            Some(numbers) => numbers.push(text, &Value::from(value)),
            None if value.abs() < 1e12 => push_number(text, (value * 1000.0).round() / 1000.0),
            None => push_number(text, value),
        }
    }

    fn grid<'a>(
        &self,
        time: Time,
        view: &View,
        values: &mut impl Iterator<Item = &'a str>,
        text: &mut Vec<u8>,
    ) -> std::io::Result<()> {
        let (width, margin) = (self.width, (view.rows() - 1).to_string().len());
        let rule = format!("{:margin$} +{}+", "", "-".repeat(view.columns() * (width + 1) + 1));
        writeln!(text, "Time: {time}  {}", view.title())?;
        write!(text, "{:margin$}  ", "")?;
        (0..view.columns()).try_for_each(|column| write!(text, " {column:width$}"))?;
        writeln!(text, "\n{rule}")?;
        for row in 0..view.rows() {
            write!(text, "{row:margin$} |")?;
            values.take(view.columns()).try_for_each(|value| write!(text, " {value:>width$}"))?;
            writeln!(text, " |")?;
        }
        writeln!(text, "{rule}\n")
    }
}

impl Viewer for Drawing {
    fn interval(&self) -> Interval {
        self.interval
    }

    fn look(&mut self, simulation: &Simulation, _: Time) -> Result<(), OutputError> {
        self.blank.update(simulation);
        let mut text = Vec::new();
        self.append(simulation.time(), simulation, &mut text);
        self.file.write(&text)
    }

    fn has_seen_value(&self, view: &View) -> bool {
        !self.blank.contains(view)
    }
}
