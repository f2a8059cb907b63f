//! Settings arrive as JSON, so that each method and test declares its own in its own file.

use super::error::{Error, Result};
use serde::de::DeserializeOwned;

pub fn parse<T: DeserializeOwned>(settings: &str) -> Result<Box<T>> {
    serde_json::from_str(settings).map_err(|error| Error::Unsuitable(format!("bad settings {settings}: {error}")))
}
