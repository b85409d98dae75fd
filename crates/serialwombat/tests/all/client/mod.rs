//! The methods and handles.

mod compared;
mod controls;
mod displays;
mod further_modes;
mod i2c;
mod lines;
mod logger;
mod modes;
mod replay;
mod scaling;
mod serial;
mod small;
mod streams;
