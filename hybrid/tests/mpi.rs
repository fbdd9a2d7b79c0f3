//! Real MPI on this machine's loopback. Each test has `mpirun` start this program as the ranks.

#[path = "protocols/exercises.rs"]
mod exercises;
#[allow(dead_code)]
#[path = "protocols/support.rs"]
mod support;

use mads_hybrid::{Cluster, Launcher, Mpi};
use std::process::Command;

const SHARED_MEMORY: &str = "self,vader";
const TCP: &str = "self,tcp";

/// Runs `work` if this is a rank, and otherwise starts ranks that run the calling test.
fn on_ranks(size: u32, transports: &str, work: fn(Cluster)) {
    if let Some(launcher) = Launcher::detect() {
        let cluster = Cluster::new(Mpi::initialize().unwrap());
        assert_eq!((launcher.rank, launcher.size), (cluster.rank(), Some(size)));
        return work(cluster);
    }
    let output = Command::new("mpirun")
        .args([
            "--allow-run-as-root",
            "--oversubscribe",
            "--timeout",
            "300",
            "-n",
            &size.to_string(),
        ])
        .args(["--mca", "oob_tcp_if_include", "lo", "--mca", "btl_tcp_if_include", "lo"])
        .args(["--mca", "pml", "ob1", "--mca", "btl", transports])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap()])
        .output()
        .expect("Open MPI's mpirun is on the PATH");
    let said = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{said}");
    assert_eq!(said.matches("1 passed").count(), size as usize, "{said}");
}

fn everything(mut cluster: Cluster) {
    exercises::collectives(&mut cluster);
    exercises::protocols(&mut cluster);
    cluster.finish().unwrap();
}

#[test]
fn two_ranks_over_shared_memory() {
    on_ranks(2, SHARED_MEMORY, everything);
}

#[test]
fn four_ranks_over_shared_memory() {
    on_ranks(4, SHARED_MEMORY, everything);
}

#[test]
fn three_ranks_over_tcp() {
    on_ranks(3, TCP, everything);
}

#[test]
fn a_failure_over_shared_memory() {
    on_ranks(3, SHARED_MEMORY, exercises::failure);
}

#[test]
fn a_failure_over_tcp() {
    on_ranks(3, TCP, exercises::failure);
}

#[test]
fn a_packet_of_several_bulk_pieces() {
    on_ranks(2, SHARED_MEMORY, |mut cluster| {
        let bytes = b"seven b".repeat(5 << 20);
        assert!(cluster.broadcast(bytes.clone()).unwrap() == bytes);
        cluster.finish().unwrap();
    });
}
