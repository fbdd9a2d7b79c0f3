//! A graph as the arithmetic of functions that are lowered to their steps.

use super::{Binary, Graph, Num};
use crate::function::{Arithmetic, Function};

impl Arithmetic for Graph {
    type Number = Num;

    fn constant(&mut self, value: f64) -> Num {
        Graph::constant(self, value)
    }

    fn sum(&mut self, a: Num, b: Num) -> Num {
        self.add(a, b)
    }

    fn difference(&mut self, a: Num, b: Num) -> Num {
        self.subtract(a, b)
    }

    fn product(&mut self, a: Num, b: Num) -> Num {
        self.multiply(a, b)
    }

    fn quotient(&mut self, a: Num, b: Num) -> Num {
        self.binary(Binary::Div, a, b)
    }

    fn call(&mut self, function: Function, arguments: &[Num]) -> Num {
        Graph::call(self, function, arguments)
    }
}
