//! Reads a raster's file, and the files beside it that GIS tools take as part of it.

use std::fmt::Display;
use std::io;
use std::path::Path;

use super::Entry;
use crate::lang::loader::Loader;
use crate::lang::report::{Parsed, Problem, Report};
use crate::lang::sources::{Sources, StoredFile};
use crate::lang::text_file::TextFile;
use crate::model::{Selection, Shape};
use crate::raster::{Doubt, Metadata, Projection, Raster, RasterFormat, asc, csv, geotiff, npy};

/// What to take from a file.
pub(in crate::lang) struct Wanted<'a> {
    pub band: Option<u64>,
    /// The size of the space, if it is known.
    pub dim: Option<&'a Shape>,
    pub selection: &'a Selection,
}

/// `Ok(None)` after an error that lies within the file.
pub(super) fn load<'a>(
    loader: &mut Loader<'a>,
    entry: &Entry<'a>,
    dim: Option<&Shape>,
    selection: &Selection,
) -> Parsed<'a, Option<Raster>> {
    let (name, wanted) =
        (loader.text.as_written(entry.file), Wanted { band: entry.band, dim, selection });
    let raster = read(loader.sources, loader.report, name, &wanted);
    let mut raster = raster.map_err(|message| Problem::new(entry.file, message))?;
    for Doubt { message, help } in raster.iter_mut().flat_map(|it| it.doubts.drain(..)) {
        loader.warning(Problem::new(entry.file, format_args!("`{name}` {message}")).help(help));
    }
    Ok(raster)
}

/// The files beside a raster that can change its numbers or its projection.
pub(in crate::lang) fn sidecars(name: &str) -> Vec<String> {
    let prj = Path::new(name).with_extension("prj").to_string_lossy().into_owned();
    vec![format!("{name}.aux.xml"), format!("{name}.msk"), prj]
}

/// `Ok(None)` after an error that lies within the file, and so has gone to `report`.
pub(in crate::lang) fn read(
    sources: &mut Sources,
    report: &mut Report,
    name: &str,
    &Wanted { band, dim, selection }: &Wanted<'_>,
) -> Result<Option<Raster>, String> {
    let unreadable = |name: &str, cause: &dyn Display| format!("cannot read `{name}`: {cause}");
    let refuse = |cause: &dyn Display| unreadable(name, cause);
    let path = name.trim_matches('"');
    let format = RasterFormat::of(Path::new(path))
        .ok_or_else(|| refuse(&"a raster's name ends in .tif, .tiff, .asc, .npy or .csv"))?;
    if band.is_some() && format != RasterFormat::GeoTiff {
        return Err(refuse(&"only a GeoTIFF has bands"));
    }
    let stored = sources.named(name).map_err(|cause| refuse(&cause))?;
    let mut sidecars = Sidecars { path, band: band.unwrap_or(1), doubts: Vec::new() };
    let is_of_gis = matches!(format, RasterFormat::GeoTiff | RasterFormat::Asc);
    let metadata = if is_of_gis { sidecars.metadata(sources) } else { Metadata::default() };

    let decode = || TextFile::decode(&stored).map_err(|cause| refuse(&cause));
    let raster = match format {
        RasterFormat::GeoTiff => {
            let read = geotiff::read(&stored.bytes, band, &metadata, selection);
            Some(read.map_err(|cause| refuse(&cause))?)
        }
        RasterFormat::Npy => {
            Some(npy::read(stored.bytes.clone(), selection).map_err(|cause| refuse(&cause))?)
        }
        RasterFormat::Csv => {
            let text = decode()?;
            let read = csv::read(text.text(), dim, selection, |doubt| {
                report.warning(&text, Problem::new(doubt.at, doubt.message));
            });
            read.map_err(|it| report.error(&text, Problem::new(it.at, it.message))).ok()
        }
        RasterFormat::Asc => {
            let prj = sidecars.with_extension("prj");
            let projection = projection(sources, &prj).map_err(|cause| unreadable(&prj, &cause))?;
            let text = decode()?;
            let read = asc::read(text.text(), selection, projection, &metadata);
            read.map_err(|it| report.error(&text, Problem::new(it.at, it.message))).ok()
        }
    };
    let Some(mut raster) = raster else { return Ok(None) };
    if is_of_gis {
        sidecars.apply_mask(sources, &mut raster);
        metadata.supply_projection(&mut raster);
        if raster.georeference.is_none() {
            sidecars.check_for_georeference(sources, &metadata);
        }
    }
    raster.check_for_undeclared_mark(format);
    raster.doubts.extend(sidecars.doubts);
    Ok(Some(raster))
}

fn if_present(sources: &mut Sources, name: &str) -> io::Result<Option<StoredFile>> {
    match sources.named(name) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        file => file.map(Some),
    }
}

/// What a `.prj` file says, which need not exist.
fn projection(sources: &mut Sources, name: &str) -> io::Result<Projection> {
    let Some(file) = if_present(sources, name)? else { return Ok(Projection::default()) };
    Ok(Projection::from_text(TextFile::decode(&file).map_err(io::Error::other)?.text()))
}

/// The optional files beside a raster. It is of use without them, so their faults are doubts.
struct Sidecars<'a> {
    path: &'a str,
    band: u64,
    doubts: Vec<Doubt>,
}

impl Sidecars<'_> {
    fn with_extension(&self, extension: &str) -> String {
        Path::new(self.path).with_extension(extension).to_string_lossy().into_owned()
    }

    fn read(&mut self, sources: &mut Sources, name: &str) -> Option<StoredFile> {
        if_present(sources, name).map_err(|cause| self.ignore(name, &cause)).ok()?
    }

    fn ignore(&mut self, name: &str, cause: &dyn Display) {
        self.doubts.push(Doubt {
            message: format!("is read without `{name}`: {cause}"),
            help: "mend or remove that file".into(),
        });
    }

    fn metadata(&mut self, sources: &mut Sources) -> Metadata {
        let file = self.read(sources, &format!("{}.aux.xml", self.path));
        file.map(|file| Metadata::parse(&file.bytes, self.band)).unwrap_or_default()
    }

    fn apply_mask(&mut self, sources: &mut Sources, raster: &mut Raster) {
        let name = format!("{}.msk", self.path);
        if let Some(file) = self.read(sources, &name)
            && let Err(cause) = geotiff::apply_mask_file(&file.bytes, self.band, raster)
        {
            self.ignore(&name, &cause);
        }
    }

    /// Notes a georeference that a GIS would show, and that maps of the space will lack.
    fn check_for_georeference(&mut self, sources: &mut Sources, metadata: &Metadata) {
        let auxiliary = metadata.has_transform.then(|| format!("{}.aux.xml", self.path));
        let world_files = ["tfw", "tifw", "wld"].map(|extension| self.with_extension(extension));
        let found = auxiliary
            .or_else(|| world_files.into_iter().find(|name| self.read(sources, name).is_some()));
        self.doubts.extend(found.map(|file| Doubt {
            message: format!("has its georeference in `{file}`, from where it is not read"),
            help: "`gdal_translate` writes a GeoTIFF that holds it".into(),
        }));
    }
}
