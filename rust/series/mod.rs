//! Tests of series, one to a file, and the driver that runs any of them on many series.

/// Declares a test's findings: numbers that reach Python as columns under their own names.
macro_rules! findings {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* $field:ident),* $(,)? }) => {
        $(#[$meta])*
        pub struct $name { $($(#[$doc])* pub $field: f64),* }

        impl $crate::series::Findings for $name {
            const NAMES: &[&str] = &[$(stringify!($field)),*];

            fn write(&self, row: &mut [f64]) {
                row.copy_from_slice(&[$(self.$field),*]);
            }
        }
    };
}

pub mod changepoint;
pub mod driver;
mod noise;
pub mod unit_root;

use crate::fit::diagnostics::Strains;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::settings::parse;
use crate::numeric::team::Team;
use crate::resample::{Method, Resampler};
use driver::Driver;

pub trait Findings {
    const NAMES: &[&str];

    fn write(&self, row: &mut [f64]);
}

/// A question asked of each series. The driver owns threads, streams, gaps and counting.
pub trait SeriesTest: Send + Sync {
    type Findings: Findings;
    /// Whether a series with missing values reaches `observe`.
    const TAKES_GAPS: bool = false;
    /// Whether replicate `i` of every series gets one and the same random stream.
    const SHARES_DRAWS: bool = false;

    /// `series` is not constant.
    fn observe(&self, series: Field, method: &dyn Method, team: Team) -> Result<Observation<Self::Findings>>;
}

/// Which values of a statistic speak against the null.
#[derive(Clone, Copy)]
pub enum Tail {
    Upper,
    Lower,
}

pub struct Observation<F> {
    pub statistic: f64,
    pub tail: Tail,
    pub findings: F,
    /// Draws the statistic under the null.
    pub null: Box<dyn Resampler>,
    pub details: Details,
}

/// What is reported in full for a lone series only.
pub struct Details {
    pub tuning: serde_json::Value,
    /// Of the noise that was resampled.
    pub strains: Strains,
}

/// The test with the name of its Python class, from its settings in JSON.
pub fn named(name: &str, settings: &str) -> Result<Box<dyn Driver>> {
    Ok(match name {
        "ChangePoint" => parse::<changepoint::Settings>(settings)?,
        "UnitRoot" => parse::<unit_root::Settings>(settings)?,
        _ => return unsuitable(format!("the core has no test {name}")),
    })
}
