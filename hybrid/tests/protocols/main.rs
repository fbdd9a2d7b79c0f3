//! Every protocol gives the sequential result, under the simulator and over channels.

mod bounds;
mod channels;
mod contract;
mod exercises;
mod schedules;
mod support;
