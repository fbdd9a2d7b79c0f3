//! `mads example`: the models under `models/`, which `build.rs` puts into the program.

use std::fs;
use std::path::Path;

use clap::builder::PossibleValuesParser;

use super::error::{CommandError, print};
use super::program_name;
use crate::output::{OutputError, OutputFiles};

struct Example {
    name: &'static str,
    /// Each with its content. One is `NAME.ma`.
    files: &'static [(&'static str, &'static [u8])],
}

const EXAMPLES: &[Example] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

impl Example {
    fn model_file(&self) -> String {
        format!("{}.ma", self.name)
    }

    /// The comment that opens the model.
    fn summary(&self) -> &'static str {
        let model = self.files.iter().find(|(name, _)| *name == self.model_file());
        let text = model.and_then(|(_, bytes)| str::from_utf8(bytes).ok()).unwrap_or_default();
        text.lines().next().unwrap_or_default().trim_start_matches(['%', ' '])
    }
}

pub fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(EXAMPLES.iter().map(|example| example.name))
}

pub fn list() -> Result<(), CommandError> {
    let width = EXAMPLES.iter().map(|example| example.name.len()).max().unwrap_or(0);
    let line = |it: &Example| format!("{:width$}  {}\n", it.name, it.summary());
    let hint = format!("\n`{} example NAME` writes one into this folder.\n", program_name());
    print(EXAMPLES.iter().map(line).collect::<String>() + &hint)
}

/// Writes nothing at all if a file of the user's is in the way.
pub fn write(name: &str, folder: Option<&Path>) -> Result<(), CommandError> {
    let example = EXAMPLES.iter().find(|example| example.name.eq_ignore_ascii_case(name));
    let example = example.expect("the flag's parser takes only these names");
    let folder = folder.unwrap_or(Path::new(""));
    let mut missing = Vec::new();
    for &(file, content) in example.files {
        let path = folder.join(file);
        if fs::symlink_metadata(&path).is_err() {
            missing.push((path, content));
        } else if !(path.is_file() && fs::read(&path).is_ok_and(|found| found == content)) {
            let advice =
                format!("move it, or name a folder: {} example {name} FOLDER", program_name());
            return Err(CommandError::Run(format!(
                "{} exists and differs; {advice}",
                path.display()
            )));
        }
    }
    fs::create_dir_all(folder).map_err(|error| OutputError::new(folder, error))?;
    let mut files = OutputFiles::new([]);
    for (path, content) in missing {
        files.create(&path)?.fill(|out| out.write_all(content))?;
    }

    let names: Vec<&str> = example.files.iter().map(|&(name, _)| name).collect();
    let model = folder.join(example.model_file());
    let command =
        format!("{} run {} --report {}.html", program_name(), model.display(), example.name);
    print(format!("Wrote {}. To run it:\n  {command}\n", names.join(", ")))
}
