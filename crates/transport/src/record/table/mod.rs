//! A recording as a table: what was commanded, confirmed and measured, in physical units.
//!
//! [`Rows`] turns a recording into [`Row`]s with the help of a protocol crate's `tabulator()`, and
//! [`Summary`] adds up the rows of a stimulator.

mod row;
mod rows;
mod sheet;
mod summary;

pub use row::{Basis, Kind, Quantity, Row};
pub use rows::{Rows, Tabulate};
pub use sheet::Sheet;
pub use summary::{ChannelSummary, Summary};
