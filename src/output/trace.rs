//! The trace: a CSV row for each change of a cell, and for each output of `[top]`.

use super::stream::{Format, Place, Record};
use super::text::{CellText, TimeText, csv_field, push_millisecond_fraction, push_tuple};
use crate::model::{Network, Value, push_integer, push_number};

/// The format `time_ms,model,cell,port,value`.
pub struct CsvTrace {
    time: TimeText,
    spaces: Vec<SpaceColumns>,
    /// For each `LinkPortId`, all that stands between the time and the value.
    top_ports: Vec<String>,
}

struct SpaceColumns {
    cells: CellText,
    /// For each port, all that stands between the cell and the value.
    ports: Vec<String>,
}

impl CsvTrace {
    /// The format for one model.
    pub fn new(network: &Network) -> CsvTrace {
        let spaces = network.spaces.iter().map(|space| SpaceColumns {
            cells: CellText::new(&format!(",{},\"", csv_field(&space.name)), &space.shape),
            ports: space
                .ports
                .iter()
                .map(|port| format!("\",{},", csv_field(&port.name)))
                .collect(),
        });
        let top_ports = network.port_names.iter().map(|port| format!(",top,,{},", csv_field(port)));
        CsvTrace {
            time: TimeText::default(),
            spaces: spaces.collect(),
            top_ports: top_ports.collect(),
        }
    }
}

impl Format for CsvTrace {
    fn header(&self) -> &str {
        "time_ms,model,cell,port,value\n"
    }

    fn append(&mut self, records: &[Record], text: &mut Vec<u8>) {
        for &Record { time, place, ref value } in records {
            text.extend_from_slice(self.time.get(time, |text| {
                push_integer(text, time.as_micros() / 1000);
                push_millisecond_fraction(text, time);
            }));
            let port = match place {
                Place::Cell(space, cell, port) => {
                    let space = &mut self.spaces[space.index()];
                    space.cells.push(text, cell);
                    &space.ports[port.index()]
                }
                Place::Top(port) => &self.top_ports[port.index()],
            };
            text.extend_from_slice(port.as_bytes());
            if let Value::Tuple(items) = value {
                text.push(b'"');
                push_tuple(text, items, push_number);
                text.push(b'"');
            } else {
                push_number(text, value.as_f64());
            }
            text.push(b'\n');
        }
    }
}
