//! A compiled program as text, for `mads check --explain`.

use std::fmt::{self, Write};

use kernels::small::Kind;

use super::{Compiled, Delay, Flag, Output, Source};
use crate::engine::space::diagnostics::Coordinates;
use crate::engine::space::plan::{Field, FieldId, Format, Plan, PlaneId, ProgramKey, Schema};
use crate::engine::space::state::Side;
use crate::model::Position;

impl Compiled {
    pub fn list(
        &self,
        plan: &Plan,
        schema: &Schema,
        key: &ProgramKey,
        out: &mut String,
    ) -> fmt::Result {
        let names = Names { plan, schema };
        write!(out, "{}: [{}]", plan.spec().name, plan.rules[key.section].name)?;
        for (axis, coordinate) in plan.rules.layer_axes.iter().zip(&key.layer) {
            write!(out, ", where cellpos({axis}) = {coordinate}")?;
        }
        writeln!(out, "{}", if key.has_input { ", for an input" } else { "" })?;
        let held = |kind| if kind == Kind::Small { "byte" } else { "double" };
        for spec in [Side::Shown, Side::Own].into_iter().flat_map(|side| schema.planes(side)) {
            if let Format::Coded(codebook) = &spec.format
                && !codebook.is_whole()
            {
                let name =
                    names.plane(spec.field.side(), schema.field(spec.field).planes[spec.place]);
                writeln!(out, "  the bytes of {name} number its values {:?}", codebook.values())?;
            }
        }
        for (&(id, kind), (source, offset)) in self.program.inputs().iter().zip(&self.inputs) {
            writeln!(out, "  in{}: {} ({})", id.0, names.input(*source, offset), held(kind))?;
        }
        for (&(id, kind), &output) in self.program.outputs().iter().zip(&self.outputs) {
            writeln!(out, "  out{}: {} ({})", id.0, names.output(output), held(kind))?;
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
    plan: &'a Plan,
    schema: &'a Schema,
}

impl Names<'_> {
    fn plane(&self, side: Side, plane: PlaneId) -> String {
        let (plan, spec) = (self.plan, &self.schema.planes(side)[plane.0]);
        let name = match spec.field {
            FieldId::Port(port) => format!("~{}", plan.spec().ports[port.index()].name),
            FieldId::Variable(variable) => {
                format!("${}", plan.rules.variables[variable.index()].name)
            }
            FieldId::Input(port) => format!("portValue({})", plan.network.port_names[port.index()]),
            FieldId::ThisInput => "portValue(thisPort)".into(),
        };
        match spec.place {
            0 => name,
            Field::LENGTH => format!("length of {name}"),
            place => format!("{name}!{}", place - 1),
        }
    }

    fn input(&self, source: Source, offset: &Position) -> String {
        match source {
            Source::Plane(Side::Shown, plane) => {
                let own = self.plan.lattice.shape.region().low;
                let offset = if offset.is_empty() { &own } else { offset };
                format!("{} {}", Coordinates(offset), self.plane(Side::Shown, plane))
            }
            Source::Plane(Side::Next, plane) => {
                format!("last computed {}", self.plane(Side::Next, plane))
            }
            Source::Plane(side, plane) => self.plane(side, plane),
            Source::Coordinate(axis) => format!("cellpos({axis})"),
            Source::Series(series) => self.plan.spec().series[series.index()].name.clone(),
            Source::CellIndex => "the cell's index".into(),
        }
    }

    fn output(&self, output: Output) -> String {
        match output {
            Output::Plane(side, plane) => self.plane(side, plane),
            Output::Delay => "the delay".into(),
            Output::FiredRule => "which rule fired".into(),
            Output::FiredDelay => "the delay of that rule".into(),
            Output::FaultSite => "which fault".into(),
            Output::Sent(send, _) => format!("the value of send {send}"),
        }
    }

    fn flag(&self, flag: Flag) -> String {
        match flag {
            Flag::Overflow(side, plane) => {
                format!(
                    "{} gets a value that has no byte; the rules are then compiled again",
                    self.plane(side, plane)
                )
            }
            Flag::Watched => "the cell is watched".into(),
            Flag::Dormant => {
                "no neighbour can change the cell, until it emits or has an input".into()
            }
            Flag::Steady => "no series or tick can change the cell, until a neighbour emits".into(),
            Flag::Warned(id) => format!("warn: {}", self.plan.spec().warnings[id.index()].text),
            Flag::Fault => "a fault".into(),
            Flag::Undecided => "no rule holds, and nothing changes".into(),
            Flag::Sent(send, port) => {
                format!("send {send} on {}", self.plan.network.port_names[port.index()])
            }
            Flag::Changed(port) => {
                format!("~{} changes", self.plan.spec().ports[port.index()].name)
            }
            Flag::Delay(Delay::Computed) => "the delay is computed".into(),
            Flag::Delay(Delay::Fixed(delay)) => {
                format!("the delay is {} ms", delay.as_millis_f64())
            }
            Flag::Emits => "the cell emits".into(),
            Flag::Irregular => "the step does not stand".into(),
        }
    }
}
