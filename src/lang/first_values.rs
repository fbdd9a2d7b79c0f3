//! The keys that give cells their first values.

use std::convert::Infallible;
use std::sync::Arc;

use super::canvas::Canvas;
use super::cursor::Cursor;
use super::ground::Ground;
use super::initial_values::InitialValues;
use super::loader::Loader;
use super::rasters::{Rasters, Target};
use super::report::{Parsed, Problem};
use super::sections::Section;
use super::text_file::TextFile;
use super::value_file::Typos;
use super::{map_file, value_file};
use crate::model::{FirstValues, Layer, Numbers, Position, Region, Shape, Value};

const SPARE_VALUES: &str = "values past the last of `statevariables` are ignored";

/// The ports of a space. Those without a raster or a value of their own start alike.
pub(super) fn ports<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    ground: &Ground,
    names: &[&str],
    initial: &InitialValues<'_>,
    rasters: &mut Rasters<'_>,
) -> Vec<Layer> {
    let everywhere = initial.of(Target::Ports).unwrap_or_default();
    let base = (rasters.take(Target::Ports), everywhere);
    let common = Arc::new(painted(loader, section, ground, base));
    let layer = |&name: &&str| {
        let first = match (rasters.take(Target::Port(name)), initial.of(Target::Port(name))) {
            (None, None) => common.clone(),
            // What lights a fire on `out` must not change the terrain on other ports.
            (raster, value) if name == "out" => {
                Arc::new(painted(loader, section, ground, (raster, value.unwrap_or_default())))
            }
            (raster, value) => Arc::new(
                Canvas::with_raster(&ground.shape, raster, value.unwrap_or_default()).finish(),
            ),
        };
        Layer { name: name.to_owned(), first }
    };
    names.iter().map(layer).collect()
}

/// What the `initial…` keys make of a port.
fn painted<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    ground: &Ground,
    (raster, everywhere): (Option<Numbers>, Value),
) -> FirstValues {
    let (shape, has_raster) = (&ground.shape, raster.is_some());
    let mut canvas = Canvas::with_raster(shape, raster, everywhere);
    for (key, row) in [("initialrow", spaced_row as ReadRow), ("initialrowvalue", digit_row)] {
        for value in section.values(key) {
            let outcome = rows(loader, Cursor::new(value), shape, row, &mut canvas);
            loader.check(outcome);
        }
    }
    loader.with_file(section, "initialCellsValue", |file, report| {
        let spare = "only the first value of a line counts";
        value_file::read(
            file,
            ground,
            std::slice::from_mut(&mut canvas),
            spare,
            Typos::Refused,
            report,
        );
    });
    let (precision, selection) = (loader.precision(), loader.share.of(section.name));
    let name = section.values("initialMapValue").next().map(|at| loader.text.as_written(at));
    let read = |loader: &mut Loader<'a>| {
        let read = |file: &TextFile<'_>, report: &mut _| {
            map_file::read(file, shape, &selection, precision, report)
        };
        Ok::<_, Infallible>(loader.with_file(section, "initialMapValue", read).flatten())
    };
    let Ok(Some(map)) = loader.cached(|| format!("map {:?}", (name, shape)), read) else {
        return canvas.finish();
    };
    let painting = ["initialrow", "initialrowvalue", "initialcellsvalue"].into_iter();
    let painting = || painting.clone().chain(has_raster.then_some("raster"));
    if let Some(entry) = section.entries.iter().find(|it| painting().any(|key| key == it.key)) {
        let key = loader.text.as_written(entry.key);
        let message = format_args!("`initialMapValue` replaces all that `{key}` gives");
        loader.warning(Problem::new(entry.key, message));
    }
    map
}

pub(super) fn variables<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    ground: &Ground,
    names: &[&str],
    initial: &InitialValues<'_>,
    rasters: &mut Rasters<'_>,
) -> Vec<Layer> {
    let mut values = Vec::new();
    for mut cursor in section.values("statevalues").map(Cursor::new) {
        while !cursor.is_done() && values.len() < names.len() {
            let value = loader.check(cursor.value()).unwrap_or_default();
            values.push(loader.precision().value(value));
        }
        if !cursor.is_done() {
            loader.warning(Problem::new(cursor.rest(), SPARE_VALUES));
        }
    }
    values.resize(names.len(), Value::Undefined);
    let canvas = |(&name, value): (&&str, Value)| {
        let target = Target::Variable(name);
        Canvas::with_raster(
            &ground.shape,
            rasters.take(target),
            initial.of(target).unwrap_or(value),
        )
    };
    let mut canvases: Vec<_> = names.iter().zip(values).map(canvas).collect();
    let typos = if loader.options.cdpp_numbers { Typos::AsInCdpp } else { Typos::Refused };
    loader.with_file(section, "initialVariablesValue", |file, report| {
        value_file::read(file, ground, &mut canvases, SPARE_VALUES, typos, report);
    });
    let layer = |(&name, canvas): (&&str, Canvas<'_>)| Layer {
        name: name.to_owned(),
        first: Arc::new(canvas.finish()),
    };
    names.iter().zip(canvases).map(layer).collect()
}

struct Row<'a> {
    values: Vec<Value>,
    /// The first character that is neither a digit nor `?`, where each stands for a cell.
    sign_read_as_undefined: Option<&'a str>,
}

/// Reads the values of a row that is this many cells wide.
type ReadRow = for<'a> fn(&mut Cursor<'a>, usize) -> Parsed<'a, Row<'a>>;

/// `1.5 ? 3`. A full row ends with its line.
fn spaced_row<'a>(cursor: &mut Cursor<'a>, width: usize) -> Parsed<'a, Row<'a>> {
    let mut values = Vec::new();
    while !cursor.is_done() {
        let start = *cursor;
        values.push(cursor.value()?);
        if values.len() >= width && cursor.starts_line(start) {
            break;
        }
    }
    Ok(Row { values, sign_read_as_undefined: None })
}

/// `0012?0`.
fn digit_row<'a>(cursor: &mut Cursor<'a>, _width: usize) -> Parsed<'a, Row<'a>> {
    let value = |digit: char| digit.to_digit(10).map_or(f64::NAN, f64::from).into();
    let word = cursor.word();
    let sign_read_as_undefined = word.matches(|c: char| !c.is_ascii_digit() && c != '?').next();
    Ok(Row { values: word.chars().map(value).collect(), sign_read_as_undefined })
}

/// Any number of rows, each its number and then its values.
fn rows<'a>(
    loader: &mut Loader<'a>,
    mut cursor: Cursor<'a>,
    shape: &Shape,
    read_row: ReadRow,
    canvas: &mut Canvas<'_>,
) -> Parsed<'a, ()> {
    let (height, width) = match shape.0[..] {
        [width] => (1, width),
        [height, width] => (height, width),
        _ => {
            let problem = Problem::new(cursor.word(), "only a flat space has rows");
            return Err(problem.help("give the values in a file, with `initialCellsValue`"));
        }
    };
    while !cursor.is_done() {
        let start = cursor;
        let row = cursor.count("the number of a row")?;
        let Row { values, sign_read_as_undefined } = read_row(&mut cursor, width as usize)?;
        let (at, count) = (cursor.since(start), values.len());
        if !(0..height).contains(&row) {
            loader.warning(Problem::new(at, format_args!("row {row} lies outside the space")));
            continue;
        }
        if let Some(sign) = sign_read_as_undefined {
            let problem = Problem::new(sign, format_args!("`{sign}` is no digit, and gives `?`"));
            loader.warning(problem.help("`initialrow` takes any numbers, with spaces between"));
        } else if count as i64 != width {
            let message = format_args!("the row has {count} values for {width} cells");
            loader.warning(Problem::new(at, message));
        }
        for (column, value) in (0..width).zip(values) {
            let cell = Position::from_slice(&[row, column][2 - shape.0.len()..]);
            canvas.paint(Region { low: cell.clone(), high: cell }, loader.precision().value(value));
        }
    }
    Ok(())
}
