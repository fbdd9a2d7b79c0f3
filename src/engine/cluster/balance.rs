//! On the first node: when cells should move, and where to.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::layout::{LEAST_BAND, band_axis};
use crate::model::Network;

/// A move must promise to cut the busiest node's work to this share, or less.
const WORTHWHILE: f64 = 0.8;
/// More than a partition starts with: a load that came to need a move is likely to be narrow.
const BANDS_PER_NODE: usize = 4;
/// An emission that crosses a border costs about as much as this many that do not.
const COST_OF_A_BORDER: u64 = 4;
/// What a move is taken to cost for each cell of a node, until one has been timed.
const FIRST_COST_PER_CELL: Duration = Duration::from_nanos(10);
/// The time from one look at the load to the next, in multiples of the cost of a move. It grows
/// from the first to the second, so that a load that no move mends wastes little.
const PATIENCE: (u32, u32) = (3, 50);
/// Each look stops all nodes for a moment, which cheap moves must not make frequent.
const LEAST_COST: Duration = Duration::from_millis(5);

/// Whether cells move from busy nodes to idle ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Balance {
    /// They stay where the partition puts them.
    #[default]
    Never,
    /// When the gain outweighs the move.
    WhenItPays,
    /// As often as they can, which tests the moving.
    Always,
}

/// For each space, one node's work at each coordinate of the axis of bands.
pub(super) type Activity = Vec<Vec<(i64, u64)>>;

/// A space as bands: where each starts, and its node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Deal {
    pub space: u32,
    pub bands: Vec<(i64, u32)>,
}

pub(super) struct Balancer {
    is_restless: bool,
    cost: Duration,
    /// How long the nodes have run since the last look, and how long until the next.
    ran: Duration,
    interval: Duration,
}

impl Balancer {
    /// For nodes of which none holds more than so many cells.
    pub fn new(balance: Balance, cells: u64) -> Option<Balancer> {
        let cost = FIRST_COST_PER_CELL.mul_f64(cells as f64).max(LEAST_COST);
        (balance != Balance::Never).then(|| Balancer {
            is_restless: balance == Balance::Always,
            cost,
            ran: Duration::ZERO,
            interval: cost * PATIENCE.0,
        })
    }

    /// When a run that starts now should pause for a look.
    pub fn next_look(&self) -> Instant {
        let left = if self.is_restless { Duration::ZERO } else { self.interval };
        Instant::now() + left.saturating_sub(self.ran)
    }

    /// Returns whether it is time for a look.
    pub fn note_run(&mut self, took: Duration) -> bool {
        self.ran += took;
        self.is_restless || self.ran >= self.interval
    }

    pub fn note_move(&mut self, took: Duration) {
        // The next will cost more, if activity has spread over cells that were all alike.
        self.cost = (2 * took).max(LEAST_COST);
        self.interval = self.interval.max(self.cost * PATIENCE.0);
    }

    /// The spaces to deal anew, if that would have saved more since the last look than it costs.
    pub fn look(&mut self, network: &Network, nodes: &[Activity]) -> Vec<Deal> {
        let ran = std::mem::take(&mut self.ran);
        self.interval = self.interval.mul_f64(1.5).min(self.cost * PATIENCE.1);

        let loads = nodes.iter().map(|node| node.iter().flatten().map(|row| row.1).sum::<u64>());
        let (busiest, total) = (loads.clone().max().unwrap_or(0), loads.sum());
        let (mut dealer, mut deals) = (Dealer::new(nodes.len(), total), Vec::new());
        for (space, spec) in (0..).zip(&network.spaces) {
            let rows = nodes.iter().flat_map(|node| &node[space as usize]);
            if rows.clone().next().is_some() {
                let length = spec.shape.0[band_axis(&spec.shape, nodes.len() as i64)];
                let mut work = vec![0; length as usize];
                rows.for_each(|&(at, count)| work[at as usize] += count);
                deals.push(Deal { space, bands: dealer.deal(&work) });
            }
        }
        let share = dealer.busiest() as f64 / busiest.max(1) as f64;
        let pays = share <= WORTHWHILE && ran.mul_f64(1.0 - share) > self.cost;
        if pays || self.is_restless { deals } else { Vec::new() }
    }
}

/// Deals bands to the nodes in turn, and ends one early when its node has a fair share of the
/// work. Rows where nothing happened are dealt too, so that a front that enters them is shared
/// without another move.
struct Dealer {
    fair: u64,
    loads: Vec<u64>,
    /// For each node, its work next to another's rows.
    borders: Vec<u64>,
    turn: usize,
}

impl Dealer {
    fn new(nodes: usize, total: u64) -> Dealer {
        let (loads, borders) = (vec![0; nodes], vec![0; nodes]);
        Dealer { fair: total.div_ceil(nodes as u64), loads, borders, turn: 0 }
    }

    fn deal(&mut self, rows: &[u64]) -> Vec<(i64, u32)> {
        let nodes = self.loads.len();
        let width = ((rows.len() / nodes / BANDS_PER_NODE) as i64).max(LEAST_BAND);
        let (mut bands, mut start) = (Vec::new(), 0);
        for (row, &work) in (0..).zip(rows) {
            let first = self.turn + usize::from(row - start >= width);
            let has_room = |&node: &usize| work == 0 || self.loads[node] + work / 2 < self.fair;
            let in_turn = (first..first + nodes).map(|node| node % nodes);
            let idlest = || in_turn.clone().min_by_key(|&node| self.loads[node]);
            let node = in_turn.clone().find(has_room).or_else(idlest).unwrap_or(0);
            if node != self.turn && row > 0 {
                self.borders[self.turn] += rows[row as usize - 1];
                self.borders[node] += work;
            }
            if node != self.turn || row == 0 {
                bands.push((row, node as u32));
                (self.turn, start) = (node, row);
            }
            self.loads[node] += work;
        }
        bands
    }

    fn busiest(&self) -> u64 {
        let costs = self.loads.iter().zip(&self.borders);
        costs.map(|(load, border)| load + COST_OF_A_BORDER * border).max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;

    /// The bands for two nodes that each hold half of 512 rows, and worked for a time in some.
    fn look(busy: std::ops::Range<i64>, ran: Duration) -> Vec<(i64, u32)> {
        let model = "[top] components : s\n[s]\ntype : cell dim : (512,64) neighbors : (0,0)
             initialvalue : 0 localtransition : r\n[r]\nrule : 1 1 {t}";
        let half = |rows: std::ops::Range<i64>| {
            vec![rows.filter(|row| busy.contains(row)).map(|row| (row, 100)).collect()]
        };
        let mut balancer = Balancer::new(Balance::WhenItPays, 256 * 64).unwrap();
        balancer.note_run(ran);
        let deals =
            balancer.look(Model::parse(model).unwrap().network(), &[half(0..256), half(256..512)]);
        deals.into_iter().flat_map(|deal| deal.bands).collect()
    }

    #[test]
    fn a_hot_spot_is_halved_and_idle_rows_are_dealt_in_turn() {
        let bands = look(0..30, Duration::from_secs(1));
        assert_eq!(bands[..4], [(0, 0), (15, 1), (79, 0), (143, 1)]);
        assert_eq!(bands.last(), Some(&(463, 0)));
    }

    #[test]
    fn nothing_moves_unless_the_gain_outweighs_the_move() {
        let long = Duration::from_secs(1);
        assert_eq!(look(0..512, long), [], "the load is even");
        assert_eq!(look(0..490, long), [], "it is nearly even");
        assert_eq!(look(0..4, long), [], "all the work would be at a border");
        assert_eq!(look(0..0, long), [], "there is no work");
        assert_eq!(look(0..30, LEAST_COST), [], "there was too little");
    }
}
