//! A plain breadth-first search, and holding TRAVERSE against it.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};

use crate::wire::Connection;

pub type Edge = (i64, i64);

pub const OPERATORS: [&str; 3] = ["ls", "fi", "auto"];
pub const DIRECTIONS: [&str; 3] = ["forward", "backward", "both"];

/// Each vertex that the starts reach, themselves included, with its distance. Sorted.
pub fn distances(edges: &[Edge], starts: &[i64], direction: &str) -> Vec<(i64, i64)> {
    let mut neighbours: HashMap<i64, Vec<i64>> = HashMap::new();
    for &(source, destination) in edges {
        if direction != "backward" {
            neighbours.entry(source).or_default().push(destination);
        }
        if direction != "forward" {
            neighbours.entry(destination).or_default().push(source);
        }
    }
    let mut depths: HashMap<i64, i64> = starts.iter().map(|&start| (start, 0)).collect();
    let mut queue: VecDeque<(i64, i64)> = starts.iter().map(|&start| (start, 0)).collect();
    while let Some((vertex, depth)) = queue.pop_front() {
        for &next in neighbours.get(&vertex).into_iter().flatten() {
            if let Entry::Vacant(unseen) = depths.entry(next) {
                unseen.insert(depth + 1);
                queue.push_back((next, depth + 1));
            }
        }
    }
    let mut found: Vec<_> = depths.into_iter().collect();
    found.sort_unstable();
    found
}

/// Asserts that `TRAVERSE(arguments)` gives these vertices and depths under each operator.
#[track_caller]
pub fn assert_traversal(connection: &mut Connection, arguments: &str, expected: &[(i64, i64)]) {
    for operator in OPERATORS {
        connection.run(&format!("SET graphite.operator = '{operator}'"));
        let found = connection.pairs(&format!("SELECT vertex, depth FROM TRAVERSE({arguments})"));
        assert_same(&found, expected, &format!("TRAVERSE({arguments}) under {operator}"));
    }
}

/// Reports only the first difference, since the lists can be very long.
#[track_caller]
pub fn assert_same(found: &[(i64, i64)], expected: &[(i64, i64)], what: &str) {
    let at = found.iter().zip(expected).take_while(|(left, right)| left == right).count();
    assert_eq!(
        found.get(at),
        expected.get(at),
        "{what}: found {} rows (left), expected {} (right); they differ at row {at}",
        found.len(),
        expected.len()
    );
}
