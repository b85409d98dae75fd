//! A recording as a table: what was commanded, confirmed and measured, in physical units.
//!
//! [`Rows`] turns a recording into [`Row`]s with the help of a protocol crate's `tabulator()`, and
//! [`Summary`] adds up the rows of a stimulator.
//!
//! ```
//! use transport::record::Reader;
//! use transport::record::table::{Variable, Rows, Tabulate};
//!
//! // Such as `sciencemode2::tabulator()`.
//! fn print_currents(tabulator: Box<dyn Tabulate>) -> Result<(), transport::record::ReadError> {
//!     for row in Rows::new(Reader::open("session.rec")?, tabulator) {
//!         let row = row?;
//!         if let Some(current_ma) = row.get(Variable::Current) {
//!             println!("{:.3} s, {}: {current_ma} mA", row.at.as_secs_f64(), row.channel);
//!         }
//!     }
//!     Ok(())
//! }
//! ```

mod row;
mod rows;
mod sheet;
mod summary;

pub use row::{Basis, Kind, Row, Variable};
pub use rows::{Rows, Tabulate};
pub use sheet::Sheet;
pub use summary::{ChannelSummary, Summary};
