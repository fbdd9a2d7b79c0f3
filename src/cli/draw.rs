//! `mads draw`.

use std::path::Path;

use super::args::DrawFlags;
use super::drive::drive;
use super::fault::Fault;
use super::setup::{self, Warnings};
use crate::output::{Drawing, Interval, OutputFiles, STANDARD_OUTPUT};
use crate::{Registry, Simulation};

/// Each grid is written as soon as it is known, so a signal may simply end the process.
pub fn draw(flags: &DrawFlags, registry: &Registry) -> Result<(), Fault> {
    let options = setup::options(&flags.course, &flags.speed)?;
    let model = setup::load(&flags.model, &flags.load, registry)?;
    let views = flags.view.views(&model)?;
    let out = OutputFiles::new(model.files()).create(Path::new(STANDARD_OUTPUT))?;
    let mut drawing =
        Drawing::new(out, &views, Interval(flags.every), flags.number_format, flags.blank_zeros);
    let mut simulation = Simulation::with_registry(&model, registry, &options)?;
    let ended = drive(&mut simulation, flags.course.until, &mut (), &mut [&mut drawing]);
    Warnings::default().show(simulation.warnings());
    match ended {
        // A pager has been closed.
        Err(error) if error.is_closed_pipe() => Ok(()),
        ended => Ok(ended?.map(drop)?),
    }
}
