//! The 13 standard fuel models, and the terms of Rothermel's equations that depend on them alone.

use std::sync::LazyLock;

use libm::{exp, pow};

/// Btu a pound.
const HEAT_CONTENT: f64 = 8000.0;
/// Pounds a cubic foot.
const PARTICLE_DENSITY: f64 = 32.0;
const MINERALS: f64 = 0.0555;
const MINERALS_WITHOUT_SILICA: f64 = 0.01;
/// The surface over the volume, per foot, of 10-hour and of 100-hour fuel.
const COARSER_FINENESS: [f64; 2] = [109.0, 30.0];

/// A value for 1-hour, 10-hour and 100-hour dead fuel, and for live fuel.
type Classes = [f64; 4];
const LIVE: usize = 3;

/// The loads in pounds a square foot; the surface over the volume, per foot, of 1-hour and of live
/// fuel; the depth in feet; and the moisture at which dead fuel stops burning (Albini 1976).
#[rustfmt::skip]
const MODELS: [(Classes, [f64; 2], f64, f64); 13] = [
    ([0.034, 0.0,   0.0,   0.0  ], [3500.0, 1500.0], 1.0, 0.12), // short grass
    ([0.092, 0.046, 0.023, 0.023], [3000.0, 1500.0], 1.0, 0.15), // timber with grass
    ([0.138, 0.0,   0.0,   0.0  ], [1500.0, 1500.0], 2.5, 0.25), // tall grass
    ([0.230, 0.184, 0.092, 0.230], [2000.0, 1500.0], 6.0, 0.20), // chaparral
    ([0.046, 0.023, 0.0,   0.092], [2000.0, 1500.0], 2.0, 0.20), // brush
    ([0.069, 0.115, 0.092, 0.0  ], [1750.0, 1500.0], 2.5, 0.25), // dormant brush
    ([0.052, 0.086, 0.069, 0.017], [1750.0, 1500.0], 2.5, 0.40), // southern rough
    ([0.069, 0.046, 0.115, 0.0  ], [2000.0, 1500.0], 0.2, 0.30), // closed timber litter
    ([0.134, 0.019, 0.007, 0.0  ], [2500.0, 1500.0], 0.2, 0.25), // hardwood litter
    ([0.138, 0.092, 0.230, 0.092], [2000.0, 1500.0], 1.0, 0.25), // timber with understory
    ([0.069, 0.207, 0.253, 0.0  ], [1500.0, 1500.0], 1.0, 0.15), // light slash
    ([0.184, 0.644, 0.759, 0.0  ], [1500.0, 1500.0], 2.3, 0.20), // medium slash
    ([0.322, 1.058, 1.288, 0.0  ], [1500.0, 1500.0], 3.0, 0.25), // heavy slash
];

/// The water in each class, as a share of its dry weight.
pub(super) struct Moisture(Classes);

impl Moisture {
    pub fn from_percents(percents: Classes) -> Moisture {
        Moisture(percents.map(|percent| percent / 100.0))
    }

    fn of_dead(&self, weights: &Classes) -> f64 {
        (0..LIVE).map(|class| weights[class] * self.0[class]).sum()
    }
}

/// A fuel bed.
pub(super) struct Fuel {
    /// The share of the reaction's heat that reaches unburnt fuel.
    pub flux_ratio: f64,
    /// The slope factor at 45 degrees.
    pub slope_scale: f64,
    wind_scale: f64,
    wind_exponent: f64,
    /// The reaction intensity of the dead and of the live fuel, if they held no water.
    dry_intensity: [f64; 2],
    /// Each dead class's share of the dead fuel's surface.
    dead_shares: Classes,
    /// Each dead class's share of the fine dead fuel.
    fine_shares: Classes,
    /// Fine dead fuel over fine live fuel; 0 without live fuel.
    fine_ratio: f64,
    dead_extinction: f64,
    /// The pounds of each class, in a cubic foot of the bed, that must be heated to ignition.
    heated_density: Classes,
}

impl Fuel {
    /// The model with this number, from 1 to 13.
    #[inline]
    pub fn standard(code: f64) -> Option<&'static Fuel> {
        static FUELS: LazyLock<[Fuel; 13]> = LazyLock::new(|| MODELS.map(Fuel::new));
        FUELS.get((code as usize).checked_sub(1)?).filter(|_| code as usize as f64 == code)
    }

    fn new((load, [fine, live], depth, dead_extinction): (Classes, [f64; 2], f64, f64)) -> Fuel {
        let fineness = [fine, COARSER_FINENESS[0], COARSER_FINENESS[1], live];
        let each = |value: &dyn Fn(usize) -> f64| -> Classes { std::array::from_fn(value) };
        let dead_sum = |values: Classes| values[..LIVE].iter().sum::<f64>();
        let sum = |values: Classes| dead_sum(values) + values[LIVE];

        let surface = each(&|class| load[class] * fineness[class]);
        let shares = surface.map(|it| it / sum(surface));
        let dead_shares = surface.map(|it| it / dead_sum(surface));
        let sigma = sum(each(&|class| shares[class] * fineness[class]));
        let bulk_density = sum(load) / depth;
        let packing = bulk_density / PARTICLE_DENSITY;
        let relative_packing = packing / (3.348 * pow(sigma, -0.8189));

        let fastest_reaction = pow(sigma, 1.5) / (495.0 + 0.0594 * pow(sigma, 1.5));
        let a = 133.0 * pow(sigma, -0.7913);
        let reaction =
            fastest_reaction * pow(relative_packing, a) * exp(a * (1.0 - relative_packing));
        let mineral_damping = 0.174 * pow(MINERALS_WITHOUT_SILICA, -0.19);
        let burning_load = [dead_sum(each(&|class| dead_shares[class] * load[class])), load[LIVE]];

        let heating = fineness.map(|it| exp(-138.0 / it));
        let fine_load = each(&|class| load[class] * heating[class]);
        let fine_live = load[LIVE] * exp(-500.0 / live);
        Fuel {
            flux_ratio: exp((0.792 + 0.681 * sigma.sqrt()) * (packing + 0.1))
                / (192.0 + 0.2595 * sigma),
            slope_scale: 5.275 * pow(packing, -0.3),
            wind_scale: 7.47
                * exp(-0.133 * pow(sigma, 0.55))
                * pow(relative_packing, -0.715 * exp(-3.59e-4 * sigma)),
            wind_exponent: 0.02526 * pow(sigma, 0.54),
            dry_intensity: burning_load
                .map(|load| reaction * load * (1.0 - MINERALS) * HEAT_CONTENT * mineral_damping),
            dead_shares,
            fine_shares: fine_load.map(|it| it / dead_sum(fine_load)),
            fine_ratio: if fine_live > 0.0 { dead_sum(fine_load) / fine_live } else { 0.0 },
            dead_extinction,
            heated_density: each(&|class| bulk_density * shares[class] * heating[class]),
        }
    }

    /// Btu a square foot and minute.
    pub fn intensity(&self, moisture: &Moisture) -> f64 {
        let dryness = 1.0 - moisture.of_dead(&self.fine_shares) / self.dead_extinction;
        let live_extinction = (2.9 * self.fine_ratio * dryness - 0.226).max(self.dead_extinction);
        let dead = damping(moisture.of_dead(&self.dead_shares) / self.dead_extinction);
        let live = damping(moisture.0[LIVE] / live_extinction);
        self.dry_intensity[0] * dead + self.dry_intensity[1] * live
    }

    /// The Btu that ignite a cubic foot.
    pub fn heat_sink(&self, moisture: &Moisture) -> f64 {
        let classes = self.heated_density.iter().zip(moisture.0);
        classes.map(|(density, water)| density * (250.0 + 1116.0 * water)).sum()
    }

    /// For a midflame wind in feet a minute.
    pub fn wind_factor(&self, speed: f64) -> f64 {
        self.wind_scale * pow(speed, self.wind_exponent)
    }

    /// The inverse of [`Fuel::wind_factor`].
    pub fn wind_with_factor(&self, factor: f64) -> f64 {
        pow(factor / self.wind_scale, 1.0 / self.wind_exponent)
    }
}

/// What water leaves of the reaction, by its share `r` of the moisture of extinction.
fn damping(r: f64) -> f64 {
    if r < 1.0 { (1.0 - 2.59 * r + 5.11 * r * r - 3.52 * r * r * r).max(0.0) } else { 0.0 }
}
