//! Starts the command under Open MPI, on this machine's loopback.

use std::process::{Child, Command, Stdio};

use crate::support::{Folder, Outcome};

pub const SHARED_MEMORY: &str = "self,vader";
pub const TCP: &str = "self,tcp";

/// Starts ranks that each run a line of the shell, in which `$MADS` is the command and `$RANK`
/// their number.
pub fn start(folder: &Folder, ranks: u32, transports: &str, line: &str) -> Child {
    let mut mpirun = Command::new("mpirun");
    mpirun.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]);
    mpirun.args(["--mca", "oob_tcp_if_include", "lo", "--mca", "btl_tcp_if_include", "lo"]);
    mpirun.args(["--mca", "btl", transports, "--timeout", "300", "-n", &ranks.to_string()]);
    mpirun.args(["sh", "-c", &format!("RANK=$OMPI_COMM_WORLD_RANK; {line}")]);
    mpirun.env("MADS", env!("CARGO_BIN_EXE_mads")).current_dir(folder.path(""));
    // Launchers that start together race to make a common folder.
    mpirun.env("OMPI_MCA_orte_tmpdir_base", folder.path(""));
    mpirun.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    mpirun.spawn().expect("Open MPI's mpirun is on the PATH")
}

pub fn run(folder: &Folder, ranks: u32, transports: &str, arguments: &str) -> Outcome {
    let line = format!("exec \"$MADS\" {arguments}");
    start(folder, ranks, transports, &line).wait_with_output().unwrap().into()
}
