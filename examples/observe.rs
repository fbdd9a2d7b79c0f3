//! Runs a cell space, stops when a fire reaches a town, and reads the cells.

use std::ops::ControlFlow;

use mads::{CellChange, CellIndex, Failure, Model, Observer, Options, Round, Simulation};
use mads::{SpaceInfo, Time};

/// A cell that has a burning neighbour catches fire after a random delay.
const FOREST: &str = "
    [top]
    components : forest

    [forest]
    type : cell
    dim : (12,40)
    delay : transport
    neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0)
    initialvalue : 0
    initialrowvalue : 6 1000000000000000000000000000000000000000
    localtransition : spread

    [spread]
    rule : 1 { uniform(1000, 60000) } { (0,0) = 0 and truecount > 0 }
    rule : { (0,0) } 0 { t }
";

/// Ends the run once its cell burns.
struct Lookout {
    town: CellIndex,
    alarmed: bool,
}

impl Observer for Lookout {
    fn watches(&self, space: SpaceInfo) -> bool {
        space.name() == "forest"
    }

    fn cells_changed(
        &mut self,
        _: Round,
        _: SpaceInfo,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        let is_alarm = |change: &CellChange| change.cell == self.town && change.value == 1.0.into();
        self.alarmed |= changes.iter().any(is_alarm);
        Ok(())
    }

    fn time_finished(&mut self, _: Time) -> Result<ControlFlow<()>, Failure> {
        Ok(if self.alarmed { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }
}

fn main() -> Result<(), Failure> {
    let model = Model::parse(FOREST)?;
    let forest = model.space("forest").ok_or("the model has no forest")?;
    let town = forest.cell_at(&[2, 25]).ok_or("the town lies outside the forest")?;

    let mut simulation = Simulation::new(&model, &Options::default())?;
    simulation.run(&mut Lookout { town, alarmed: false })?;
    println!("The fire reaches the town at {}.", simulation.time());

    let mut cells = vec![0.0; forest.cell_count() as usize];
    simulation.read("forest", "out", CellIndex(0), &mut cells)?;
    for row in cells.chunks(forest.shape()[1] as usize) {
        println!(
            "{}",
            String::from_iter(row.iter().map(|&cell| if cell > 0.0 { '#' } else { '.' }))
        );
    }
    Ok(())
}
