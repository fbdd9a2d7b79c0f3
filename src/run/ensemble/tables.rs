//! The tables of an ensemble, which grow by the rows of each run in turn.

use crate::Error;
use crate::output::{
    Bookmark, OutputError, OutputFile, OutputFiles, curves_header, results_header,
};
use crate::run::measures::MeasuredModel;
use crate::run::messages::Messages;
use crate::run::settings::Settings;
use crate::run::traces::refusal;

/// What a checkpoint calls the tables, in the order of [`Member::rows`](super::member::Member::rows).
const KINDS: [&str; 2] = ["results", "measures"];

pub(super) struct Tables([Option<OutputFile>; 2]);

impl Tables {
    /// With bookmarks, they go on from there, and none is touched until all have been found.
    pub fn open(
        settings: &Settings,
        (model, parameters): (&MeasuredModel, &[&str]),
        bookmarks: &[Bookmark],
        files: &mut OutputFiles,
        messages: &mut Messages,
    ) -> Result<Tables, Error> {
        let headers =
            [results_header(parameters, model.names()), curves_header(true, model.names())];
        let (mut tables, mut continued) = (Tables([None, None]), Vec::new());
        for (place, path) in [&settings.results, &settings.measures].into_iter().enumerate() {
            let Some(path) = path else { continue };
            if let Some(bookmark) = bookmarks.iter().find(|it| it.kind == KINDS[place]) {
                let why = format!(
                    "it does not hold the runs of the checkpoint, which were written to {:?}",
                    bookmark.name
                );
                let found =
                    OutputFiles::find(path, bookmark)?.ok_or_else(|| refusal(path, &why))?;
                continued.push((place, path, found));
                continue;
            }
            let file = tables.0[place].insert(files.create(path)?);
            file.keep_digest();
            if !file.is_replaced() && settings.checkpoint.is_some() {
                messages.note(format!(
                    "{} is no file, so a resumed ensemble cannot go on with it",
                    path.display()
                ));
            }
            file.write(headers[place].as_bytes())?;
        }
        for (place, path, found) in continued {
            tables.0[place] = Some(files.reopen(path, found)?);
        }
        Ok(tables)
    }

    pub fn append(&mut self, rows: &[Vec<u8>; 2]) -> Result<(), OutputError> {
        self.0
            .iter_mut()
            .zip(rows)
            .try_for_each(|(file, rows)| file.as_mut().map_or(Ok(()), |it| it.write(rows)))
    }

    /// Syncs the files, and says how far each has come.
    pub fn bookmarks(&mut self) -> Result<Vec<Bookmark>, OutputError> {
        let bookmark = |(file, kind): (&mut Option<OutputFile>, _)| {
            file.as_mut()?.bookmark(kind, Vec::new()).transpose()
        };
        self.0.iter_mut().zip(KINDS).filter_map(bookmark).collect()
    }

    pub fn into_files(self) -> Vec<OutputFile> {
        self.0.into_iter().flatten().collect()
    }
}
