//! Counts of memory. Rust aborts when it cannot allocate, so Python first asks a job's `floats_needed`.

use std::ops::{Add, Mul};

/// A number of 8-byte floats. Sums and products saturate, so that an absurd request cannot wrap round to a small one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Floats(pub usize);

impl Floats {
    /// One array with these sides.
    pub fn array(sides: impl IntoIterator<Item = usize>) -> Self {
        sides.into_iter().fold(Self(1), Mul::mul)
    }
}

impl Add for Floats {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Mul<usize> for Floats {
    type Output = Self;

    fn mul(self, copies: usize) -> Self {
        Self(self.0.saturating_mul(copies))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_that_overflows_stays_the_largest() {
        assert_eq!(Floats::array([usize::MAX / 2, 3]) * 2 + Floats(5), Floats(usize::MAX));
    }
}
