//! The `raster` key: whole layers from GIS files, which must all cover the same ground.

pub(super) mod file;

use std::fmt::Display;

use super::cursor::{Cursor, is_name_part};
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::sections::Section;
use crate::model::{Georeference, Numbers, Shape};
use crate::raster::Raster;

/// What a raster gives first values to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target<'a> {
    /// Every port that has no raster of its own.
    Ports,
    Port(&'a str),
    Variable(&'a str),
}

impl<'a> Target<'a> {
    /// A name is a port's, or else a variable's; `$` makes it a variable's.
    pub fn named(word: &'a str, ports: &[&str], variables: &[&str]) -> Parsed<'a, Target<'a>> {
        let bare = word.strip_prefix('$').unwrap_or(word);
        if ports.contains(&word) {
            Ok(Target::Port(word))
        } else if variables.contains(&bare) {
            Ok(Target::Variable(bare))
        } else {
            Err(Problem::new(word, format_args!("there is no port or variable `{word}`"))
                .suggest(bare, ports.iter().chain(variables).copied()))
        }
    }
}

/// `[NAME] FILE [band N]`.
struct Entry<'a> {
    target: Target<'a>,
    file: &'a str,
    band: Option<u64>,
}

/// The rasters of a space that could be read, and that agree with each other.
#[derive(Default)]
pub(super) struct Rasters<'a> {
    list: Vec<(Entry<'a>, Raster)>,
}

impl<'a> Rasters<'a> {
    pub fn read(
        loader: &mut Loader<'a>,
        section: &Section<'a>,
        dim: Option<&Shape>,
        ports: &[&'a str],
        variables: &[&'a str],
    ) -> Rasters<'a> {
        let (mut rasters, selection) = (Rasters::default(), loader.share.of(section.name));
        for mut cursor in section.values("raster").map(Cursor::new) {
            loop {
                let added = entry(&mut cursor, ports, variables).and_then(|entry| {
                    let name = loader.text.as_written(entry.file);
                    let key = || format!("{:?}", (name, entry.band, dim));
                    loader
                        .cached(key, |loader| file::load(loader, &entry, dim, &selection))?
                        .map_or(Ok(()), |raster| rasters.add(loader, entry, raster))
                });
                loader.check(added);
                if cursor.is_done() {
                    break;
                }
            }
        }
        rasters
    }

    fn add(&mut self, loader: &mut Loader<'a>, entry: Entry<'a>, raster: Raster) -> Parsed<'a, ()> {
        let name = loader.text.as_written(entry.file);
        for (other_entry, other) in &self.list {
            let other_name = loader.text.as_written(other_entry.file);
            let differ = |ours: &dyn Display, theirs: &dyn Display| {
                let message = format_args!("`{name}` has {ours}, but `{other_name}` has {theirs}");
                let help =
                    "`gdalwarp` with the same -t_srs, -te and -tr brings rasters to one grid";
                Problem::new(entry.file, message).help(help)
            };
            if other_entry.target == entry.target {
                let message = format_args!("`{other_name}` gives these values already");
                return Err(Problem::new(entry.file, message)
                    .help("`raster : NAME FILE` fills one port or variable"));
            } else if !fits(&raster.shape, &other.shape) {
                return Err(differ(&size(&raster.shape), &size(&other.shape)));
            } else if let (Some(ours), Some(theirs)) = (&raster.georeference, &other.georeference) {
                let contradicts = ours.projection.contradicts(&theirs.projection);
                let is_sure = !raster.is_projection_inferred && !other.is_projection_inferred;
                if !ours.agrees_with(theirs, raster.shape.0[0], raster.shape.0[1])
                    || (contradicts && is_sure)
                {
                    return Err(differ(ours, theirs));
                } else if contradicts {
                    loader.warning(differ(ours, theirs));
                }
            }
        }
        self.list.push((entry, raster));
        Ok(())
    }

    /// The size of the space, given what `dim` says.
    pub fn shape(&self, loader: &Loader<'a>, dim: Option<Shape>) -> Parsed<'a, Option<Shape>> {
        match (dim, self.list.first()) {
            (Some(dim), Some((entry, raster))) if !fits(&dim, &raster.shape) => {
                let name = loader.text.as_written(entry.file);
                let (ours, theirs) = (size(&raster.shape), size(&dim));
                let message = format_args!("`{name}` has {ours}, but the space has {theirs}");
                Err(Problem::new(entry.file, message)
                    .help("without `dim`, a space takes the size of its rasters"))
            }
            (dim, first) => Ok(dim.or_else(|| first.map(|first| first.1.shape.clone()))),
        }
    }

    /// That of the first raster that names its projection, or else of the first that has one.
    pub fn georeference(&self) -> Option<Georeference> {
        let all = self.list.iter().filter_map(|(_, raster)| raster.georeference.as_ref());
        all.min_by_key(|it| (it.projection.is_unknown(), !it.projection.has_keys())).cloned()
    }

    /// Hands over the values for a target, if it has any.
    pub fn take(&mut self, target: Target<'_>) -> Option<Numbers> {
        let place = self.list.iter().position(|(entry, _)| entry.target == target)?;
        Some(self.list.remove(place).1.values)
    }
}

/// A line of cells is written as a single row.
fn fits(a: &Shape, b: &Shape) -> bool {
    match (&a.0[..], &b.0[..]) {
        ([length], [1, width]) | ([1, width], [length]) => length == width,
        _ => a == b,
    }
}

fn size(shape: &Shape) -> String {
    match &shape.0[..] {
        [rows, columns] => format!("{rows} rows and {columns} columns"),
        lengths => {
            let lengths: Vec<_> = lengths.iter().map(i64::to_string).collect();
            format!("the size ({})", lengths.join(","))
        }
    }
}

/// Always passes the entry's line.
fn entry<'a>(
    cursor: &mut Cursor<'a>,
    ports: &[&'a str],
    variables: &[&'a str],
) -> Parsed<'a, Entry<'a>> {
    let mut ahead = *cursor;
    let word = ahead.word();
    let bare = word.strip_prefix('$').unwrap_or(word);
    let is_name = !ahead.is_done() && bare.chars().all(is_name_part);
    if is_name {
        *cursor = ahead;
    }
    let line = cursor.take_until(|c| c == '\n').trim_ascii_end();
    let target = match word {
        "" => return Err(cursor.expected("the name of a file")),
        _ if !is_name => Target::Ports,
        _ => Target::named(word, ports, variables).map_err(|problem| {
            problem.help("list it in `neighborports` or `statevariables`, or quote the file's name")
        })?,
    };
    let (file, band) = split_band(line);
    Ok(Entry { target, file, band })
}

/// The parts of `FILE [band N]`.
pub(super) fn split_band(text: &str) -> (&str, Option<u64>) {
    let with_band = text.rsplit_once([' ', '\t']).and_then(|(before, number)| {
        let (file, keyword) = before.trim_ascii_end().rsplit_once([' ', '\t'])?;
        Some((
            file.trim_ascii_end(),
            number.parse().ok().filter(|_| keyword.eq_ignore_ascii_case("band"))?,
        ))
    });
    with_band.map_or((text, None), |(file, band)| (file, Some(band)))
}
