//! Columns that name raster files. A load finds them all, but decodes only the first of each column.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::lang::loader::Loader;
use crate::lang::rasters::{file, split_band};
use crate::lang::report::{Parsed, Problem, Report};
use crate::lang::sources::{Sources, StoredFile};
use crate::lang::text_file::{TextFile, range_in};
use crate::model::{CellSpace, Frame, FrameSource, Georeference, Origin, Sample, Selection};
use crate::raster::{Doubt, Raster, RasterFormat};

/// No raster is laid over a space with a longer side, which no memory could hold a map of.
const LONGEST_SIDE: i64 = 1 << 26;

/// Whether a field is `FILE` or `FILE band N`.
pub(super) fn is_raster(field: &str) -> bool {
    RasterFormat::of(Path::new(split_band(field).0)).is_some()
}

/// The size and the place of a space.
struct Ground {
    size: [i64; 2],
    georeference: Option<Georeference>,
}

/// Makes the sources of one column.
pub(super) struct Frames<'a> {
    table: &'a TextFile<'a>,
    /// That of the table, with its last `/`. The rasters' names are relative to it.
    folder: &'a str,
    ground: Arc<Ground>,
    /// Which of [`file::sidecars`] the first raster has. Looking for a missing file takes a search
    /// of its folder, so the others are taken to have no more.
    has_sidecar: Option<Vec<bool>>,
    last: Option<Arc<RasterFile>>,
}

impl<'a> Frames<'a> {
    pub fn new(name: &'a str, table: &'a TextFile<'a>, space: &CellSpace) -> Frames<'a> {
        let name = name.trim_matches('"');
        let folder = &name[..name.rfind(['/', '\\']).map_or(0, |last| last + 1)];
        let size = Frame::plane(&space.shape.0, 1);
        let ground = Arc::new(Ground { size, georeference: space.georeference.clone() });
        Frames { table, folder, ground, has_sidecar: None, last: None }
    }

    pub fn sample<'t>(
        &mut self,
        loader: &mut Loader<'_>,
        field: &'t str,
        warnings: &mut Vec<Problem<'t>>,
    ) -> Parsed<'t, Sample> {
        let (name, band) = split_band(field);
        let name = match Path::new(name).is_absolute() {
            true => name.to_owned(),
            false => format!("{}{name}", self.folder),
        };
        if let Some(last) =
            self.last.as_ref().filter(|last| (&last.name, last.band) == (&name, band))
        {
            return Ok(Sample::Raster(last.clone()));
        }
        let unreadable = |cause| Problem::new(field, format_args!("cannot read `{name}`: {cause}"));
        let mut files = vec![loader.sources.named_for_later(&name).map_err(unreadable)?];
        let (sidecars, is_first) = (file::sidecars(&name), self.has_sidecar.is_none());
        let has_sidecar = self.has_sidecar.get_or_insert_with(|| vec![true; sidecars.len()]);
        for (sidecar, is_there) in sidecars.iter().zip(has_sidecar).filter(|it| *it.1) {
            let found = loader.sources.named(sidecar).ok();
            *is_there = found.is_some() || !is_first;
            files.extend(found);
        }
        let origin = self.table.origin(range_in(self.table.text(), field).start);
        let (ground, loaded) = (self.ground.clone(), Mutex::default());
        let source = Arc::new(RasterFile { name, band, files, origin, ground, loaded });
        if is_first {
            let (_, doubts) = source.decode().map_err(|cause| Problem::new(field, cause))?;
            warnings.extend(doubts.into_iter().map(|Doubt { message, help }| {
                Problem::new(field, format_args!("`{}` {message}", source.name)).help(help)
            }));
        }
        self.last = Some(source.clone());
        Ok(Sample::Raster(source))
    }
}

struct RasterFile {
    name: String,
    band: Option<u64>,
    /// With its sidecars.
    files: Vec<StoredFile>,
    /// The row that names it.
    origin: Origin,
    ground: Arc<Ground>,
    /// Runs and nodes that need it at the same time share it.
    loaded: Mutex<Weak<Frame>>,
}

impl fmt::Debug for RasterFile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(out)
    }
}

impl FrameSource for RasterFile {
    fn load(&self) -> Result<Arc<Frame>, String> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(frame) = loaded.upgrade() {
            return Ok(frame);
        }
        let Origin { file, line } = &self.origin;
        let frame = Arc::new(self.decode().map_err(|cause| format!("{file}:{line}: {cause}"))?.0);
        *loaded = Arc::downgrade(&frame);
        Ok(frame)
    }
}

impl RasterFile {
    fn decode(&self) -> Result<(Frame, Vec<Doubt>), String> {
        let (mut sources, mut report) = (Sources::stored(self.files.clone()), Report::default());
        let wanted = file::Wanted { band: self.band, dim: None, selection: &Selection::all() };
        let raster = file::read(&mut sources, &mut report, &self.name, &wanted);
        self.files[0].bytes.release();
        let Some(mut raster) = raster? else {
            let errors = report.finish().err().map_or(Vec::new(), |error| error.diagnostics);
            let error = errors.iter().find(|it| it.is_error());
            let line = error.and_then(|error| error.location()).map_or(1, |at| at.1);
            let cause = error.map_or("", |error| error.message());
            return Err(format!("cannot read `{}`, at its line {line}: {cause}", self.name));
        };
        let mut doubts = std::mem::take(&mut raster.doubts);
        let frame =
            self.ground.cover(raster).map_err(|cause| format!("`{}` {cause}", self.name))?;
        if frame.rows.contains(&None) || frame.columns.contains(&None) {
            let (message, help) = ("covers only a part of the space", "the other cells read `?`");
            doubts.push(Doubt { message: message.into(), help: help.into() });
        }
        Ok((frame, doubts))
    }
}

impl Ground {
    /// Gives each cell the raster's cell over its centre. Unless both have a georeference, the
    /// raster is stretched over the space. An error follows the raster's name.
    fn cover(&self, raster: Raster) -> Result<Frame, String> {
        if raster.shape.0.len() > 2 {
            return Err("has more than two axes".into());
        } else if self.size.iter().any(|&side| side > LONGEST_SIDE) {
            return Err(format!("cannot cover a space that is over {LONGEST_SIDE} cells long"));
        }
        let size = Frame::plane(&raster.shape.0, 1);
        // On each axis, where the space starts and how long its cells are, in the raster's cells.
        let mut scales = [0, 1].map(|axis| (0.0, size[axis] as f64 / self.size[axis] as f64));
        if let (Some(ours), Some(its)) = (&self.georeference, &raster.georeference) {
            if its.projection.contradicts(&ours.projection) && !raster.is_projection_inferred {
                return Err(format!(
                    "is in {}, but the space is in {}; `gdalwarp -t_srs` converts it",
                    its.projection, ours.projection
                ));
            }
            scales = [
                ((its.north - ours.north) / its.cell_height, ours.cell_height / its.cell_height),
                ((ours.west - its.west) / its.cell_width, ours.cell_width / its.cell_width),
            ];
        }
        let [rows, columns] = [0, 1].map(|axis| {
            let ((start, step), stride) = (scales[axis], if axis == 0 { size[1] } else { 1 });
            let over = |cell: i64| (start + (cell as f64 + 0.5) * step).floor();
            let places = (0..self.size[axis]).map(over);
            Vec::from_iter(places.map(|it| {
                (0.0..size[axis] as f64).contains(&it).then(|| (it as i64 * stride) as u32)
            }))
        });
        if [&rows, &columns].iter().any(|places| places.iter().all(Option::is_none)) {
            return Err("lies wholly outside the space".into());
        }
        Ok(Frame { numbers: raster.values, rows, columns })
    }
}
