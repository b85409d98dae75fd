//! Checks the blocks and links of every page.

mod blocks;
#[cfg(unix)]
mod commands;
mod links;
mod page;
