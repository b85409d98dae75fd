//! Every block is of a kind that some test checks.

use std::fs;

use crate::page::{self, Page, assert_none, root};

/// Whether rustdoc runs the page's examples: here, or as the front page of its own crate.
fn has_doctests(page: &Page) -> bool {
    let front_page = root().join(&page.path).with_file_name("src/lib.rs");
    !page.path.starts_with("crates/")
        || fs::read_to_string(front_page).is_ok_and(|source| source.contains("../README.md"))
}

fn unchecked_blocks(page: &Page) -> Vec<String> {
    let is_commands = |language: &str| ["sh", "console"].contains(&language);
    let unchecked = page.blocks.iter().enumerate().filter(|(index, block)| {
        let is_checked = match block.language.as_str() {
            _ if block.file.is_some() => {
                page.blocks[*index..].iter().any(|later| is_commands(&later.language))
            }
            "rust" => has_doctests(page),
            "json" => serde_json::from_str::<serde_json::Value>(&block.text).is_ok(),
            language => is_commands(language),
        };
        !is_checked
    });
    let problem = |(_, block): (_, &page::Block)| {
        let (language, first) = (&block.language, block.text.lines().next().unwrap_or_default());
        format!("{}: nothing checks the {language:?} block that begins {first:?}", page.path)
    };
    unchecked.map(problem).collect()
}

#[test]
fn every_block_is_checked() {
    assert_none(page::all().iter().flat_map(unchecked_blocks));
}

#[test]
fn a_block_that_nothing_checks_is_found() {
    for fence in ["", "text", "python", "rust,ignore", "rust,no_run", "json", "rust file=a.rs"] {
        let page = Page::parse("README.md", &format!("```{fence}\nx\n```"));
        assert_eq!(unchecked_blocks(&page).len(), 1, "{fence}");
    }
}
