//! Finds where a match ends by PostgreSQL's rule: it is the longest possible, or the shortest.
//!
//! The `regex` crate prefers earlier branches instead, so that `a|ab` takes only `a` of `ab`.
//! This Thompson automaton follows all branches at once from a known start.

use std::collections::HashMap;

use graphite_types::Result;
use regex::Regex;

use super::node::{Appetite, Assertion, Node};
use super::pattern::build;
use super::syntax::{Options, too_complex};

const MAX_STATES: usize = 100_000;
const MAX_CLASSES: usize = 2_000;
const ACCEPT: usize = 0;

/// Each state but the accepting one names the states that follow it.
enum State {
    Accept,
    Consume { class: usize, next: usize },
    Check(Assertion, usize),
    Fork(Vec<usize>),
}

pub(super) struct Automaton {
    states: Vec<State>,
    start: usize,
    classes: Vec<Regex>,
    appetite: Option<Appetite>,
}

impl Automaton {
    pub(super) fn new(node: &Node, options: Options) -> Result<Self> {
        let mut builder = Builder {
            states: vec![State::Accept],
            classes: Vec::new(),
            known: HashMap::new(),
            options,
        };
        let start = builder.compile(node, ACCEPT)?;
        Ok(Self {
            states: builder.states,
            start,
            classes: builder.classes,
            appetite: node.appetite(),
        })
    }

    /// The end of the match that starts at `at`, if there is one.
    pub(super) fn end(&self, text: &str, mut at: usize) -> Option<usize> {
        let mut end = None;
        let mut visited_at = vec![usize::MAX; self.states.len()];
        let (mut pending, mut following) = (vec![self.start], Vec::new());
        while !pending.is_empty() {
            let width = text[at..].chars().next().map_or(0, char::len_utf8);
            while let Some(state) = pending.pop() {
                if std::mem::replace(&mut visited_at[state], at) == at {
                    continue;
                }
                match &self.states[state] {
                    State::Accept if self.appetite == Some(Appetite::Shortest) => return Some(at),
                    State::Accept => end = Some(at),
                    State::Consume { class, next }
                        if self.classes[*class].is_match(&text[at..at + width]) =>
                    {
                        following.push(*next)
                    }
                    State::Check(assertion, next) if assertion.holds(text, at) => {
                        pending.push(*next)
                    }
                    State::Fork(branches) => pending.extend_from_slice(branches),
                    State::Consume { .. } | State::Check(..) => {}
                }
            }
            pending.append(&mut following);
            at += width;
        }
        end
    }
}

struct Builder {
    states: Vec<State>,
    classes: Vec<Regex>,
    /// Each class's place in `classes`, by its source.
    known: HashMap<String, usize>,
    options: Options,
}

impl Builder {
    /// Adds states that match `node` and go on to `next`, and gives the first of them.
    fn compile(&mut self, node: &Node, mut next: usize) -> Result<usize> {
        let state = match node {
            Node::Character(source) => State::Consume { class: self.class(source)?, next },
            Node::Assertion(assertion) => State::Check(*assertion, next),
            Node::Capture(body) => return self.compile(body, next),
            Node::Choice(branches) => {
                let starts = branches.iter().map(|branch| self.compile(branch, next));
                State::Fork(starts.collect::<Result<Vec<usize>>>()?)
            }
            Node::Sequence(nodes) => {
                for node in nodes.iter().rev() {
                    next = self.compile(node, next)?;
                }
                State::Fork(vec![next])
            }
            Node::Repeat(body, quantifier) => {
                let exit = next;
                if let Some(most) = quantifier.most {
                    for _ in quantifier.least..most {
                        let again = self.compile(body, next)?;
                        next = self.push(State::Fork(vec![again, exit]))?;
                    }
                } else {
                    next = self.push(State::Fork(Vec::new()))?;
                    let again = self.compile(body, next)?;
                    self.states[next] = State::Fork(vec![again, exit]);
                }
                for _ in 0..quantifier.least {
                    next = self.compile(body, next)?;
                }
                State::Fork(vec![next])
            }
        };
        self.push(state)
    }

    fn push(&mut self, state: State) -> Result<usize> {
        if self.states.len() == MAX_STATES {
            return Err(too_complex());
        }
        self.states.push(state);
        Ok(self.states.len() - 1)
    }

    fn class(&mut self, source: &str) -> Result<usize> {
        if let Some(&class) = self.known.get(source) {
            return Ok(class);
        }
        let class = self.classes.len();
        if class == MAX_CLASSES {
            return Err(too_complex());
        }
        self.classes.push(build(source, self.options)?);
        self.known.insert(source.to_owned(), class);
        Ok(class)
    }
}
