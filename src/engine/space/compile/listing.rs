//! A compiled program as text, for `mads check --explain`.

use std::fmt::{self, Write};

use kernels::small::Kind;

use super::{Column, Compiled, Context, Delay, Flag, Recipe, Source};
use crate::engine::space::fault::Coordinates;
use crate::engine::space::schema::{Field, PlaneId};
use crate::engine::space::state::AnyPlane;

impl Compiled {
    pub fn list(
        &self,
        context: &Context,
        recipe: &Recipe,
        link_ports: &[String],
        out: &mut String,
    ) -> fmt::Result {
        let names = Names { context, link_ports };
        write!(out, "{}: [{}]", context.space.name, context.book.chapters[recipe.chapter.0].name)?;
        for (axis, coordinate) in context.book.layer_axes.iter().zip(&recipe.layer) {
            write!(out, ", where cellpos({axis}) = {coordinate}")?;
        }
        if let Some(port) = recipe.this_port {
            write!(out, ", for an input on {}", link_ports[port.index()])?;
        }
        writeln!(out)?;
        let held = |kind| if kind == Kind::Small { "byte" } else { "double" };
        for (&(id, kind), &source) in self.program.inputs().iter().zip(&self.sources) {
            writeln!(out, "  in{}: {} ({})", id.0, names.source(source), held(kind))?;
        }
        for (&(id, kind), &column) in self.program.outputs().iter().zip(&self.columns) {
            writeln!(out, "  out{}: {} ({})", id.0, names.column(column), held(kind))?;
        }
        for (id, &flag) in self.program.flags().iter().zip(&self.flags) {
            writeln!(out, "  flag{}: {}", id.0, names.flag(flag))?;
        }
        if let [only] = self.delays[..] {
            writeln!(out, "  always: {}", names.flag(Flag::Delay(only)))?;
        }
        writeln!(out, "{}", self.program)
    }
}

struct Names<'a> {
    context: &'a Context<'a>,
    link_ports: &'a [String],
}

impl Names<'_> {
    fn plane(&self, plane: AnyPlane) -> String {
        let Context { space, book, schema, .. } = self.context;
        let name_in = |plane: PlaneId, (field, name): (&Field, String)| {
            Some(match field.planes.iter().position(|&other| other == plane)? {
                0 => name,
                Field::LENGTH => format!("length of {name}"),
                place => format!("{name}!{}", place - 1),
            })
        };
        let name = match plane {
            AnyPlane::Port(plane) => {
                let names = space.ports.iter().map(|port| format!("~{}", port.name));
                schema.ports.iter().zip(names).find_map(|field| name_in(plane, field))
            }
            AnyPlane::Own(plane) => {
                let names = book.variables.iter().map(|variable| format!("${}", variable.name));
                let inputs = schema.inputs.iter().map(|(port, field)| {
                    (field, format!("portValue({})", self.link_ports[port.index()]))
                });
                schema
                    .variables
                    .iter()
                    .zip(names)
                    .chain(inputs)
                    .find_map(|field| name_in(plane, field))
            }
        };
        name.unwrap_or_default()
    }

    fn source(&self, source: Source) -> String {
        let grid = self.context.grid;
        match source {
            Source::Shown(plane, distance) => {
                let offset =
                    grid.offsets.iter().flatten().find(|offset| grid.distance(offset) == distance);
                let offset = offset.cloned().unwrap_or_else(|| grid.shape.region().low);
                format!("{} {}", Coordinates(&offset), self.plane(AnyPlane::Port(plane)))
            }
            Source::Next(plane) => format!("last computed {}", self.plane(AnyPlane::Port(plane))),
            Source::Own(plane) => self.plane(AnyPlane::Own(plane)),
            Source::Coordinate(axis) => format!("cellpos({axis})"),
            Source::CellIndex => "the cell's index".into(),
        }
    }

    fn column(&self, column: Column) -> String {
        match column {
            Column::Plane(plane) => self.plane(plane),
            Column::Delay => "the delay".into(),
            Column::FiredRule => "which rule fired".into(),
            Column::FiredDelay => "the delay of that rule".into(),
            Column::FaultSite => "which fault".into(),
            Column::Sent(send, _) => format!("the value of send {send}"),
        }
    }

    fn flag(&self, flag: Flag) -> String {
        match flag {
            Flag::Overflow(plane) => {
                format!("{} needs doubles; the rules are then compiled again", self.plane(plane))
            }
            Flag::Watched => "the cell is watched".into(),
            Flag::Dormant => {
                "no neighbour can change the cell, until it emits or has an input".into()
            }
            Flag::Fault => "a fault".into(),
            Flag::Undecided => "no rule holds, and nothing changes".into(),
            Flag::Sent(send, port) => format!("send {send} on {}", self.link_ports[port.index()]),
            Flag::Changed(port) => {
                format!("~{} changes", self.context.space.ports[port.index()].name)
            }
            Flag::Delay(Delay::Computed) => "the delay is computed".into(),
            Flag::Delay(Delay::Fixed(delay)) => {
                format!("the delay is {} ms", delay.as_millis_f64())
            }
        }
    }
}
