//! A Value Change Dump (IEEE 1364), for waveform viewers.
//!
//! Each watched port of each watched cell, and each output of `[top]`, is a real signal.

use std::collections::{HashMap, HashSet};

use super::Watch;
use super::stream::{Format, Place, Record};
use crate::model::{CellIndex, Model, Region, SpaceInfo, Time, push_integer, push_number};

/// The header names every signal, and viewers struggle long before this.
const MOST_SIGNALS: u64 = 1 << 20;

/// The format. Signals are numbered in the order of the header.
pub struct Vcd {
    header: String,
    /// The checksum of the header without numbers after like names. A trace that was begun with
    /// that one has the same signals, so it can go on.
    unnumbered_checksum: u32,
    spaces: Vec<Signals>,
    /// For each `LinkPortId` that is an output.
    top_ports: Vec<Option<usize>>,
    time: Option<Time>,
}

/// Those of one space: for each port in turn, one for each cell.
struct Signals {
    first: usize,
    cells: Vec<CellIndex>,
}

impl Vcd {
    /// Fails if too much is watched.
    pub fn new(model: &Model, watch: &Watch) -> Result<Vcd, String> {
        let sizes = model.spaces().flat_map(|space| {
            watch
                .boxes(space)
                .iter()
                .map(move |it| it.shape().cell_count() * space.ports().len() as u64)
        });
        let wanted = sizes.fold(0, u64::saturating_add);
        if wanted > MOST_SIGNALS {
            let advice = "choose cells with --watch";
            return Err(format!(
                "a .vcd holds up to {MOST_SIGNALS} signals, not {wanted}: {advice}"
            ));
        }
        let mut header = Header::default();
        header.push("$version mads $end\n$timescale 1 us $end\n");
        header.open(&Identifier::plain("top".into()));
        let network = model.network();
        let outputs = network.outputs.iter().filter(|_| watch.has_top);
        let output_names = outputs.clone().map(|port| &*network.port_names[port.index()]);
        let names = identifiers(output_names.chain(model.spaces().map(|space| space.name())));
        let (output_names, space_names) = names.split_at(outputs.clone().count());
        let mut top_ports = vec![None; network.port_names.len()];
        for (port, name) in outputs.zip(output_names) {
            top_ports[port.index()] = Some(header.signals);
            header.declare(name);
        }
        let spaces = model.spaces().zip(space_names);
        let spaces =
            spaces.map(|(space, name)| header.space(space, name, watch.boxes(space))).collect();
        header.close();
        header.push("$enddefinitions $end\n");
        let unnumbered_checksum = header.unnumbered.finalize();
        Ok(Vcd { header: header.text, unnumbered_checksum, spaces, top_ports, time: None })
    }
}

#[derive(Default)]
struct Header {
    text: String,
    unnumbered: crc32fast::Hasher,
    signals: usize,
}

impl Header {
    fn push(&mut self, text: &str) {
        self.text += text;
        self.unnumbered.update(text.as_bytes());
    }

    /// Ends a declaration with its name.
    fn name(&mut self, name: &Identifier) {
        self.push(&name.stem);
        self.text.extend(name.number.map(|number| format!("_{number}")));
        self.push(" $end\n");
    }

    fn open(&mut self, name: &Identifier) {
        self.push("$scope module ");
        self.name(name);
    }

    fn close(&mut self) {
        self.push("$upscope $end\n");
    }

    fn declare(&mut self, name: &Identifier) {
        let code: String = code(self.signals).map(char::from).collect();
        self.push(&format!("$var real 64 {code} "));
        self.name(name);
        self.signals += 1;
    }

    fn space(&mut self, space: SpaceInfo, name: &Identifier, boxes: &[Region]) -> Signals {
        let mut cells = Vec::new();
        for (region, size) in boxes.iter().map(|region| (region, region.shape())) {
            cells.extend((0..size.cell_count()).filter_map(|place| {
                let mut position = size.position(CellIndex(place));
                position.iter_mut().zip(&region.low).for_each(|(at, low)| *at += low);
                space.cell_at(&position)
            }));
        }
        cells.sort_unstable();
        cells.dedup();
        let first = self.signals;
        if !cells.is_empty() {
            self.open(name);
            for port in &identifiers(space.ports()) {
                self.open(port);
                for &cell in &cells {
                    let coordinates =
                        space.position(cell).iter().map(|at| format!("_{at}")).collect::<String>();
                    self.declare(&Identifier::plain(format!("cell{coordinates}")));
                }
                self.close();
            }
            self.close();
        }
        Signals { first, cells }
    }
}

/// A name as every reader takes it.
struct Identifier {
    stem: String,
    /// It tells apart names with the same stem.
    number: Option<usize>,
}

impl Identifier {
    fn plain(stem: String) -> Identifier {
        Identifier { stem, number: None }
    }
}

/// Distinct identifiers for the names in a scope. A name that is one already has the first claim.
fn identifiers<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Identifier> {
    let names: Vec<_> = names.map(|name| (name, stem(name))).collect();
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_by_key(|&place| names[place].0 != names[place].1);
    let stems: HashSet<&str> = names.iter().map(|(_, stem)| &**stem).collect();
    let (mut last_numbers, mut numbers) = (HashMap::new(), vec![None; names.len()]);
    for place in order {
        let stem = &names[place].1;
        let is_free = |number: &usize| !stems.contains(&*format!("{stem}_{number}"));
        numbers[place] = last_numbers.get(stem).and_then(|last| (last + 1..).find(is_free));
        last_numbers.insert(stem, numbers[place].unwrap_or(1));
    }
    names.into_iter().zip(numbers).map(|((_, stem), number)| Identifier { stem, number }).collect()
}

/// The name with `_` for each character that an identifier cannot have.
fn stem(name: &str) -> String {
    let guard = (!name.starts_with(|c: char| c.is_ascii_alphabetic())).then_some('_');
    let plain = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    guard.into_iter().chain(plain).collect()
}

/// A signal's short name. It has neither `$` nor `#`, which start keywords and times.
fn code(signal: usize) -> impl Iterator<Item = u8> {
    const DIGITS: usize = (b'~' - b'%' + 1) as usize;
    let rests =
        std::iter::successors(Some(signal), |rest| Some(rest / DIGITS).filter(|&it| it > 0));
    rests.map(|rest| b'%' + (rest % DIGITS) as u8)
}

impl Format for Vcd {
    fn header(&self) -> &str {
        &self.header
    }

    fn append(&mut self, records: &[Record], text: &mut Vec<u8>) {
        for &Record { time, place, ref value } in records {
            let signal = match place {
                Place::Top(port) => self.top_ports[port.index()],
                Place::Cell(space, cell, port) => {
                    let Signals { first, cells } = &self.spaces[space.index()];
                    let place = cells.binary_search(&cell).ok();
                    place.map(|place| first + port.index() * cells.len() + place)
                }
            };
            let Some(signal) = signal else { continue };
            if self.time.replace(time) != Some(time) {
                text.push(b'#');
                push_integer(text, time.as_micros());
                text.push(b'\n');
            }
            text.push(b'r');
            match value.as_f64() {
                number if number.is_nan() => text.extend_from_slice(b"nan"),
                number => push_number(text, number),
            }
            text.push(b' ');
            text.extend(code(signal));
            text.push(b'\n');
        }
    }

    fn memo(&self) -> Vec<u8> {
        crc32fast::hash(self.header.as_bytes()).to_le_bytes().into()
    }

    fn go_on(&mut self, memo: &[u8]) -> Result<(), &'static str> {
        let is_same = memo == self.memo() || memo == self.unnumbered_checksum.to_le_bytes();
        if is_same { Ok(()) } else { Err("it was begun with another --watch") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn like_names_get_numbers_that_no_other_name_has() {
        let mut header = Header::default();
        let names = ["a-b", "a_b", "a_b_2", "a.b", "жар", "дым", "x", "x"];
        identifiers(names.into_iter()).iter().for_each(|name| header.name(name));
        assert_eq!(header.text.replace(" $end\n", " "), "a_b_3 a_b a_b_2 a_b_4 ____ _____2 x x_2 ");
        let unnumbered = names.map(|name| stem(name) + " $end\n").concat();
        assert_eq!(header.unnumbered.finalize(), crc32fast::hash(unnumbered.as_bytes()));
    }
}
