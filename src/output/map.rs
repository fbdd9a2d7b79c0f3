//! One layer at one time, in the format that a file's name asks for.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::picture::write_png;
use super::{Cells, OutputError, OutputFile, Palette, View, npy};
use crate::model::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum MapFormat {
    Npy,
    Png,
}

/// The name of a file whose extension says its format. Without one, it is `.npy`.
#[derive(Clone, Debug)]
pub struct MapName {
    path: PathBuf,
    format: MapFormat,
}

impl MapName {
    /// Fails for an extension that names no format.
    pub fn new(path: PathBuf) -> Result<MapName, &'static str> {
        let extension = path.extension().map(OsStr::to_ascii_lowercase);
        let format = match extension.as_ref().map(|it| it.to_str().unwrap_or("")) {
            None | Some("npy") => MapFormat::Npy,
            Some("png") => MapFormat::Png,
            Some(_) => return Err("the name must end in .npy or .png"),
        };
        Ok(MapName { path, format })
    }

    /// Whether it names a picture, which has colours.
    pub fn is_picture(&self) -> bool {
        self.format == MapFormat::Png
    }
}

/// What goes into a map's file.
#[derive(Clone, Debug)]
pub struct Map {
    /// Where it goes.
    pub path: PathBuf,
    /// What it shows.
    pub view: View,
    /// Ends its caption.
    pub remark: String,
    format: MapFormat,
}

impl Map {
    /// A map of each view. If they are several, each file's name gets that of its layer.
    pub fn of_views(name: &MapName, views: &[View]) -> Vec<Map> {
        let map = |view: &View| Map {
            path: view.file_name(&name.path, views),
            view: if name.format == MapFormat::Npy { view.clone() } else { view.flat() },
            remark: String::new(),
            format: name.format,
        };
        views.iter().map(map).collect()
    }

    /// The same map, with more to its name.
    pub fn with_suffix(&self, suffix: &str) -> Map {
        Map { path: with_suffix(&self.path, suffix), ..self.clone() }
    }

    /// Writes and finishes the file.
    pub fn write(
        &self,
        file: OutputFile,
        cells: &dyn Cells,
        time: Time,
        palette: Option<&Palette>,
    ) -> Result<(), OutputError> {
        file.fill(|out| match self.format {
            MapFormat::Npy => npy::write(out, &self.view, cells),
            MapFormat::Png => write_png(out, &self.view, cells, time, &self.remark, palette),
        })
    }
}

/// `STEM-SUFFIX.EXTENSION`. Whatever a model's name holds, the file stays in its folder.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let is_plain = |letter: &char| letter.is_alphanumeric() || matches!(letter, '_' | '-');
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{}", suffix.chars().filter(is_plain).collect::<String>()));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}
