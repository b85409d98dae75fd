//! Lists the manual's pages that have Rust examples, so that no new page goes untested.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let docs = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../../docs");
    println!("cargo::rerun-if-changed=../../docs");
    let mut modules = String::new();
    for entry in fs::read_dir(docs)? {
        let path = entry?.path();
        if let Some(page) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".md"))
            && fs::read_to_string(&path)?.contains("```rust")
        {
            let name = page.replace('-', "_");
            writeln!(modules, "#[doc = include_str!({path:?})]\nmod {name} {{}}")?;
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("pages.rs"), modules)?)
}
