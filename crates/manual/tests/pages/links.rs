//! Links lead to files and headings that exist. Those to the web are not followed.

use std::fs;

use crate::page::{self, Page, assert_none, root};

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = heading.chars().filter(|it| it.is_alphanumeric() || " -_".contains(*it));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

fn leads_somewhere(page: &str, target: &str) -> bool {
    if target.starts_with("https://") || target.starts_with("http://") {
        return true;
    }
    let (file, fragment) = target.split_once('#').unwrap_or((target, ""));
    let page = root().join(page);
    let file = if file.is_empty() { page } else { page.with_file_name(file) };
    match fragment {
        "" => file.exists(),
        _ => fs::read_to_string(file).is_ok_and(|text| {
            Page::parse("", &text).headings.iter().any(|heading| anchor(heading) == fragment)
        }),
    }
}

fn broken_links(page: &Page) -> Vec<String> {
    let links = page.targets.iter().filter(|target| !leads_somewhere(&page.path, target));
    // A crate's README is also shown outside the repository, so it names pages by their paths.
    let paths = page.code_spans.iter().filter(|code| {
        let is_path = ["docs/", "crates/", ".ci/"].iter().any(|folder| code.starts_with(folder));
        is_path && !code.contains([' ', '*']) && !root().join(code).exists()
    });
    links.chain(paths).map(|target| format!("{}: there is no {target}", page.path)).collect()
}

#[test]
fn every_link_leads_somewhere() {
    assert_none(page::all().iter().flat_map(broken_links));
}

#[test]
fn a_missing_file_or_heading_is_found() {
    let good = "[a](tutorial.md#8-labwire-check) [b](../README.md) `docs/tool.md`";
    let bad = "[c](tutorial.md#none) ![d](none.svg) [e](#none) `docs/none.md`";
    let count = |text| broken_links(&Page::parse("docs/tool.md", text)).len();
    assert_eq!((count(good), count(bad)), (0, 4));
}
