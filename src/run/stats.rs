//! A run's summary as the JSON of `--stats`, and as the facts of a report.

use serde_json::json;

use super::outcome::{Ending, Summary};
use crate::engine::Execution;
use crate::engine::cluster::NodeReport;
use crate::output::{Facts, with_commas};

impl Summary {
    /// For `--stats`. Keys may be added, but none is renamed or removed.
    pub(super) fn json(&self) -> serde_json::Value {
        let counts = &self.statistics;
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "model": self.model.to_string_lossy(),
            "seed": self.seed,
            "runs": self.runs.unwrap_or(1),
            "stop": match self.ending {
                Ending::Idle => "idle",
                Ending::Until => "until",
                Ending::Condition => "condition",
                Ending::Cancelled => "interrupted",
            },
            "time_ms": self.time.as_millis_f64(),
            "rounds": counts.rounds,
            "transitions": counts.transitions(),
            "cell_transitions": counts.cell_transitions,
            "cell_emissions": counts.cell_emissions,
            "internal_transitions": counts.internal_transitions,
            "external_transitions": counts.external_transitions,
            "confluent_transitions": counts.confluent_transitions,
            "deliveries": counts.deliveries,
            "threads": counts.threads,
            "nodes": self.nodes.iter().map(node_json).collect::<Vec<_>>(),
            "execution": self.execution.as_ref().map(execution_json),
            "simd": counts.simd.name(),
            "load_seconds": self.loading.as_secs_f64(),
            "run_seconds": self.running.as_secs_f64(),
            "transitions_per_second": self.rate().round(),
        })
    }

    /// For `--report`. They leave out the machine and its clock, so that a run has one report.
    pub(super) fn facts(&self) -> Facts {
        let counts = &self.statistics;
        let reason = match self.ending {
            Ending::Idle => "nothing more was due",
            Ending::Until => "at the stop time",
            Ending::Condition => "the stop condition held",
            Ending::Cancelled => "interrupted",
        };
        Facts {
            title: self
                .model
                .file_name()
                .unwrap_or("model".as_ref())
                .to_string_lossy()
                .into_owned(),
            statistics: vec![
                ("Simulated time", self.time.to_string()),
                ("Ended", reason.into()),
                ("Rounds", with_commas(counts.rounds)),
                ("Transitions", with_commas(counts.transitions())),
                ("Emissions of cells", with_commas(counts.cell_emissions)),
                ("Values over links", with_commas(counts.deliveries)),
                ("Seed", self.seed.to_string()),
                ("Simulator", concat!("mads ", env!("CARGO_PKG_VERSION")).into()),
            ],
        }
    }
}

fn execution_json(execution: &Execution) -> serde_json::Value {
    json!({
        "batched_rounds": execution.batched_rounds,
        "patch_rounds": execution.patch_rounds,
        "patch_visits": execution.patch_visits,
        "shared_windows": execution.shared_windows,
        "shared_rounds": execution.shared_rounds,
        "conflicts": execution.conflicts,
        "shared_seconds": execution.shared_time.as_secs_f64(),
    })
}

fn node_json(
    NodeReport { cells, atomics, threads, protocol, moves, cells_taken_over, .. }: &NodeReport,
) -> serde_json::Value {
    json!({
        "cells": cells,
        "atomics": atomics,
        "threads": threads,
        "moves": moves,
        "cells_taken_over": cells_taken_over,
        "events_committed": protocol.events_committed,
        "events_undone": protocol.events_undone,
        "steps_committed": protocol.steps_committed,
        "steps_undone": protocol.steps_undone,
        "steps_coasted": protocol.steps_coasted,
        "primary_rollbacks": protocol.primary_rollbacks,
        "secondary_rollbacks": protocol.secondary_rollbacks,
        "messages": protocol.messages,
        "anti_messages": protocol.anti_messages,
        "lazy_hits": protocol.lazy_hits,
        "lazy_misses": protocol.lazy_misses,
        "states_saved": protocol.states_saved,
        "null_messages": protocol.null_messages,
        "gvt_rounds": protocol.gvt_rounds,
        "fossil_seconds": protocol.fossil_time.as_secs_f64(),
        "waiting_seconds": protocol.waiting_time.as_secs_f64(),
        "packets_sent": protocol.packets_sent,
        "bytes_sent": protocol.bytes_sent,
        "peak_history_bytes": protocol.peak_history,
    })
}
