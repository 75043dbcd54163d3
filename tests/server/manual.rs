//! Runs the manual's examples. A `text` block that follows one in its section is what it must print.

use std::path::Path;
use std::process::Command;

use tempfile::tempdir;

use crate::files::{in_repository, read_text};
use crate::process::{Outcome, Server, graphite};

/// Runs a page's `sql` blocks in turn, or else its `sh` blocks that are not for starting a server.
fn assert_page_holds(page: &str, language: &str, least_outputs: usize) {
    assert_page_holds_after("SELECT 1", page, language, least_outputs);
}

/// `set_up` is SQL that the page's `sql` blocks take for granted.
fn assert_page_holds_after(set_up: &str, page: &str, language: &str, least_outputs: usize) {
    let text = read_text(&in_repository(page));
    let blocks: Vec<(&str, &str)> =
        text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect();
    let (folder, server, mut outputs) = (tempdir().unwrap(), Server::start(), 0);
    let mut first = graphite();
    first.args(["sql", "--data-dir", "data", "-c", set_up]).current_dir(folder.path());
    Outcome::of(&mut first).assert(0, "");
    let binaries = Path::new(env!("CARGO_BIN_EXE_graphite")).parent().unwrap();
    for (place, &(_, code)) in blocks.iter().enumerate().filter(|(_, block)| block.0 == language) {
        let mut command = graphite();
        if language == "sql" {
            command.args(["sql", "--data-dir", "data", "-c", code]);
        } else if ["graphite serve", "cargo ", "docker ", "psql "]
            .iter()
            .any(|word| code.contains(word))
        {
            continue;
        } else {
            command = Command::new("sh");
            command.args(["-ec", code]).env_clear().env("GRAPHITE_URL", server.url());
            command.env("PATH", format!("{}:/usr/bin:/bin", binaries.display()));
        }
        let outcome = Outcome::of(command.current_dir(folder.path()));
        outcome.assert(0, "");
        let ends_section = text.split("```").nth(2 * place + 2).unwrap().contains("\n#");
        if let Some(("text", expected)) = blocks.get(place + 1).filter(|_| !ends_section) {
            let lines = |text: &str| {
                text.trim_end().lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
            };
            assert!(
                lines(&outcome.stdout).ends_with(&lines(expected)),
                "{page}:\n{code}\n{}",
                outcome.stdout
            );
            outputs += 1;
        }
    }
    assert!(outputs >= least_outputs, "{page} has only {outputs} outputs");
}

#[test]
fn the_tutorial_prints_what_it_shows() {
    assert_page_holds("docs/tutorial.md", "sh", 5);
}

#[test]
fn the_recipes_print_what_they_show() {
    assert_page_holds("docs/recipes.md", "sql", 5);
}

#[test]
fn the_translations_print_what_they_show() {
    assert_page_holds("docs/moving.md", "sql", 2);
}

#[test]
fn the_graphs_print_what_they_show() {
    let example = read_text(&in_repository("examples/org_chart.sql"));
    let set_up = format!("SELECT 1; {example}; DROP PROPERTY GRAPH org");
    assert_page_holds_after(&set_up, "docs/graphs.md", "sql", 3);
}

#[test]
fn the_paths_and_algorithms_print_what_they_show() {
    assert_page_holds("docs/paths.md", "sql", 2);
}
