//! Why a program cannot be built or loaded.

use std::path::PathBuf;

use transport::OutOfRange;

/// Why a [`ProgramBuilder`](crate::ProgramBuilder) or an [`Image`](crate::Image) gives no program.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BadProgram {
    /// Code, variables and stack need this many bytes.
    #[error("the program needs {0} bytes with its variables and stack, and a buzzer has 512")]
    TooLarge(usize),
    /// An image or its entry point does not lie in a buzzer's RAM.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// A jump goes to the label with this number, which was never placed. The first label is 1.
    #[error(
        "a jump goes to label {0}, which was never given to `place` (labels count from 1, in the \
         order they were made)"
    )]
    LabelNotPlaced(usize),
    /// The label with this number has two places.
    #[error("label {0} (counted in the order they were made) is placed twice")]
    LabelPlacedTwice(usize),
    /// The symbols do not name the entry point.
    #[error(
        "there is no symbol `main` to start at: the compiler's .sym file belongs beside the image"
    )]
    NoMain,
    /// The image has data, or an instruction that may use its own addresses, at this address.
    #[error(
        "the image cannot be moved: at {0:04X} it has a variable, or uses an address of its own"
    )]
    NotMovable(u16),
    /// A line of a text file cannot be read.
    #[error("line {line} of the {file}: {problem}")]
    #[non_exhaustive]
    Syntax {
        /// The kind of file.
        file: &'static str,
        /// The first line is 1.
        line: usize,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// A file cannot be read.
    #[error("cannot read {path:?}: {cause}")]
    #[non_exhaustive]
    File {
        /// Which file.
        path: PathBuf,
        /// Why not.
        cause: std::io::Error,
    },
}
