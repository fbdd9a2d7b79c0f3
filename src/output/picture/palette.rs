//! CD++'s colour files, `.pal`, in both their forms.

use std::path::Path;

use crate::lang::{LoadError, TextFile};
use crate::model::parse_number;

/// Red, green and blue.
pub type Rgb = [u8; 3];

/// What is left of a picture's 256 colours beside those of its text and background.
pub const MAX_CLASSES: usize = 232;

/// A colour for each range of values.
#[derive(Clone, Debug, PartialEq)]
pub struct Palette {
    /// In the file's order.
    pub(super) classes: Vec<Class>,
}

/// Pictures hold values in single precision, so the bounds are rounded likewise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Class {
    pub low: f32,
    pub high: f32,
    pub colour: Rgb,
}

/// A part of the file's text, and what is wrong there.
type Fault<'a> = (&'a str, String);

impl Palette {
    /// Reads lines `[0;1] 255 0 0`; or `VALIDSAVEDFILE`, lines `255,0,0`, and as many `0,1`.
    pub fn load(path: &Path) -> Result<Palette, LoadError> {
        let file = TextFile::read(path)?;
        Palette::parse(file.lines()).map_err(|(at, cause)| file.error(at, cause))
    }

    fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Palette, Fault<'a>> {
        let mut lines = lines.peekable();
        let first = lines.peek().copied().unwrap_or("");
        let classes = match lines.next_if(|line| line.eq_ignore_ascii_case("validsavedfile")) {
            Some(_) => listed(lines)?,
            // Files that were joined without a line end have two classes on a line.
            None => {
                lines.flat_map(split_before_brackets).map(bracketed).collect::<Result<_, _>>()?
            }
        };
        match classes.len() {
            0 => Err((first, "the palette has no colours".into())),
            1..=MAX_CLASSES => Ok(Palette { classes }),
            count => {
                Err((first, format!("the palette has {count} colours: the limit is {MAX_CLASSES}")))
            }
        }
    }

    /// The first class that holds the value. A shared bound belongs to the class that it begins.
    pub(super) fn class_of(&self, value: f32) -> Option<usize> {
        let within = |class: &Class| class.low == value || (class.low..class.high).contains(&value);
        let at_end = || self.classes.iter().position(|class| class.high == value);
        self.classes.iter().position(within).or_else(at_end)
    }
}

fn split_before_brackets(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let next = line.char_indices().skip(1).find(|&(_, letter)| letter == '[');
        let part;
        (part, line) = line.split_at(next.map_or(line.len(), |(at, _)| at));
        (!part.is_empty()).then_some(part)
    })
}

fn bracketed(line: &str) -> Result<Class, Fault<'_>> {
    let parts = line.strip_prefix('[').and_then(|rest| rest.split_once(']'));
    let Some(((low, high), colour)) =
        parts.and_then(|(range, it)| Some((range.split_once(';')?, it)))
    else {
        return Err((line, "expected a line such as `[0;1] 255 0 0`".into()));
    };
    Class::new(low, high, parse_colour(colour.trim())?)
}

fn listed<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Vec<Class>, Fault<'a>> {
    let (mut colours, mut classes) = (Vec::new(), Vec::new());
    for line in lines {
        match (&line.split(',').collect::<Vec<_>>()[..], colours.get(classes.len())) {
            ([_, _, _], _) if classes.is_empty() => colours.push((line, parse_colour(line)?)),
            ([low, high], Some(&(_, colour))) => classes.push(Class::new(low, high, colour)?),
            ([_, _], None) => return Err((line, "this range has no colour".into())),
            _ => {
                return Err((
                    line,
                    "expected colours such as `255,0,0`, then ranges such as `0,1`".into(),
                ));
            }
        }
    }
    match colours.get(classes.len()) {
        Some(&(line, _)) => Err((line, "this colour has no range".into())),
        None => Ok(classes),
    }
}

impl Class {
    fn new<'a>(from: &'a str, to: &'a str, colour: Rgb) -> Result<Class, Fault<'a>> {
        let bound = |text: &'a str| match parse_number(text.trim()) {
            Ok(number) if number.is_nan() => Err((text, "a bound must be a number".to_owned())),
            Ok(number) => Ok(number as f32),
            Err(error) => Err((text, error.to_string())),
        };
        let (from, to) = (bound(from)?, bound(to)?);
        Ok(Class { low: from.min(to), high: from.max(to), colour })
    }
}

fn parse_colour(text: &str) -> Result<Rgb, Fault<'_>> {
    let parts = text.split([' ', '\t', ',']).filter(|part| !part.is_empty());
    let parts = parts.map(|part| part.parse::<u8>().ok()).collect::<Option<Vec<_>>>();
    let colour = parts.and_then(|parts| parts.try_into().ok());
    colour.ok_or_else(|| (text, "a colour is three whole numbers from 0 to 255".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Palette, Fault<'_>> {
        Palette::parse(text.lines())
    }

    #[test]
    fn both_forms_give_the_same_palette() {
        let listed = parse("ValidSavedFile\n1,2,3\n4,5,6\n-1.0,0.5\n0.5,2.0\n").unwrap();
        assert_eq!(listed.classes[1], Class { low: 0.5, high: 2.0, colour: [4, 5, 6] });
        assert_eq!(parse("[ -1; 0.5 ] 1 2 3\n[2E0;0.5]\t4, 5, 6").unwrap(), listed);
        assert_eq!(parse("[-1;0.5] 1 2 3[0.5;2] 4 5 6").unwrap(), listed);
    }

    #[test]
    fn a_shared_bound_belongs_to_the_class_that_it_begins() {
        let palette = parse("[0;1] 0 0 0\n[1;1] 0 0 0\n[1;2] 0 0 0").unwrap();
        let classes = [-0.1, 0.0, 1.0, 1.5, 2.0, 2.1].map(|value| palette.class_of(value));
        assert_eq!(classes, [None, Some(0), Some(1), Some(2), Some(2), None]);
    }

    #[test]
    fn faults_point_at_their_text() {
        for (text, at, cause) in [
            ("[0;1] 1 2 3\n[1;2] 1 2 256", "1 2 256", "from 0 to 255"),
            ("[0;1x] 1 2 3", "1x", "not a number"),
            ("[0;1,5] 1 2 3", "1,5", "ambiguous"),
            ("0;1 1 2 3", "0;1 1 2 3", "expected a line"),
            ("VALIDSAVEDFILE\n1,2,3\n4,5,6\n0,1", "4,5,6", "no range"),
            ("VALIDSAVEDFILE\n1,2,3\n0,1\n1,2", "1,2", "no colour"),
            ("", "", "no colours"),
        ] {
            let fault = parse(text).unwrap_err();
            assert!(fault.0 == at && fault.1.contains(cause), "{text:?} gave {fault:?}");
        }
    }
}
