//! A Markdown page, reduced to what can be checked.

use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

#[derive(Default)]
pub(crate) struct Page {
    /// From the repository's root.
    pub(crate) path: String,
    pub(crate) blocks: Vec<Block>,
    pub(crate) headings: Vec<String>,
    /// Where its links and pictures lead.
    pub(crate) targets: Vec<String>,
    /// What it has between backticks.
    pub(crate) code_spans: Vec<String>,
}

pub(crate) struct Block {
    pub(crate) language: String,
    /// Where the reader is to save it, from a fence such as `json file=train.json`.
    pub(crate) file: Option<String>,
    pub(crate) text: String,
}

impl Page {
    pub(crate) fn parse(path: &str, markdown: &str) -> Self {
        let mut page = Self { path: path.to_owned(), ..Self::default() };
        // The text since the last heading or block began.
        let (mut text, mut fence) = (String::new(), String::new());
        for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Heading { .. }) => text.clear(),
                Event::End(TagEnd::Heading(_)) => page.headings.push(text.clone()),
                Event::Start(Tag::CodeBlock(kind)) => {
                    text.clear();
                    fence = match kind {
                        CodeBlockKind::Fenced(info) => info.into_string(),
                        CodeBlockKind::Indented => String::new(),
                    };
                }
                Event::End(TagEnd::CodeBlock) => {
                    let (language, file) = match fence.split_once(" file=") {
                        Some((language, file)) => (language.to_owned(), Some(file.to_owned())),
                        None => (fence.clone(), None),
                    };
                    page.blocks.push(Block { language, file, text: text.clone() });
                }
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.targets.push(dest_url.into_string());
                }
                Event::Text(more) => text += &more,
                Event::Code(code) => {
                    text += &code;
                    page.code_spans.push(code.into_string());
                }
                _ => {}
            }
        }
        page
    }
}

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

/// The pages that `build.rs` found, and the crates' READMEs.
pub(crate) fn all() -> Vec<Page> {
    let manual = include_str!(concat!(env!("OUT_DIR"), "/pages.txt")).lines().map(String::from);
    let readmes = fs::read_dir(root().join("crates"))
        .unwrap()
        .map(|entry| format!("crates/{}/README.md", entry.unwrap().file_name().display()))
        .filter(|path| root().join(path).exists());
    let read = |path: String| Page::parse(&path, &fs::read_to_string(root().join(&path)).unwrap());
    manual.chain(readmes).map(read).collect()
}

/// Fails the test with all of `problems`, if there are any.
pub(crate) fn assert_none(problems: impl Iterator<Item = String>) {
    let problems: Vec<_> = problems.collect();
    assert!(problems.is_empty(), "\n{}\n", problems.join("\n"));
}
