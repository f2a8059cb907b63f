//! The family of noises, and its prior. The study of all these constants is `validation/noise.py`.
//!
//! A noise is white, alone or with one slow part. A member of the family is a noise, with or without a bend in the mean.

use crate::numeric::simd::LANES;

/// A slow part's rate is the record's length over its range. Each is twice the one before.
pub const SLOWEST_RATE: f64 = 0.5;
pub const EXPONENTIAL_RATES: usize = 9;
/// Smooth parts have the fastest of those rates.
const SMOOTH_RATES: usize = 4;
/// At this rate an exponential part is a random walk, for all that a record can show.
pub const WALK_RATE: f64 = 0.01;
/// A slow part's power over the white part's, at the cosine term `HEIGHT_TERM`. A walk has only the greatest.
const HEIGHTS: [f64; 5] = [0.5, 2.0, 8.0, 32.0, 1e4];
const WALK_HEIGHTS: usize = 2;
/// A drift's power falls twice as steeply, so its fit needs more.
const DRIFT_HEIGHTS: [f64; 8] = [2.0, 8.0, 32.0, 128.0, 512.0, 2048.0, 8192.0, 32768.0];
pub const HEIGHT_TERM: usize = 3;
/// A bend's variance, over that of its estimate.
pub const BEND_SIZES: [f64; 3] = [30.0, 1e3, 3e4];

/// Prior chances. Exponential parts have the rest.
const WHITE_CHANCE: f64 = 0.45;
const SMOOTH_CHANCE: f64 = 0.1;
/// That of a drift too, where the mean may not bend.
const WALK_CHANCE: f64 = 0.005;
/// Among the parts of one shape, the chance grows as this power of the rate, up to `SHORT_RATE`.
const TILT: f64 = 0.55;
const SHORT_RATE: f64 = 32.0;
/// What each further power of time in the mean multiplies the prior by.
const BEND_ODDS: f64 = 0.5;

pub const PARTS: usize = EXPONENTIAL_RATES + SMOOTH_RATES + 2;
pub const NOISES: usize = 1 + (PARTS - 2) * HEIGHTS.len() + WALK_HEIGHTS + DRIFT_HEIGHTS.len();
/// Noises are worked on side by side, one in each lane.
pub const GROUPS: usize = NOISES / LANES;
const _: () = assert!(GROUPS * LANES == NOISES);

/// The correlation of a slow part at the distance `h`. A number counts the doublings of `SLOWEST_RATE`.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    /// `exp(-rate h)`.
    Exponential(usize),
    /// `(1 + rate h) exp(-rate h)`.
    Smooth(usize),
    Walk,
    /// Smooth at the slowest rate, as a trend is that a regression has left out.
    Drift,
}

/// The groups in which the noises are reported.
pub const KINDS: [&str; 6] = ["independent", "short range", "smooth", "medium range", "long range", "random walk"];
/// Exponential parts up to this rate count as of long range.
const LONG_RATE: f64 = 2.0;

impl Part {
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        let smooth = (EXPONENTIAL_RATES - SMOOTH_RATES..EXPONENTIAL_RATES).map(Self::Smooth);
        (0..EXPONENTIAL_RATES).map(Self::Exponential).chain(smooth).chain([Self::Walk, Self::Drift])
    }

    pub fn rate(self) -> f64 {
        match self {
            Self::Exponential(doublings) | Self::Smooth(doublings) => SLOWEST_RATE * f64::from(1 << doublings),
            Self::Walk => WALK_RATE,
            Self::Drift => SLOWEST_RATE,
        }
    }

    fn heights(self) -> &'static [f64] {
        match self {
            Self::Walk => &HEIGHTS[HEIGHTS.len() - WALK_HEIGHTS..],
            Self::Drift => &DRIFT_HEIGHTS,
            _ => &HEIGHTS,
        }
    }

    fn chance(self) -> f64 {
        let of_shape = match self {
            Self::Exponential(_) => 1.0 - WHITE_CHANCE - SMOOTH_CHANCE - WALK_CHANCE,
            Self::Smooth(_) => SMOOTH_CHANCE,
            Self::Walk | Self::Drift => WALK_CHANCE,
        };
        let share = |part: Self| part.rate().min(SHORT_RATE).powf(TILT);
        let alike = Self::all().filter(|other| std::mem::discriminant(other) == std::mem::discriminant(&self));
        of_shape * share(self) / alike.map(share).sum::<f64>()
    }

    /// Its place in `KINDS`.
    fn kind(self) -> usize {
        match self {
            Self::Exponential(_) if self.rate() >= SHORT_RATE => 1,
            Self::Smooth(_) => 2,
            Self::Exponential(_) if self.rate() > LONG_RATE => 3,
            Self::Exponential(_) => 4,
            Self::Walk | Self::Drift => 5,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Noise {
    /// The place of its slow part in `Part::all`.
    pub part: usize,
    /// 0 for white noise alone.
    pub height: f64,
    /// Its place in `KINDS`.
    pub kind: usize,
    chance: f64,
}

pub fn noises() -> &'static [Noise] {
    static ALL: std::sync::LazyLock<Vec<Noise>> = std::sync::LazyLock::new(|| {
        let mut all = vec![Noise { part: 0, height: 0.0, kind: 0, chance: WHITE_CHANCE }];
        for (number, part) in Part::all().enumerate() {
            let chance = part.chance() / part.heights().len() as f64;
            all.extend(part.heights().iter().map(|&height| Noise { part: number, height, kind: part.kind(), chance }));
        }
        all
    });
    &ALL
}

/// How a member's mean departs from the fitted one.
#[derive(Clone, Copy)]
pub struct Bend {
    /// The number of further powers of time.
    pub powers: usize,
    pub size: f64,
}

/// Members are in this order, and within each bend in that of `noises`. The first has no bend.
pub fn bends(most_powers: usize) -> impl Iterator<Item = Bend> {
    let bent = (1..=most_powers).flat_map(|powers| BEND_SIZES.map(|size| Bend { powers, size }));
    [Bend { powers: 0, size: 0.0 }].into_iter().chain(bent)
}

/// The chance of each member, before any data.
pub fn usual_prior(most_powers: usize) -> Vec<f64> {
    let odds = |bend: Bend| match bend.powers {
        0 => 1.0,
        powers => BEND_ODDS.powi(powers as i32) / BEND_SIZES.len() as f64,
    };
    // What a bend takes for signal cannot also be noise.
    let is_possible = |noise: &Noise| most_powers == 0 || noise.part != PARTS - 1;
    let of_noise = move |noise: &Noise| if is_possible(noise) { noise.chance } else { 0.0 };
    let total = bends(most_powers).map(odds).sum::<f64>() * noises().iter().map(of_noise).sum::<f64>();
    let chances = bends(most_powers).map(|bend| odds(bend) / total);
    chances.flat_map(|of_bend| noises().iter().map(move |noise| of_bend * of_noise(noise))).collect()
}
