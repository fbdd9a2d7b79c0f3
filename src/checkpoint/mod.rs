//! Checkpoints: a run between two times, or the finished runs of an ensemble, with its model, in one file.
//!
//! The engine gives and takes the state piece by piece. This module frames the pieces
//! ([`records`]) behind a [`head`], and never holds more than one.

mod head;
mod records;

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use head::{FileLabel, Head, Outline, Supplement};
use records::{Flaw, Kind, Reader, Record, Writer};

use crate::engine::{Occurrence, Piece, Progress, RestoreError};
use crate::lang::{Bundle, LoadOptions};
use crate::output::{Bookmark, OutputError, OutputFile, OutputFiles};
use crate::{Error, LoadError, Model, Options, Registry, Simulation, Time};

/// A file that [`Simulation::checkpoint`] wrote, opened to go on from.
///
/// ```no_run
/// use mads::{Checkpoint, Options, Registry};
///
/// let checkpoint = Checkpoint::open("fire.ckpt")?;
/// let model = checkpoint.model()?;
/// let mut simulation = checkpoint.resume(&model, &Registry::new(), &Options::default())?;
/// simulation.run(&mut ())?;
/// # Ok::<(), mads::Error>(())
/// ```
pub struct Checkpoint {
    path: PathBuf,
    head: Head,
    warned: Vec<Occurrence>,
    bundle: Bundle,
    /// At the first piece of the state.
    reader: Reader<BufReader<File>>,
}

fn unreadable(path: &Path, cause: impl fmt::Display) -> Error {
    let message = format!("cannot resume from {}: {cause}", path.display());
    Error::Checkpoint { path: path.to_owned(), message }
}

impl Checkpoint {
    /// Reads the file up to the state of the cells and atomics.
    pub fn open(path: impl AsRef<Path>) -> Result<Checkpoint, Error> {
        let path = path.as_ref();
        Checkpoint::read_head(path).map_err(|flaw| unreadable(path, flaw))
    }

    fn read_head(path: &Path) -> Result<Checkpoint, Flaw> {
        let mut reader = Reader::new(BufReader::new(File::open(path)?))?;
        let (head, rest): (Head, _) = reader.record()?.open(Kind::Head)?;
        let Supplement { start, warned } =
            Supplement::decode(&rest).ok_or(Flaw::damaged("its head cannot be decoded"))?;
        let mut bundle =
            Bundle { options: LoadOptions { start, ..head.reading.options() }, files: Vec::new() };
        for _ in 0..head.files {
            let (label, bytes): (FileLabel, _) = reader.record()?.open(Kind::File)?;
            bundle.files.push(label.on(bytes));
        }
        let checkpoint = Checkpoint { path: path.to_owned(), head, warned, bundle, reader };
        let options = checkpoint.options(&Options::default());
        options.check().map_err(|error| Flaw::damaged(error.to_string()))?;
        Ok(checkpoint)
    }

    /// The time of the run's last round; zero if it had none.
    pub fn time(&self) -> Time {
        self.head.progress.time.unwrap_or_default()
    }

    /// Loads the model from the files within the checkpoint. One that a
    /// [`Coupled`](crate::Coupled) built has none, and must be built again.
    pub fn model(&self) -> Result<Model, Error> {
        self.load(Model::from_bundle)
    }

    pub(crate) fn load(
        &self,
        load: fn(&Bundle) -> Result<Model, LoadError>,
    ) -> Result<Model, Error> {
        if self.bundle.files.is_empty() {
            return Err(unreadable(&self.path, "its model was built by a Rust program"));
        }
        let failed =
            |error| unreadable(&self.path, format_args!("its model does not load\n{error}"));
        load(&self.bundle).map_err(failed)
    }

    /// The simulation as it was. The seed, the quantum and the tolerance are the checkpoint's, and
    /// the other options are free. The model must have the same spaces and atomics.
    pub fn resume(
        self,
        model: &Model,
        registry: &Registry,
        options: &Options,
    ) -> Result<Simulation, Error> {
        let mut simulation = Simulation::with_registry(model, registry, &self.options(options))?;
        self.restore(&mut simulation).map(|()| simulation)
    }

    /// Gives the state to a simulation that has not run. After an error that is of no use.
    pub(crate) fn restore(mut self, simulation: &mut Simulation) -> Result<(), Error> {
        self.check_outline(simulation.model())?;
        let mut next = || {
            let record = self.reader.record().map_err(|flaw| unreadable(&self.path, flaw))?;
            if record.kind == Kind::Ensemble {
                let why = "it holds the runs of an ensemble; give --runs or --scenarios again";
                return Err(Error::argument(unreadable(&self.path, why).to_string()));
            }
            piece(record).map_err(|flaw| unreadable(&self.path, flaw))
        };
        let restored = simulation.restore(&self.head.progress, &mut next);
        restored.and_then(|()| simulation.inherit_warnings(self.warned)).map_err(
            |error| match error {
                RestoreError::Damaged(how) => unreadable(&self.path, Flaw::Damaged(how)),
                RestoreError::Failed(error) => error,
            },
        )
    }

    /// What [`write_ensemble`] was given.
    pub(crate) fn into_ensemble(mut self, model: &Model) -> Result<Vec<u8>, Error> {
        self.check_outline(model)?;
        let failed = |flaw| unreadable(&self.path, flaw);
        let record = self.reader.record().map_err(failed)?;
        if record.kind != Kind::Ensemble {
            let message =
                "--runs and --scenarios cannot be used with the checkpoint of a single run";
            return Err(Error::argument(message));
        }
        let ((), totals) = record.open(Kind::Ensemble).map_err(failed)?;
        self.reader.record().and_then(|end| end.open::<()>(Kind::End)).map_err(failed)?;
        Ok(totals)
    }

    fn check_outline(&self, model: &Model) -> Result<(), Error> {
        match Outline::of(model) == self.head.outline {
            true => Ok(()),
            false => Err(unreadable(&self.path, "it is of a model with other spaces or atomics")),
        }
    }

    /// `options`, with those that change results as they were.
    pub(crate) fn options(&self, options: &Options) -> Options {
        let Head { seed, quantum, tolerance, .. } = self.head;
        Options { seed, quantum, tolerance, ..options.clone() }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// How far the run's traces and logs had come.
    pub(crate) fn bookmarks(&self) -> &[Bookmark] {
        &self.head.bookmarks
    }
}

fn piece(record: Record) -> Result<Option<Piece>, Flaw> {
    Ok(match record.kind {
        Kind::End => None,
        Kind::Atomics => Some(Piece::Atomics(record.open(Kind::Atomics)?.0)),
        _ => Some(record.open(Kind::Cells).map(|(space, parcel)| Piece::Cells { space, parcel })?),
    })
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Checkpoint");
        fields.field("path", &self.path).field("time", &self.time()).finish_non_exhaustive()
    }
}

impl Simulation {
    /// Saves the run and its model, for [`Checkpoint::open`]. The file is synced to the disk and
    /// then renamed, so that a crash leaves either the one before or this one.
    pub fn checkpoint(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let file = OutputFiles::new(self.model().files()).create(path);
        self.checkpoint_to(file.map_err(|error| unwritable(path, error))?, Vec::new())
    }

    pub(crate) fn checkpoint_to(
        &self,
        file: OutputFile,
        bookmarks: Vec<Bookmark>,
    ) -> Result<(), Error> {
        let (path, head) = (
            file.path().to_owned(),
            Head::new(self.model(), self.options(), self.progress()?, bookmarks),
        );
        write(file, 1, (&head, self.warned()), self.model(), |writer| {
            self.save(&mut |piece| {
                match piece {
                    Piece::Atomics(atomics) => writer.record(Kind::Atomics, &atomics, &[]),
                    Piece::Cells { space, parcel } => writer.record(Kind::Cells, &space, &parcel),
                }
                .map_err(|error| failed_write(&path, error))
            })
        })
    }
}

/// Saves what the finished runs of an ensemble add up to, for [`Checkpoint::into_ensemble`].
pub(crate) fn write_ensemble(
    file: OutputFile,
    (model, options): (&Model, &Options),
    bookmarks: Vec<Bookmark>,
    totals: &[u8],
) -> Result<(), Error> {
    let (path, progress) =
        (file.path().to_owned(), Progress { time: None, counts: [0; 7], events: Vec::new() });
    write(file, 2, (&Head::new(model, options, progress, bookmarks), Vec::new()), model, |writer| {
        writer.record(Kind::Ensemble, &(), totals).map_err(|error| failed_write(&path, error))
    })
}

fn write(
    mut file: OutputFile,
    least_version: u32,
    (head, warned): (&Head, Vec<Occurrence>),
    model: &Model,
    state: impl FnOnce(&mut Writer<&mut BufWriter<&mut File>>) -> Result<(), Error>,
) -> Result<(), Error> {
    let path = file.path().to_owned();
    let failed = |error| failed_write(&path, error);
    let mut buffer = BufWriter::new(file.raw());
    let supplement = Supplement::new(model, warned).encode().map_err(failed)?;
    let version = if supplement.is_empty() { least_version } else { 2 };
    let mut writer = Writer::new(&mut buffer, version).map_err(failed)?;
    writer.record(Kind::Head, head, &supplement).map_err(failed)?;
    for file in &model.bundle().files {
        file.bytes.check().map_err(|cause| {
            let name = file.path.as_deref().unwrap_or(Path::new("")).display();
            failed(io::Error::other(format!("cannot copy `{name}`: {cause}")))
        })?;
        writer.record(Kind::File, &FileLabel::of(file), &file.bytes).map_err(failed)?;
    }
    state(&mut writer)?;
    writer.record(Kind::End, &(), &[]).and_then(|()| buffer.flush()).map_err(failed)?;
    drop(buffer);
    file.finish_durably().map_err(|error| unwritable(&path, error))
}

fn failed_write(path: &Path, error: io::Error) -> Error {
    unwritable(path, OutputError::new(path, error))
}

fn unwritable(path: &Path, error: OutputError) -> Error {
    Error::Checkpoint { path: path.to_owned(), message: error.to_string() }
}
