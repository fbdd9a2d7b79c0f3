//! Lines for expressions. Each node is computed once in a region, when it is first needed.

mod bytes;
mod masks;
mod needs;
mod reals;
mod totals;

use foldhash::{HashMap, HashSet};
use needs::Needs;

use super::form::{Column, Drawn, Op, Operand, Place, Routine, Type};
use super::lines::{Line, Lines, Region, RegionId, Work};
use crate::divisor::Divisor;
use crate::graph::{FlagId, Graph, Mask, Node, NodeId, Site, Width};
use crate::random::Distribution;

/// Taller nodes are computed from the bottom up, so that recursion goes no deeper than this.
const TALL: u32 = 32;

/// An [effect](super::Effect), with its value as the column holds it.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Write { output: NodeId, value: NodeId },
    Raise(FlagId, Mask),
}

impl Action {
    pub fn root(&self) -> NodeId {
        match *self {
            Action::Write { value, .. } => value,
            Action::Raise(_, mask) => mask.node,
        }
    }

    pub fn output(&self) -> Option<NodeId> {
        if let Action::Write { output, .. } = *self { Some(output) } else { None }
    }
}

pub(super) struct Emitter<'a> {
    pub graph: &'a Graph,
    lines: Lines,
    /// The summed [weight](Op::weight) of the lines.
    pub weight: usize,
    /// The regions that enclose the next line, each with the length of `known_in_order` at its start.
    open: Vec<(RegionId, usize)>,
    /// The result of each node that every way to this point has computed.
    known: Vec<Option<Operand>>,
    known_in_order: Vec<NodeId>,
    /// How often each node is used, leaving rare steps aside.
    uses: Vec<u32>,
    needs: Needs,
    /// Of masks that are all lanes but those of another, that other.
    complements: HashMap<Operand, Operand>,
}

impl<'a> Emitter<'a> {
    pub fn new(graph: &'a Graph, mut roots: Vec<NodeId>) -> Self {
        let mut uses = vec![0; graph.len()];
        while let Some(id) = roots.pop() {
            uses[id.0 as usize] += 1;
            if uses[id.0 as usize] == 1 {
                roots.extend(graph.node(id).operands());
            }
        }
        let root = Region { parent: RegionId::ROOT, mask: Operand::LIVE, share: 1.0 };
        Emitter {
            graph,
            lines: Lines { lines: Vec::new(), regions: vec![root], locals: 0 },
            weight: 0,
            open: vec![(RegionId::ROOT, 0)],
            known: vec![None; graph.len()],
            known_in_order: Vec::new(),
            uses,
            needs: Needs::default(),
            complements: HashMap::default(),
        }
    }

    pub fn finish(mut self) -> Lines {
        self.lines.drop_dead();
        self.lines
    }

    fn region(&self) -> RegionId {
        self.open[self.open.len() - 1].0
    }

    /// The lanes in which every value of the present region must be right.
    fn region_mask(&self) -> Operand {
        self.lines.regions[self.region().0].mask
    }

    /// Starts a region that such a share of the enclosing one's blocks enter. Returns a depth to
    /// [leave](Self::leave) to.
    pub fn enter(&mut self, mask: Operand, share: f32) -> usize {
        let parent = self.region();
        let share = share * self.lines.regions[parent.0].share;
        self.lines.regions.push(Region { parent, mask, share });
        self.open.push((RegionId(self.lines.regions.len() - 1), self.known_in_order.len()));
        self.open.len() - 1
    }

    pub fn leave(&mut self, depth: usize) {
        for node in self.known_in_order.drain(self.open[depth].1..) {
            self.known[node.0 as usize] = None;
        }
        self.open.truncate(depth);
    }

    /// Forgets the values that are right only in some of the live lanes.
    pub fn forget_partial(&mut self) {
        for &node in self.known_in_order.iter().filter(|&&node| self.graph.facts(node).is_partial) {
            self.known[node.0 as usize] = None;
        }
    }

    /// Whether the node can be an operand with no more work.
    pub fn is_ready(&self, node: NodeId) -> bool {
        self.known[node.0 as usize].is_some()
            || self.graph.facts(node).height == 0 && self.graph.node(node).cost() == 0
    }

    /// Whether it still needs something that is computed by lane.
    pub fn is_partial(&self, node: NodeId) -> bool {
        self.graph.facts(node).is_partial && !self.is_ready(node)
    }

    /// Makes a node ready.
    pub fn compute(&mut self, node: NodeId, lanes: Operand) {
        self.for_lanes(lanes, &[node], &[], |out| {
            out.compute_tall(vec![node]);
            out.value(node)
        });
    }

    /// Where the terms are all true. It is right in the given lanes.
    pub fn condition(&mut self, terms: &[Mask], lanes: Operand) -> Operand {
        self.for_lanes(lanes, &[], terms, |out| {
            out.compute_tall(terms.iter().map(|term| term.node).collect());
            out.all(terms, Operand::TRUE)
        })
    }

    /// No action sees what another writes.
    pub fn act(&mut self, actions: &[Action], lanes: Operand, is_exclusive: bool) {
        let roots: Vec<NodeId> = actions.iter().map(Action::root).collect();
        let last_reads = self.last_reads(&roots);
        self.for_lanes(lanes, &roots, &[], |out| {
            for (place, action) in actions.iter().enumerate() {
                out.compute_tall(vec![action.root()]);
                match *action {
                    Action::Raise(flag, mask) => {
                        let raised = out.restrict(mask, lanes);
                        out.push(
                            Op::Raise,
                            Operand::column(Type::Mask, Column::Flag(flag.0)),
                            &[raised],
                        );
                    }
                    Action::Write { output, value } => {
                        let (to, value) = (out.column(output), out.value(value));
                        if last_reads.get(&output).is_some_and(|&last| last > place) {
                            out.value(output);
                        }
                        out.push(Op::Write, to, &[lanes, value]).is_exclusive = is_exclusive;
                    }
                }
            }
        });
    }

    /// For each node below the roots, the place of the last root that needs it.
    fn last_reads(&self, roots: &[NodeId]) -> HashMap<NodeId, usize> {
        let (mut last, mut nodes) = (HashMap::default(), Vec::new());
        for (place, &root) in roots.iter().enumerate().rev() {
            nodes.push(root);
            while let Some(id) = nodes.pop() {
                last.entry(id).or_insert_with(|| {
                    if !self.is_ready(id) {
                        nodes.extend(self.graph.node(id).operands());
                    }
                    place
                });
            }
        }
        last
    }

    fn compute_tall(&mut self, roots: Vec<NodeId>) {
        for node in self.wanted(roots, |node| self.graph.facts(node).height >= TALL) {
            self.value(node);
        }
    }

    /// The nodes from these down that pass a test and are not ready, in ascending order.
    fn wanted(&self, mut nodes: Vec<NodeId>, test: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let mut seen = HashSet::default();
        while let Some(id) = nodes.pop() {
            if test(id) && !self.is_ready(id) && seen.insert(id) {
                nodes.extend(self.graph.node(id).operands());
            }
        }
        let mut nodes = Vec::from_iter(seen);
        nodes.sort_unstable();
        nodes
    }

    /// Runs `emit`, which computes the roots and the conjunction of the terms for some lanes.
    fn for_lanes<T>(
        &mut self,
        lanes: Operand,
        roots: &[NodeId],
        terms: &[Mask],
        emit: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let all: Vec<NodeId> =
            roots.iter().copied().chain(terms.iter().map(|term| term.node)).collect();
        let partial = self.wanted(all, |node| self.graph.facts(node).is_partial);
        self.needs = self.assign_needs(lanes, roots, terms, &partial);
        let result = emit(self);
        for node in partial {
            if !self.needs.has_all_lanes(node) {
                self.known[node.0 as usize] = None;
            }
        }
        result
    }

    fn push(&mut self, op: Op, to: Operand, args: &[Operand]) -> &mut Line {
        self.weight += op.weight();
        self.push_work(Work::Op(op), to, args.to_vec())
    }

    fn push_work(&mut self, work: Work, to: Operand, args: Vec<Operand>) -> &mut Line {
        let (line, region) = (self.lines.lines.len(), self.region());
        self.lines.lines.push(Line { work, to, args, region, is_exclusive: false });
        &mut self.lines.lines[line]
    }

    fn fresh(&mut self, ty: Type) -> Operand {
        self.lines.locals += 1;
        Operand { ty, place: Place::Local(self.lines.locals as u32 - 1) }
    }

    fn op(&mut self, op: Op, ty: Type, args: &[Operand]) -> Operand {
        let to = self.fresh(ty);
        self.push(op, to, args);
        to
    }

    fn call(&mut self, routine: Routine, ty: Type, need: Operand, args: &[Operand]) -> Operand {
        let to = self.fresh(ty);
        self.push_work(Work::Routine(routine), to, [&[need], args].concat());
        to
    }

    /// Calls a routine in just the lanes that need the node.
    fn by_lane(&mut self, id: NodeId, routine: Routine, ty: Type, args: &[NodeId]) -> Operand {
        let args: Vec<Operand> = args.iter().map(|&arg| self.value(arg)).collect();
        let need = self.need(id);
        self.call(routine, ty, need, &args)
    }

    fn draw(&mut self, id: NodeId, site: Site, drawn: Drawn, ty: Type, args: &[NodeId]) -> Operand {
        self.by_lane(id, Routine::Draw(site.number, drawn), ty, &[&[site.cells.0], args].concat())
    }

    /// The column of an output.
    fn column(&self, output: NodeId) -> Operand {
        match *self.graph.node(output) {
            Node::Output(id, kind) => Operand::column(kind.into(), Column::Output(id.0)),
            _ => panic!("only an output can be written"),
        }
    }

    fn value(&mut self, id: NodeId) -> Operand {
        if let Some(known) = self.known[id.0 as usize] {
            return known;
        }
        let value = self.compute_node(id);
        if self.graph.node(id).cost() > 0 || value.local().is_some() {
            self.known[id.0 as usize] = Some(value);
            self.known_in_order.push(id);
        }
        value
    }

    /// The taller operand is computed first, so that fewer values wait in registers.
    fn values<const N: usize>(&mut self, ids: [NodeId; N]) -> [Operand; N] {
        if let Some(&tallest) = ids.iter().rev().max_by_key(|&&id| self.graph.facts(id).height) {
            self.value(tallest);
        }
        ids.map(|id| self.value(id))
    }

    fn compute_node(&mut self, id: NodeId) -> Operand {
        let divisor = |value| Divisor::new(value).expect("the graph has checked its divisors");
        let ids =
            |numbers: &[crate::graph::Num]| Vec::from_iter(numbers.iter().map(|number| number.0));
        match *self.graph.node(id) {
            Node::Input(input, kind) => Operand::column(kind.into(), Column::Input(input.0)),
            // A copy, which no later write changes.
            Node::Output(_, kind) => self.op(Op::Copy, kind.into(), &[self.column(id)]),
            Node::Constant(bits) => Operand::real(f64::from_bits(bits)),
            Node::Time => Operand { ty: Type::Real, place: Place::Time },
            Node::Decode(coded) => self.decode(coded),
            Node::Signed(word) => self.signed(word),
            Node::Unary(operation, a) => {
                let args = self.values([a.0]);
                self.op(Op::Unary(operation), Type::Real, &args)
            }
            Node::Binary(operation, a, b) => {
                let args = self.values([a.0, b.0]);
                self.op(Op::Binary(operation), Type::Real, &args)
            }
            Node::Quotient(a, bits) => {
                let args = self.values([a.0]);
                self.op(Op::Quotient(divisor(f64::from_bits(bits))), Type::Real, &args)
            }
            Node::Remainder(a, whole) => {
                let args = [self.region_mask(), self.value(a.0)];
                self.op(Op::Remainder(divisor(whole.into())), Type::Real, &args)
            }
            Node::Select(mask, set, clear) => self.select(mask, [set.0, clear.0]),
            Node::Call(function, ref args) => {
                self.by_lane(id, Routine::Function(function), Type::Real, &ids(args))
            }
            Node::Draw(Distribution::Random, site, _) => {
                self.draw(id, site, Drawn::Unit, Type::Real, &[])
            }
            Node::Draw(distribution, site, ref args) => {
                self.draw(id, site, Drawn::Sample(distribution), Type::Real, &ids(args))
            }
            Node::Code(code) => Operand::integer(Width::Byte, code.into()),
            Node::Lookup(codes) => self.lookup_node(codes),
            Node::Choose(mask, set, clear) => self.select(mask, [set.0, clear.0]),
            Node::Narrow(a) => {
                let args = self.values([a.0]);
                self.op(Op::Narrow, Type::Byte, &args)
            }
            Node::Search(a, ref codebook) => {
                self.by_lane(id, Routine::Search(codebook.clone()), Type::Byte, &[a.0])
            }
            Node::Total(width, step, ref terms) => self.total(width, step, terms),
            Node::Rank(site, ref limits) => {
                let limits = limits.iter().map(|&bits| f64::from_bits(bits)).collect();
                self.draw(id, site, Drawn::Rank(limits), Type::Byte, &[])
            }
            Node::Reaches(site, limit) => {
                let drawn = Drawn::Reaches(self.entries(limit.table));
                self.draw(id, site, drawn, Type::Byte, &[limit.source.0])
            }
            Node::Test(ref test) => self.test(test, true, Operand::TRUE),
        }
    }

    /// The mask comes last, since there are few registers for masks.
    fn select(&mut self, mask: Mask, arms: [NodeId; 2]) -> Operand {
        let [set, clear] = self.values(arms);
        let mask = self.restrict(mask, Operand::TRUE);
        let args = self.complement(mask).map_or([mask, set, clear], |mask| [mask, clear, set]);
        self.op(Op::Select, set.ty, &args)
    }
}
