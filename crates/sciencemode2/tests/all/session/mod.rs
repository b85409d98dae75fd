mod calls;
mod long_run;
mod motomed;
mod recovery;
mod runs;
mod safety;
mod stops;
mod windows;
