mod calls;
mod long_run;
mod motomed;
mod recovery;
mod safety;
mod stops;
