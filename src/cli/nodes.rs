//! The flags of a run on several nodes.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use super::error::CommandError;
use super::values;
use crate::engine::cluster::{Balance, Cancellation, ClusterOptions, Partition, Protocol, World};
use crate::run::read_partition;
use crate::{Model, Options};

const PROTOCOLS: [(&str, Protocol); 3] =
    [("ltw", Protocol::Ltw), ("glm", Protocol::Glm), ("cmb", Protocol::Cmb)];
const CANCELLATIONS: [(&str, Cancellation); 2] =
    [("aggressive", Cancellation::Aggressive), ("lazy", Cancellation::Lazy)];

#[derive(Args)]
#[command(next_help_heading = "Several nodes")]
pub struct NodeFlags {
    /// Share the model among N nodes in this process; under mpirun, each rank is a node
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub nodes: Option<NonZeroUsize>,
    /// How nodes keep in step: Time Warp, a lookahead manager, or null messages
    #[arg(long, value_name = "PROTOCOL", default_value = "ltw", value_parser = one_of(&PROTOCOLS))]
    pub sync: Protocol,
    /// Which node holds what: auto, rows, blocks, cyclic, or a CD++ partition file
    #[arg(short = 'P', long, value_name = "HOW", default_value = "auto", value_hint = ValueHint::FilePath)]
    pub partition: PathBuf,
    /// When Time Warp cancels the messages of rounds that it has undone
    #[arg(long, value_name = "WHEN", default_value = "aggressive", value_parser = one_of(&CANCELLATIONS))]
    pub cancellation: Cancellation,
    /// The rounds from one of Time Warp's save points to the next
    #[arg(long, value_name = "K", default_value_t = ClusterOptions::default().save_every)]
    pub save_every: NonZeroU32,
    /// The history at which a node waits for the others, such as 512MiB [default: none]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub memory_limit: Option<usize>,
    /// Move cells from busy nodes to idle ones, when the gain outweighs the move
    #[arg(long)]
    pub balance: bool,
}

fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let choose =
        |name: String| choices.iter().find(|choice| choice.0 == name).unwrap_or(&choices[0]).1;
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).map(choose)
}

impl NodeFlags {
    /// What --partition names, unless that is a way to cut.
    pub fn partition_file(&self) -> Option<&Path> {
        self.named_partition().is_none().then_some(&self.partition)
    }

    fn named_partition(&self) -> Option<Partition> {
        match self.partition.to_str()? {
            "auto" => Some(Partition::Automatic),
            "rows" => Some(Partition::Rows),
            "blocks" => Some(Partition::Blocks),
            "cyclic" => Some(Partition::Cyclic),
            _ => None,
        }
    }
    /// Completes the options of a run of this model.
    pub fn apply(
        &self,
        options: &mut Options,
        model: &Model,
        world: Option<&World>,
    ) -> Result<(), CommandError> {
        let ranks = world.map(|world| world.cluster().size());
        if let Some((nodes, ranks)) =
            self.nodes.zip(ranks).filter(|(nodes, ranks)| nodes.get() != *ranks)
        {
            return Err(CommandError::Usage(format!(
                "--nodes {nodes} does not suit {ranks} MPI ranks: each rank is a node"
            )));
        }
        let mut nodes = ranks.or(self.nodes.map(NonZeroUsize::get));
        let partition = match self.named_partition() {
            Some(partition) => partition,
            None if !self.partition.exists() => {
                let name = self.partition.display();
                return Err(CommandError::Usage(format!(
                    "--partition takes auto, rows, blocks, cyclic or a file, and there is no file `{name}`"
                )));
            }
            None => {
                let file = read_partition(&self.partition, model, nodes)?;
                nodes = nodes.or(Some(file.nodes()));
                Partition::File(file)
            }
        };
        let NodeFlags { sync: protocol, cancellation, save_every, memory_limit, .. } = *self;
        let balance = if self.balance { Balance::WhenItPays } else { Balance::Never };
        options.cluster =
            ClusterOptions { protocol, partition, cancellation, save_every, memory_limit, balance };
        if world.is_none() {
            options.nodes = nodes.and_then(NonZeroUsize::new).unwrap_or(NonZeroUsize::MIN);
        }
        Ok(options.check()?)
    }
}
