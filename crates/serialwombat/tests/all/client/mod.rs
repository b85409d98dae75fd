//! The methods and handles.

mod i2c;
mod lines;
mod modes;
mod serial;
mod streams;
