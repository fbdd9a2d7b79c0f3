//! Committed results to files.
//!
//! There are three kinds of writer. A [`Recorder`] is told each change, and writes traces and logs
//! on a thread of its own. A [`Viewer`] reads the cells between two times, for snapshots, frames
//! and drawings. A [`Map`] is written once. All of them write to an [`OutputFile`].

mod bookmark;
mod cdpp;
mod draw;
mod ensemble;
mod error;
mod file;
mod map;
mod picture;
mod recorder;
mod snapshots;
mod stream;
mod tables;
mod text;
mod thousands;
mod trace;
mod vcd;
mod view;
mod viewer;
mod watch;

pub use bookmark::Bookmark;
pub use cdpp::{Log, TopOutputs};
pub use draw::{DrawStyle, Drawing};
pub use ensemble::{CellStatistic, EnsembleSums, MemberCells};
pub use error::OutputError;
pub use file::{Found, OutputFile, OutputFiles, STANDARD_OUTPUT};
pub use map::{Map, MapName};
pub use picture::{Facts, Palette, Pictures};
pub use recorder::Recorder;
pub use snapshots::Snapshots;
pub use stream::{Format, Place, Record, Sink};
pub use tables::{OWN_HEADINGS, curves_header, push_curve_row, push_result_row, results_header};
pub use text::FixedFormat;
pub use thousands::with_commas;
pub use trace::CsvTrace;
pub use vcd::Vcd;
pub use view::{Cells, View, find_space};
pub use viewer::{Interval, Viewer};
pub use watch::Watch;
