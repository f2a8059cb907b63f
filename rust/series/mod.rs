//! Tests of series, one to a file, and the driver that runs any of them on many series.

/// Declares a test's findings: numbers, or arrays of them, that reach Python under their own names.
macro_rules! findings {
    (pub struct $name:ident { $($(#[$doc:meta])* $field:ident: $kind:ty),* $(,)? }) => {
        pub struct $name { $($(#[$doc])* pub $field: $kind),* }

        impl $crate::series::Findings for $name {
            const COLUMNS: &[(&str, usize)] = &[$((stringify!($field), size_of::<$kind>() / size_of::<f64>())),*];

            fn write(&self, row: &mut [f64]) {
                row.copy_from_slice(&[$(bytemuck::cast_slice::<$kind, f64>(&[self.$field])),*].concat());
            }
        }
    };
}

pub mod changepoint;
pub mod design;
pub mod driver;
pub mod index;
mod long_tail;
mod noise;
mod sen;
pub mod slope;
mod studentize;
pub mod unit_root;
mod wild_sieve;

use crate::engine::{self, Streams};
use crate::fit::diagnostics::Strains;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::settings::parse;
use crate::numeric::team::Team;
use crate::resample::{Method, Resampler};
use driver::Driver;

pub trait Findings {
    /// Each with its width.
    const COLUMNS: &[(&str, usize)];

    fn write(&self, row: &mut [f64]);
}

/// A question asked of each series. The driver owns threads, streams, gaps and counting.
pub trait SeriesTest: Send + Sync {
    type Findings: Findings;
    /// Whether replicate `i` of every series gets the same random stream, so that sums over series mean something.
    const SHARES_DRAWS: bool = false;

    /// `series` is not constant, and has ten values or more beside its gaps.
    fn observe(&self, series: Field, context: &Context, team: Team) -> Result<Observation<Self::Findings>>;
}

/// Which values of a statistic speak against the null.
#[derive(Clone, Copy, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tail {
    Upper,
    Lower,
    Both,
}

impl Tail {
    /// On a scale where large values are extreme.
    pub fn folded(self, statistic: f64) -> f64 {
        match self {
            Self::Upper => statistic,
            Self::Lower => -statistic,
            Self::Both => statistic.abs(),
        }
    }
}

/// What all the series of a batch share.
pub struct Context<'a> {
    pub method: &'a dyn Method,
    /// Other series that the test needs, with NaN in their gaps.
    pub columns: Vec<&'a [f64]>,
    pub streams: Streams,
    pub replicates: usize,
}

/// Draws a statistic under the null.
pub trait Null {
    fn fill(&self, streams: Streams, out: &mut [f64], team: Team) -> Result<()>;
}

impl<R: Resampler> Null for R {
    fn fill(&self, streams: Streams, out: &mut [f64], team: Team) -> Result<()> {
        engine::run(self, streams, out, team)
    }
}

pub struct Observation<F> {
    pub statistic: f64,
    pub tail: Tail,
    pub findings: F,
    pub null: Box<dyn Null>,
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
        "Index" => parse::<index::Settings>(settings)?,
        "Slope" => parse::<slope::Settings>(settings)?,
        "UnitRoot" => parse::<unit_root::Settings>(settings)?,
        _ => return unsuitable(format!("the core has no test {name}")),
    })
}
