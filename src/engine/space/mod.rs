//! The engine of one cell space.
#![allow(dead_code, unused_variables, reason = "this build cannot run a cell space")]

use std::fmt;

use kernels::Simd;
use spe_sim::Pool;

use crate::model::{CellIndex, LinkPortId, Model, PortId, Round, SpaceId, Time, Value, VariableId};

pub(crate) struct SpaceSettings {
    pub seed: u64,
    pub tolerance: f64,
    pub quantum: Option<f64>,
    pub simd: Simd,
    pub host_cells: Option<usize>,
}

/// A cell shows a new value on a port.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellChange {
    /// The cell.
    pub cell: CellIndex,
    /// The port.
    pub port: PortId,
    /// What it shows.
    pub value: Value,
}

pub(crate) struct CellOutput {
    pub cell: CellIndex,
    pub port: LinkPortId,
    pub value: Value,
}

#[derive(Clone, Copy)]
pub(crate) enum LayerId {
    Port(PortId),
    Variable(VariableId),
}

pub(crate) struct SpaceCounters {
    pub transitions: u64,
    pub emissions: u64,
}

#[derive(Debug)]
pub(crate) struct SpaceError;

impl fmt::Display for SpaceError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("cell spaces are not part of this build")
    }
}

impl std::error::Error for SpaceError {}

pub(crate) struct Space;

#[rustfmt::skip]
impl Space {
    pub fn new(model: &Model, id: SpaceId, settings: &SpaceSettings, pool: &Pool) -> Result<Space, SpaceError> { Err(SpaceError) }
    pub fn next_due(&self) -> Option<Time> { None }
    pub fn collect(&mut self, now: Round, pool: &mut Pool, changes: Option<&mut dyn FnMut(&[CellChange])>, outputs: &mut Vec<CellOutput>) -> Result<(), SpaceError> { Err(SpaceError) }
    pub fn deliver(&mut self, cell: CellIndex, port: LinkPortId, value: Value) {}
    pub fn transition(&mut self, now: Round, pool: &mut Pool) -> Result<(), SpaceError> { Err(SpaceError) }
    pub fn value(&self, layer: LayerId, cell: CellIndex) -> Value { Value::Undefined }
    pub fn read(&self, layer: LayerId, first: CellIndex, out: &mut [f64]) {}
    pub fn counters(&self) -> SpaceCounters { SpaceCounters { transitions: 0, emissions: 0 } }
    pub fn warning(&self) -> Option<String> { None }
    pub fn explain(&self) -> String { String::new() }
    pub fn describe_busy_cell(&self, now: Round) -> Option<String> { None }
}
