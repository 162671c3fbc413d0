//! A critically damped second-order filter, which yields a signal's derivatives without their noise.

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Filter {
    value: f32,
    rate: f32,
}

impl Filter {
    /// A filter that has long been given `value`.
    pub fn at(value: f32) -> Self {
        Self { value, rate: 0.0 }
    }

    /// Returns the filtered value, rate and acceleration.
    pub fn step(&mut self, input: f32, corner_rad_s: f32, cycle_s: f32) -> [f32; 3] {
        let Self { value, rate } = *self;
        let acceleration = corner_rad_s * (corner_rad_s * (input - value) - 2.0 * rate);
        self.rate += acceleration * cycle_s;
        self.value += self.rate * cycle_s;
        [value, 0.5 * (rate + self.rate), acceleration]
    }
}
