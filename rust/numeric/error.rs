//! Why a computation gave no result.

#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The data do not suit the request. The text is for the user.
    Unsuitable(String),
    /// The request needs more memory than it was allowed. The text is for the user.
    TooLarge(String),
    /// The caller asked to stop.
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

pub fn unsuitable<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Unsuitable(message.into()))
}
