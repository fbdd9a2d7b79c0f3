//! The two files that CD++ writes: its log of messages, and the outputs of `[top]`.

use super::stream::{Format, Place, Record};
use super::text::{
    CellText, FixedFormat, TimeText, push_clock, push_millisecond_fraction, push_padded,
};
use crate::model::{CellIndex, Network, SpaceId, Time};

/// The output (`Y`) messages of a CD++ log, which are all that its viewers read.
///
/// CD++ numbers its processors. Here `[top]` is 0, and each space is followed by its cells.
pub struct Log {
    numbers: FixedFormat,
    time: TimeText,
    spaces: Vec<SpaceFields>,
    /// For each `LinkPortId`, all that stands between the time and the value.
    top_ports: Vec<String>,
    corner: Corner,
}

/// CD-WebViewer takes the size of the space from the last cell logged at time 0. So if other
/// cells change after the last one at that time, the last one's latest line is repeated.
struct Corner {
    cell: Option<(SpaceId, CellIndex)>,
    line: Vec<u8>,
    is_buried: bool,
}

struct SpaceFields {
    cells: CellText,
    first_processor: u64,
    /// For each port, all that stands between the cell's processor and the value.
    ports: Vec<String>,
    line_end: String,
}

impl Log {
    /// The format for one model.
    pub fn new(network: &Network, numbers: FixedFormat) -> Log {
        let mut next_processor = 1;
        let spaces = network.spaces.iter().map(|space| {
            let processor = next_processor;
            next_processor += 1 + space.shape.cell_count();
            let neighbor_ports =
                space.ports[1..].iter().map(|it| format!(") / out_{} / ", it.name));
            SpaceFields {
                cells: CellText::new(&space.name, &space.shape),
                first_processor: processor + 1,
                ports: [") / out / ".to_owned()].into_iter().chain(neighbor_ports).collect(),
                line_end: format!(" / {}({processor:02})\n", space.name),
            }
        });
        let last_cell = network.spaces.last().map(|space| {
            (SpaceId(network.spaces.len() as u32 - 1), CellIndex(space.shape.cell_count() - 1))
        });
        Log {
            corner: Corner { cell: last_cell, line: Vec::new(), is_buried: false },
            numbers,
            time: TimeText::default(),
            spaces: spaces.collect(),
            top_ports: network.port_names.iter().map(|it| format!("top(00) / {it} / ")).collect(),
        }
    }
}

impl Format for Log {
    fn append(&mut self, records: &[Record], text: &mut Vec<u8>) {
        for &Record { time, place, ref value } in records {
            if time > Time::ZERO && std::mem::take(&mut self.corner.is_buried) {
                text.extend_from_slice(&self.corner.line);
            }
            let start = text.len();
            text.extend_from_slice(self.time.get(time, |text| {
                text.extend_from_slice(b"0 / L / Y / ");
                push_clock(text, time);
                text.extend_from_slice(b":0");
                push_millisecond_fraction(text, time);
                text.extend_from_slice(b" / ");
            }));
            let (port, line_end) = match place {
                Place::Cell(space, cell, port) => {
                    let space = &mut self.spaces[space.index()];
                    space.cells.push(text, cell);
                    text.push(b'(');
                    push_padded(text, space.first_processor + cell.0, 2);
                    (&space.ports[port.index()], space.line_end.as_str())
                }
                Place::Top(port) => (&self.top_ports[port.index()], " / Root\n"),
            };
            text.extend_from_slice(port.as_bytes());
            self.numbers.push(text, value);
            text.extend_from_slice(line_end.as_bytes());
            if let (Time::ZERO, Place::Cell(space, cell, _)) = (time, place) {
                self.corner.is_buried = self.corner.cell != Some((space, cell));
                if !self.corner.is_buried {
                    text[start..].clone_into(&mut self.corner.line);
                }
            }
        }
    }

    fn memo(&self) -> Vec<u8> {
        if self.corner.is_buried { self.corner.line.clone() } else { Vec::new() }
    }

    fn go_on(&mut self, memo: &[u8]) -> Result<(), &'static str> {
        (self.corner.line, self.corner.is_buried) = (memo.into(), !memo.is_empty());
        Ok(())
    }
}

/// The outputs of `[top]`, as lines `hh:mm:ss:ms port value`.
pub struct TopOutputs {
    numbers: FixedFormat,
    ports: Vec<String>,
}

impl TopOutputs {
    /// The format for one model.
    pub fn new(network: &Network, numbers: FixedFormat) -> TopOutputs {
        let ports = network.port_names.iter().map(|port| format!(" {port} ")).collect();
        TopOutputs { numbers, ports }
    }
}

impl Format for TopOutputs {
    fn has_cells(&self) -> bool {
        false
    }

    fn append(&mut self, records: &[Record], text: &mut Vec<u8>) {
        for record in records {
            if let Place::Top(port) = record.place {
                push_clock(text, record.time);
                text.extend_from_slice(self.ports[port.index()].as_bytes());
                self.numbers.push(text, &record.value);
                text.push(b'\n');
            }
        }
    }
}
