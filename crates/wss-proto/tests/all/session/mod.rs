mod exchange;
mod limits;
mod quirks;
mod races;
mod safety;
mod setup;
mod streaming;
mod vendor_faults;
