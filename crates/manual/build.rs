//! Finds the manual's pages, so that no new one goes untested. It writes their list for the tests,
//! and makes each the documentation of a module, whose Rust examples rustdoc then runs.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    env::set_current_dir("../..")?;
    let mut pages = vec!["README.md".to_owned(), "CONTRIBUTING.md".to_owned()];
    for path in ["README.md", "CONTRIBUTING.md", "docs"] {
        println!("cargo::rerun-if-changed=../../{path}");
    }
    find_pages("docs", &mut pages)?;

    let mut modules = String::new();
    for page in &pages {
        let name = page.trim_end_matches(".md").replace(['-', '/'], "_").to_lowercase();
        let copy = out.join(format!("{name}.md"));
        fs::write(&copy, without_files(&fs::read_to_string(page)?))?;
        writeln!(modules, "#[doc = include_str!({copy:?})]\nmod {name} {{}}")?;
    }
    fs::write(out.join("modules.rs"), modules)?;
    Ok(fs::write(out.join("pages.txt"), pages.join("\n"))?)
}

/// A file of a reader's project is built by the commands on its page, so rustdoc gets it as text.
fn without_files(page: &str) -> String {
    let is_file = |line: &str| line.starts_with("```") && line.contains(" file=");
    let lines = page.lines().map(|line| if is_file(line) { "```text" } else { line });
    lines.collect::<Vec<_>>().join("\n")
}

fn find_pages(folder: &str, pages: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = format!("{folder}/{}", entry?.file_name().display());
        if Path::new(&path).is_dir() {
            find_pages(&path, pages)?;
        } else if path.ends_with(".md") {
            pages.push(path);
        }
    }
    Ok(())
}
