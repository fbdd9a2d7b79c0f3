//! The `mads` command, run as a user runs it.

mod cdpp;
mod check;
mod draw;
mod ensembles;
mod examples;
mod faults;
mod limits;
mod maps;
mod measures;
mod models;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(feature = "mpi")]
mod mpirun;
mod nodes;
mod output_files;
mod pictures;
#[cfg(unix)]
mod pipes;
mod places;
mod rasters;
mod scenarios;
#[cfg(unix)]
mod signals;
mod summary;
mod support;
mod terrain;
mod trace;
mod usage;
mod warnings;
