//! Tests of series, one to a file, and the driver that runs any of them on many series.

#[macro_use]
pub mod findings;

mod averaged;
pub mod changepoint;
pub mod changes;
mod coverage;
pub mod cycles;
pub mod design;
pub mod difference;
pub mod driver;
mod efficient;
pub mod index;
mod like_seasons;
mod linked;
mod noise;
mod overlap;
mod ranked;
mod regression;
pub mod replicates;
mod sample_mean;
mod sen;
mod sieve;
pub mod slope;
mod tally;
pub mod unit_root;

use crate::dependence::time::pool::Witness;
use crate::diagnostics::Diagnostics;
use crate::engine::{self, Streams};
use crate::inference::student::Student;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::settings::parse;
use crate::numeric::team::Team;
use crate::resample::Resampler;
use driver::{Driver, driver_of};
use findings::Findings;

/// A test of each series of a cube, or of each place's series in `SAMPLES` aligned cubes.
///
/// The driver owns threads, random streams and the counting of replicates.
pub trait SeriesTest<const SAMPLES: usize = 1>: Send + Sync {
    type Findings: Findings;
    /// Whether replicate `i` of every series gets the same random stream, so that sums over series mean something.
    /// Such a test is asked for all its replicates at once.
    const SHARES_DRAWS: bool = false;
    /// The observed values that each sample needs.
    const FEWEST_VALUES: usize = 10;
    /// Whether it sees to constant samples itself.
    const MAY_BE_CONSTANT: bool = false;

    /// Whether its samples are on a scale that outliers do not set, in place of the standard one.
    const RESISTS_OUTLIERS: bool = false;

    /// How many it tests in each series, such as the terms of a regression.
    fn statistics(&self) -> usize {
        1
    }

    /// The power of its statistic whose upper tail is about exponential, if a tail is to be fitted that way.
    fn tail_power(&self) -> Option<i32> {
        None
    }

    /// No sample is too short, or constant unless it may be. Their lengths may differ.
    fn observe(&self, samples: [Field; SAMPLES], context: &Context, team: Team)
    -> Result<Observations<Self::Findings>>;

    /// What the samples say of their map's noise, if the test learns from that.
    fn witnesses(&self, _samples: [Field; SAMPLES], _context: &Context, _team: Team) -> Result<Vec<Witness>> {
        Ok(Vec::new())
    }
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

    pub fn sides(self) -> f64 {
        if matches!(self, Self::Both) { 2.0 } else { 1.0 }
    }
}

/// What all the series of a batch share.
#[derive(Clone)]
pub struct Context<'a> {
    /// Other series that the test needs, such as regressors, with NaN in their gaps.
    pub columns: Vec<&'a [f64]>,
    /// For each sample, the date of each step. It is empty or left out if they are evenly spaced.
    pub dates: Vec<&'a [f64]>,
    pub streams: Streams,
    pub replicates: usize,
    /// Whether the batch is one series that is no part of a map.
    pub is_lone: bool,
}

impl Context<'_> {
    pub fn dates_of(&self, sample: usize) -> &[f64] {
        self.dates.get(sample).copied().unwrap_or_default()
    }
}

/// Draws a statistic under the null.
pub trait Null {
    fn fill(&self, streams: Streams, out: &mut [f64], team: Team) -> Result<()>;

    /// The p-value, if the test has drawn its own replicates.
    fn decided(&self) -> Option<f64> {
        None
    }

    /// The statistic's distribution, if that is Student's. `fill` then gives the normal scores of its draws.
    fn student(&self) -> Option<Student> {
        None
    }
}

/// Of a test whose findings depend on its replicates, so that it draws them itself. It keeps none.
pub struct Decided {
    pub pvalue: f64,
}

impl Null for Decided {
    fn fill(&self, _: Streams, out: &mut [f64], _: Team) -> Result<()> {
        out.fill(f64::NAN);
        Ok(())
    }

    fn decided(&self) -> Option<f64> {
        Some(self.pvalue)
    }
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

/// One for each statistic, or why that one cannot be tested.
pub type Observations<F> = Vec<Result<Observation<F>>>;

impl<F> Observation<F> {
    pub fn alone(self) -> Result<Observations<F>> {
        Ok(vec![Ok(self)])
    }
}

/// What is reported in full for a lone series only.
pub struct Details {
    pub tuning: serde_json::Value,
    /// Of the noise that was resampled.
    pub diagnostics: Diagnostics,
}

/// The test that a Python specification names, from its settings in JSON.
pub fn named(name: &str, settings: &str) -> Result<Box<dyn Driver>> {
    Ok(match name {
        "ChangePoint" => driver_of(*parse::<changepoint::Settings>(settings)?),
        "Changes" => driver_of(*parse::<changes::Settings>(settings)?),
        "Coherence" => driver_of(*parse::<cycles::coherence::Settings>(settings)?),
        "Difference" => driver_of::<2, _>(*parse::<difference::Settings>(settings)?),
        "Mean" => driver_of::<1, _>(*parse::<difference::Settings>(settings)?),
        "Index" => parse::<index::Settings>(settings)?,
        "Peaks" => driver_of(*parse::<cycles::peaks::Settings>(settings)?),
        "Slope" => driver_of(*parse::<slope::Settings>(settings)?),
        "UnitRoot" => driver_of(*parse::<unit_root::Settings>(settings)?),
        _ => return unsuitable(format!("the core has no test {name}")),
    })
}
