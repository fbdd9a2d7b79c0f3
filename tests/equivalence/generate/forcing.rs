//! The tick and the series of a random cell space.

use mads::Time;

use super::Dice;
use super::space::Space;

/// What rules may read. `w.map` has rasters among its numbers.
pub const COLUMNS: [&str; 5] = ["w.a", "w.a", "w.b", "w.map", "v.a"];

impl Space {
    pub fn force(&mut self, dice: &mut Dice) {
        let style = self.scope.style.clone();
        if dice.percent(15) {
            let halves = dice.pick(&[2 * style.delays[0].max(1), 2, 2, 3, 4, 10]);
            self.keys.push(format!("tick : {}us", halves * style.step * 500));
        }
        for series in ["w", "v"].into_iter().filter(|_| style.series) {
            let (mut table, mut steps) = ("time,a,b,map\n".to_owned(), dice.pick(&[0, 0, 1, 3]));
            for row in 0..dice.between(1, 8) {
                let micros = steps * style.step * 1000 + dice.pick(&[0, 0, 0, 250]);
                let mut fields = [(); 3].map(|()| style.number(dice).to_owned());
                if dice.percent(70) {
                    fields[2] = format!("{}-{series}{row}.csv", self.name);
                    let (rows, columns) = (dice.between(1, 4), dice.pick(&[1, 2, 3, 70]));
                    let mut line =
                        || Vec::from_iter((0..columns).map(|_| style.number(dice))).join(",");
                    self.files
                        .insert(fields[2].clone(), (0..rows).map(|_| line() + "\n").collect());
                }
                table += &format!("{},{}\n", Time::from_micros(micros as u64), fields.join(","));
                steps += dice.pick(&[1, 1, 2, 5]);
            }
            self.keys.push(format!("series : {series} {}-{series}.csv", self.name));
            self.files.insert(format!("{}-{series}.csv", self.name), table);
        }
    }
}
