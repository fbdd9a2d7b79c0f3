//! Telling from the environment that an MPI launcher started this process.

/// The rank and size variables of Open MPI, MVAPICH, Hydra (MPICH, Intel MPI, Slurm's PMI-2) and
/// PMIx. Slurm's own are left out: `srun` sets them for independent tasks too.
const VARIABLES: [(&str, Option<&str>); 4] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("PMIX_RANK", None),
];

/// Evidence of an MPI launcher. Finding it needs no MPI library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Launcher {
    /// The environment variable that gave it away.
    pub variable: &'static str,
    /// The rank of this process.
    pub rank: crate::Rank,
    /// The number of ranks, if the launcher tells.
    pub size: Option<u32>,
}

impl Launcher {
    /// The launcher of this process, if it has one.
    pub fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    fn from_variables(lookup: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name| lookup(name)?.parse().ok();
        // PMIx tells no size, but `srun` does. Another launcher within Slurm's task inherits that
        // count, and shows by its namespace that the count is not its own.
        let slurm_tasks = || {
            let is_slurm = lookup("PMIX_NAMESPACE").is_none_or(|name| name.starts_with("slurm"));
            number("SLURM_STEP_NUM_TASKS").or_else(|| number("SLURM_NTASKS")).filter(|_| is_slurm)
        };
        VARIABLES.into_iter().find_map(|(variable, size)| {
            let rank = number(variable)?;
            let size = size.and_then(number).or_else(|| slurm_tasks().filter(|&size| rank < size));
            Some(Self { variable, rank: crate::Rank(rank), size })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detect(set: &[(&str, &str)]) -> Option<(u32, Option<u32>)> {
        let lookup = |name: &str| set.iter().find(|v| v.0 == name).map(|v| v.1.to_owned());
        Launcher::from_variables(lookup).map(|launcher| (launcher.rank.0, launcher.size))
    }

    #[test]
    fn launchers_are_told_from_batch_jobs() {
        assert_eq!(detect(&[("PMI_RANK", "2"), ("PMI_SIZE", "4")]), Some((2, Some(4))));
        assert_eq!(detect(&[("PMIX_RANK", "1")]), Some((1, None)));
        assert_eq!(detect(&[("SLURM_PROCID", "0"), ("SLURM_NTASKS", "8")]), None);
    }

    #[test]
    fn slurm_gives_the_size_that_pmix_does_not() {
        let (first, step) = (("PMIX_RANK", "0"), ("SLURM_STEP_NUM_TASKS", "1"));
        assert_eq!(detect(&[first, step, ("SLURM_NTASKS", "8")]), Some((0, Some(1))));
        assert_eq!(detect(&[first, ("SLURM_NTASKS", "8")]), Some((0, Some(8))));
        assert_eq!(
            detect(&[first, step, ("PMIX_NAMESPACE", "slurm.pmix.7.0")]),
            Some((0, Some(1)))
        );
        assert_eq!(detect(&[first, step, ("PMIX_NAMESPACE", "prterun-a@1")]), Some((0, None)));
        assert_eq!(detect(&[("PMIX_RANK", "3"), step]), Some((3, None)));
        assert_eq!(detect(&[("PMI_RANK", "0"), ("PMI_SIZE", "4"), step]), Some((0, Some(4))));
    }
}
