//! Many numbers reduced to one, in their order. Each reduction passes over `?`.

use super::{Binary, GRAINS_IN_ONE, Graph, Mask, Num};

impl Graph {
    /// Their sum, which is 0 of none.
    pub fn sum(&mut self, numbers: &[Num]) -> Num {
        let zero = self.constant(0.0);
        let term = |&number: &Num| {
            let undefined = self.undefined(number);
            self.select(undefined, zero, number)
        };
        let mut terms = Vec::from_iter(numbers.iter().map(term));
        terms.retain(|&term| term != zero);
        // Each partial sum of bytes lists its terms, so a long chain of them would be quadratic.
        if terms.iter().all(|&term| self.adds_exactly(term)) {
            return self.in_pairs(&terms, &Graph::add).unwrap_or(zero);
        }
        terms.into_iter().reduce(|sum, term| self.add(sum, term)).unwrap_or(zero)
    }

    /// Whether no sum of such numbers is rounded, in whatever order they are added.
    fn adds_exactly(&mut self, number: Num) -> bool {
        let is_short = |value: &f64| {
            let grains = value * GRAINS_IN_ONE;
            grains.fract() == 0.0 && grains.abs() <= f64::from(u32::MAX)
        };
        self.numbers(number).is_some_and(|values| values.iter().all(is_short))
    }

    /// Their mean, which is `?` of none.
    pub fn mean(&mut self, numbers: &[Num]) -> Num {
        let (sum, undefined) = (self.sum(numbers), self.constant(f64::NAN));
        let (all, missing) = (self.constant(numbers.len() as f64), self.count(undefined, numbers));
        let count = self.subtract(all, missing);
        self.binary(Binary::Div, sum, count)
    }

    /// The least, which is `?` of none.
    pub fn least(&mut self, numbers: &[Num]) -> Num {
        self.extreme(numbers, Binary::Min)
    }

    /// The greatest, which is `?` of none.
    pub fn greatest(&mut self, numbers: &[Num]) -> Num {
        self.extreme(numbers, Binary::Max)
    }

    fn extreme(&mut self, numbers: &[Num], operation: Binary) -> Num {
        let choose = |graph: &mut Graph, a, b| {
            let (lacks_a, lacks_b) = (graph.undefined(a), graph.undefined(b));
            if (lacks_a, lacks_b) == (Mask::FALSE, Mask::FALSE) {
                return graph.binary(operation, a, b);
            }
            let beats = if operation == Binary::Min { graph.less(a, b) } else { graph.less(b, a) };
            let wins = graph.any(&[beats, lacks_b]);
            graph.select(wins, a, b)
        };
        self.in_pairs(numbers, &choose).unwrap_or_else(|| self.constant(f64::NAN))
    }

    /// Joins them as a shallow tree, for an operation whose order cannot matter.
    fn in_pairs(
        &mut self,
        numbers: &[Num],
        join: &impl Fn(&mut Graph, Num, Num) -> Num,
    ) -> Option<Num> {
        if numbers.len() < 2 {
            return numbers.first().copied();
        }
        let (some, others) = numbers.split_at(numbers.len() / 2);
        let (a, b) = (self.in_pairs(some, join)?, self.in_pairs(others, join)?);
        Some(join(self, a, b))
    }
}
