//! The methods and handles.

mod i2c;
mod lines;
mod modes;
mod replay;
mod serial;
mod streams;
