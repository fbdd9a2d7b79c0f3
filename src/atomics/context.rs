//! What the engine offers to a transition.

use kernels::random::{Distribution, DrawKey, Stream};

use crate::model::{ComponentId, Round, Time};

/// The time of a transition, and its random draws.
///
/// A draw depends on the seed, the component, the round, and how many draws came before it in
/// the transition. A draw with a parameter outside the distribution's domain is NaN.
#[derive(Debug)]
pub struct Context {
    seed: u64,
    component: ComponentId,
    now: Round,
    /// Keeps the draws of the initial state apart from those of a transition in round 0.
    initial: bool,
    draws: u32,
}

impl Context {
    #[inline]
    pub(crate) fn new(seed: u64, component: ComponentId, now: Round) -> Context {
        Context { seed, component, now, initial: false, draws: 0 }
    }

    pub(crate) fn initial(seed: u64, component: ComponentId) -> Context {
        Context { initial: true, ..Context::new(seed, component, Round::default()) }
    }

    /// The simulated time.
    #[inline]
    pub fn time(&self) -> Time {
        self.now.time
    }

    /// A draw from 0 up to, but not including, 1.
    pub fn random(&mut self) -> f64 {
        self.stream().unit()
    }

    /// A seed for a nested simulation, or for a generator that lives for this transition.
    pub fn random_seed(&mut self) -> u64 {
        let mut stream = self.stream();
        let mut half = || (stream.unit() * (1u64 << 32) as f64) as u64;
        half() << 32 | half()
    }

    /// A draw from the uniform distribution.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        Distribution::Uniform.sample(&[low, high], &mut self.stream())
    }

    /// A draw from the normal distribution.
    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        Distribution::Normal.sample(&[mean, deviation], &mut self.stream())
    }

    /// A draw from the exponential distribution.
    pub fn exponential(&mut self, mean: f64) -> f64 {
        Distribution::Exponential.sample(&[mean], &mut self.stream())
    }

    /// A draw from the Poisson distribution.
    pub fn poisson(&mut self, mean: f64) -> f64 {
        Distribution::Poisson.sample(&[mean], &mut self.stream())
    }

    /// A draw from the chi-squared distribution.
    pub fn chi_squared(&mut self, degrees_of_freedom: f64) -> f64 {
        Distribution::Chi.sample(&[degrees_of_freedom], &mut self.stream())
    }

    fn stream(&mut self) -> Stream {
        let Round { time, number } = self.now;
        let key = DrawKey::new(self.seed, self.component.0, time.as_micros(), number);
        self.draws = self.draws.wrapping_add(1);
        Stream::new(key, self.initial.into(), self.draws)
    }
}
