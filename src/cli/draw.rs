//! `mads draw`.

use super::args::DrawFlags;
use super::error::{CommandError, say};
use super::setup;
use crate::output::{DrawStyle, OutputError, STANDARD_OUTPUT};
use crate::{Error, Registry, Run};

/// Each grid is written as soon as it is known, so a signal may simply end the process.
pub fn draw(flags: &DrawFlags, registry: &Registry) -> Result<(), CommandError> {
    let options = setup::options(&flags.course, &flags.speed)?;
    let model = setup::load(&flags.model, &flags.load, registry)?;
    let style = DrawStyle { numbers: flags.number_format, blank_zeros: flags.blank_zeros };
    let run = Run::new(&model).registry(registry).options(options).drawing(STANDARD_OUTPUT, style);
    let run = flags.course.until.into_iter().fold(run, Run::until);
    let run = flags.every.into_iter().fold(run, Run::every);
    match setup::show(run, &flags.view).on_message(|message| say(message)).execute() {
        // A pager has been closed.
        Err(Error::Output { cause, .. })
            if cause.downcast_ref().is_some_and(OutputError::is_closed_pipe) =>
        {
            Ok(())
        }
        ended => Ok(ended.map(drop)?),
    }
}
