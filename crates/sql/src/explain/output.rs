//! A plan's description as lines of text, or as JSON under PostgreSQL's names.

use std::time::Duration;

use serde_json::{Map, Value as Json, json};

use crate::execute::Tally;

pub(super) fn milliseconds(time: Duration) -> String {
    format!("{:.3} ms", time.as_secs_f64() * 1e3)
}

/// Its inputs follow it, each one deeper.
#[derive(Default)]
pub(super) struct Node {
    pub depth: usize,
    pub name: String,
    pub rows: Option<f64>,
    pub actual: Option<Tally>,
    pub details: Vec<String>,
}

pub(crate) struct Description {
    pub(super) nodes: Vec<Node>,
    /// For planning and for running, if it was run.
    pub(super) times: Option<[Duration; 2]>,
}

impl Node {
    fn line(&self) -> String {
        let arrow = if self.depth > 0 { "-> " } else { "" };
        let mut line =
            format!("{}{arrow}{}", "   ".repeat(self.depth.saturating_sub(1)), self.name);
        line.extend(self.rows.map(|rows| format!("  (rows={rows:.0})")));
        if let Some(Tally { runs, rows, time, spilled_bytes }) = self.actual {
            line += &format!(" (actual rows={rows} time={}", milliseconds(time));
            line.extend((runs > 1).then(|| format!(" runs={runs}")));
            line.extend((spilled_bytes > 0).then(|| format!(" spilled={spilled_bytes}")));
            line.push(')');
        }
        line
    }
}

/// The nodes of `depth` that `nodes` start with, each with its inputs.
fn trees(nodes: &mut &[Node], depth: usize) -> Vec<Json> {
    let mut all = Vec::new();
    while let Some((node, rest)) = nodes.split_first().filter(|(node, _)| node.depth >= depth) {
        *nodes = rest;
        let mut fields = Map::new();
        let mut add = |name: &str, value: Json| fields.insert(name.to_owned(), value);
        add("Node Type", json!(node.name));
        if let Some(rows) = node.rows {
            add("Plan Rows", json!(rows.round() as u64));
        }
        if let Some(tally) = node.actual {
            add("Actual Rows", json!(tally.rows / tally.runs.max(1)));
            add("Actual Loops", json!(tally.runs));
            add(
                "Actual Total Time",
                json!(tally.time.as_secs_f64() * 1e3 / tally.runs.max(1) as f64),
            );
            add("Spilled Bytes", json!(tally.spilled_bytes));
        }
        for (name, list) in
            [("Details", json!(node.details)), ("Plans", Json::Array(trees(nodes, node.depth + 1)))]
        {
            if list != json!([]) {
                add(name, list);
            }
        }
        all.push(Json::Object(fields));
    }
    all
}

impl Description {
    fn named_times(&self) -> impl Iterator<Item = (&'static str, Duration)> {
        ["Planning Time", "Execution Time"].into_iter().zip(self.times.into_iter().flatten())
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for node in &self.nodes {
            lines.push(node.line());
            lines.extend(
                node.details.iter().map(|text| format!("{}  {text}", "   ".repeat(node.depth))),
            );
        }
        lines.extend(
            self.named_times().map(|(name, time)| format!("{name}: {}", milliseconds(time))),
        );
        lines
    }

    /// The changes of a statement's WITH clause come before its own plan, as its `Changes`.
    pub fn json(&self) -> String {
        let mut plans = trees(&mut &self.nodes[..], 0);
        let mut whole = Map::from_iter([("Plan".to_owned(), plans.pop().unwrap_or_default())]);
        whole.extend((!plans.is_empty()).then(|| ("Changes".to_owned(), Json::Array(plans))));
        whole.extend(
            self.named_times()
                .map(|(name, time)| (name.to_owned(), json!(time.as_secs_f64() * 1e3))),
        );
        format!("{:#}", json!([whole]))
    }
}
