//! Reference distributions, and the record of a small-sample correction.

pub mod correction;
pub mod fisher;
pub mod student;
