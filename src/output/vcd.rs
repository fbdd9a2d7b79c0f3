//! A Value Change Dump (IEEE 1364), for waveform viewers.
//!
//! Each watched port of each watched cell, and each output of `[top]`, is a real signal.

use std::fmt::Write;

use super::Watch;
use super::stream::{Format, Place, Record};
use super::text::{push_integer, push_number};
use crate::model::{CellIndex, Model, Region, SpaceInfo, Time};

/// The header names every signal, and viewers struggle long before this.
const MOST_SIGNALS: u64 = 1 << 20;

/// The format. Signals are numbered in the order of the header.
pub struct Vcd {
    header: String,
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
        let (network, mut header) = (model.network(), Header::default());
        header.text += "$version mads $end\n$timescale 1 us $end\n";
        header.open("top");
        let mut top_ports = vec![None; network.port_names.len()];
        for port in network.outputs.iter().filter(|_| watch.has_top) {
            top_ports[port.index()] = Some(header.signals);
            header.declare(&network.port_names[port.index()]);
        }
        let spaces = model.spaces().map(|space| header.space(space, watch.boxes(space))).collect();
        header.close();
        Ok(Vcd { header: header.text + "$enddefinitions $end\n", spaces, top_ports, time: None })
    }
}

/// Writing to a string cannot fail.
#[derive(Default)]
struct Header {
    text: String,
    signals: usize,
}

impl Header {
    fn open(&mut self, name: &str) {
        let _ = writeln!(self.text, "$scope module {} $end", identifier(name));
    }

    fn close(&mut self) {
        self.text += "$upscope $end\n";
    }

    fn declare(&mut self, name: &str) {
        let code: String = code(self.signals).map(char::from).collect();
        let _ = writeln!(self.text, "$var real 64 {code} {} $end", identifier(name));
        self.signals += 1;
    }

    fn space(&mut self, space: SpaceInfo, boxes: &[Region]) -> Signals {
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
            self.open(space.name());
            for port in space.ports() {
                self.open(port);
                for &cell in &cells {
                    let coordinates =
                        space.position(cell).iter().map(|at| format!("_{at}")).collect::<String>();
                    self.declare(&format!("cell{coordinates}"));
                }
                self.close();
            }
            self.close();
        }
        Signals { first, cells }
    }
}

/// A name as every reader takes it.
fn identifier(name: &str) -> String {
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
        if memo == self.memo() { Ok(()) } else { Err("it was begun with another --watch") }
    }
}
