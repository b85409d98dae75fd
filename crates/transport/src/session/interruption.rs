/// Something on the host's side that kept a session from controlling its device.
///
/// A stimulator's session stops and disarms, and names this in its fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Interruption {
    /// The client's thread did not run for about a second or more. If there is a guardian, it may
    /// have stopped the device meanwhile.
    #[error("the program was suspended or held up, or the computer slept")]
    Suspended,
    /// The link took no byte for a second, but has reported no error.
    #[error("the link took no byte for a second")]
    LinkStalled,
    /// The guardian's process ended or hangs. The client is unguarded until it connects again.
    #[error("the guardian is gone, so a crash would not stop the device until you connect again")]
    GuardianLost,
}
