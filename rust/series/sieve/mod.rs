//! The studentised wild sieve, which `method=Sieve(...)` asks for along time.

mod difference;
mod fit;
mod model;
mod nulls;
mod pivots;
mod rotation;
mod slope;
mod spread;
mod studentize;
mod wild;

pub use difference::{MOST_ROTATED, difference};
pub use slope::slopes;
pub use studentize::{Studentizers, Weights};
pub use wild::warm_up_length;
