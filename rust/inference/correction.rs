//! The small-sample correction that blocks, stations and regressions over space share.

/// An estimated variance is taken to be `κ χ²(ν) / ν` times the true one. So an interval divides it by `κ`,
/// and uses a t reference distribution with `ν` degrees of freedom.
#[derive(Debug, Clone, Copy)]
pub struct SmallSampleCorrection {
    /// `κ`, the estimate's expectation over the true variance.
    pub variance_bias_factor: f64,
    /// `ν`, by Satterthwaite's approximation.
    pub degrees_of_freedom: f64,
}

impl SmallSampleCorrection {
    /// For a variance that is known exactly.
    pub const NONE: Self = Self { variance_bias_factor: 1.0, degrees_of_freedom: f64::INFINITY };

    /// With a factor that can be divided by, and at least one degree of freedom.
    pub fn usable(self) -> Self {
        Self {
            variance_bias_factor: self.variance_bias_factor.max(1e-12),
            degrees_of_freedom: self.degrees_of_freedom.max(1.0),
        }
    }
}
