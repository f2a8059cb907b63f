#[macro_use]
pub mod numeric;
