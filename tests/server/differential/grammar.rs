//! Makes queries from the rules of `grammar.txt`, which explains their notation.

use std::collections::BTreeMap;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::tables::{EDGE_ROWS, SqlType};
use crate::files::{in_repository, read_text};

/// Below this many levels, an expression is a column or a literal.
const DEEPEST: usize = 3;
/// Each variable, and the rule that gives the type that it stands for throughout a query.
const VARIABLES: [(&str, &str); 8] = [
    ("$T", "comparable"),
    ("$U", "comparable"),
    ("$X", "every"),
    ("$Y", "every"),
    ("$N", "number"),
    ("$M", "number"),
    ("$D", "temporal"),
    ("$E", "temporal"),
];

/// The `[[headings]]` of a file, each with its lines. An indented line goes on with the last one.
pub fn read_sections(file: &str) -> Vec<(String, Vec<String>)> {
    let text = read_text(&in_repository("tests/server/differential").join(file));
    let mut sections: Vec<(String, Vec<String>)> = Vec::new();
    for line in text.replace("\n  ", " ").lines() {
        if let Some(heading) = line.strip_prefix("[[").and_then(|rest| rest.strip_suffix("]]")) {
            sections.push((heading.to_owned(), Vec::new()));
        } else if !line.is_empty() && !line.starts_with('#') {
            sections.last_mut().expect("a heading comes first").1.push(line.to_owned());
        }
    }
    sections
}

pub struct Query<'a> {
    pub sql: String,
    /// The line that it came from, by which differences are grouped.
    pub template: &'a str,
    pub is_ordered: bool,
}

pub struct Grammar<'a> {
    types: &'a [SqlType],
    rules: BTreeMap<String, Vec<String>>,
}

impl<'a> Grammar<'a> {
    pub fn read(types: &'a [SqlType]) -> Self {
        let mut rules: BTreeMap<_, _> =
            ["grammar.txt", "large.txt"].into_iter().flat_map(read_sections).collect();
        let ids = || types.iter().map(|ty| ty.id.clone());
        rules.insert("every".into(), ids().collect());
        rules.insert("comparable".into(), ids().filter(|id| id != "json").collect());
        for ty in types {
            rules.insert(format!("type {}", ty.id), vec![ty.sql.clone()]);
            rules.insert(format!("literal {}", ty.id), ty.values.clone());
        }
        Self { types, rules }
    }

    /// A query from one of the rules that `kinds` names.
    pub fn query(&self, kinds: &[&str], random: &mut impl Rng) -> Query<'_> {
        let kind = *kinds.choose(random).unwrap();
        let template = self.choose(kind, random);
        let mut text = match kind {
            "operation" | "function" => {
                let id = random.random_range(0..EDGE_ROWS);
                format!("SELECT {template} FROM edges a WHERE id = {id}")
            }
            _ => template.to_owned(),
        };
        text = bind(text, |rule| self.choose(rule, random));
        Query {
            sql: self.expand(&text, 0, random),
            template,
            is_ordered: kind.starts_with("ordered"),
        }
    }

    fn choose(&self, rule: &str, random: &mut impl Rng) -> &str {
        let lines = self.rules.get(rule).unwrap_or_else(|| panic!("there is no rule {rule:?}"));
        lines.choose(random).unwrap()
    }

    fn expand(&self, text: &str, depth: usize, random: &mut impl Rng) -> String {
        let mut sql = String::new();
        for (position, piece) in text.split('`').enumerate() {
            if position % 2 == 0 {
                sql += piece;
            } else if piece.contains('|') {
                sql += piece.split('|').collect::<Vec<_>>().choose(random).unwrap();
            } else {
                let line = self.line(piece, depth, random);
                sql += &self.expand(&line, depth + 1, random);
            }
        }
        sql
    }

    /// One of the lines that a rule stands for, with types of its own.
    fn line(&self, rule: &str, depth: usize, random: &mut impl Rng) -> String {
        let name = if let Some(group) = rule.strip_prefix("some ") {
            return format!("`{}`", self.choose(group, random));
        } else if self.types.iter().all(|ty| ty.id != rule) {
            rule
        } else if depth >= DEEPEST || random.random_bool(0.65) {
            "leaf"
        } else if self.rules.contains_key(rule) && random.random_bool(0.7) {
            rule
        } else {
            "any type"
        };
        let line = self.choose(name, random).replace("$S", rule);
        bind(line, |rule| self.choose(rule, random))
    }
}

fn bind<'a>(text: String, mut choose: impl FnMut(&str) -> &'a str) -> String {
    VARIABLES.iter().fold(text, |text, (variable, rule)| text.replace(variable, choose(rule)))
}
