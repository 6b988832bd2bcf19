//! Secret text, which may be sent only to the server that it is for.

/// A token, a password or a one-time code.
///
/// ```
/// let token = gdn_base::support::secret::Secret::new("token");
/// ```
///
/// It cannot be printed or serialised:
///
/// ```compile_fail,E0277
/// println!("{:?}", gdn_base::support::secret::Secret::new("token"));
/// ```
///
/// ```compile_fail,E0277
/// println!("{}", gdn_base::support::secret::Secret::new("token"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(String);

impl Secret {
    /// Wraps `text`.
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// Returns the text, for sending it or for finding it in an answer.
    pub fn expose(&self) -> &str {
        &self.0
    }
}
