//! A parsed regular expression: what can be told from its shape, and its form for `regex`.

use std::slice;

pub(super) enum Node {
    /// One character, as a literal or a class in the syntax of the `regex` crate.
    Character(String),
    Assertion(Assertion),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Capture(Box<Node>),
    Repeat(Box<Node>, Quantifier),
}

#[derive(Clone, Copy)]
pub(super) struct Quantifier {
    pub least: u32,
    pub most: Option<u32>,
    /// `{n}` has none of its own.
    pub appetite: Option<Appetite>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Appetite {
    Longest,
    Shortest,
}

#[derive(Clone, Copy)]
pub(super) enum Assertion {
    TextStart,
    TextEnd,
    LineStart,
    LineEnd,
    WordStart,
    WordEnd,
    WordEdge,
    NotWordEdge,
}

/// The order in which the branches of each choice are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BranchOrder {
    Written,
    Reversed,
}

impl Assertion {
    pub(super) fn holds(self, text: &str, at: usize) -> bool {
        let (before, after) = (text[..at].chars().next_back(), text[at..].chars().next());
        let in_word = |letter: char| letter == '_' || letter.is_alphanumeric();
        let words = (before.is_some_and(in_word), after.is_some_and(in_word));
        match self {
            Self::TextStart => before.is_none(),
            Self::TextEnd => after.is_none(),
            Self::LineStart => matches!(before, None | Some('\n')),
            Self::LineEnd => matches!(after, None | Some('\n')),
            Self::WordStart => words == (false, true),
            Self::WordEnd => words == (true, false),
            Self::WordEdge => words.0 != words.1,
            Self::NotWordEdge => words.0 == words.1,
        }
    }

    fn source(self) -> &'static str {
        match self {
            Self::TextStart => r"\A",
            Self::TextEnd => r"\z",
            Self::LineStart => "(?m:^)",
            Self::LineEnd => "(?m:$)",
            Self::WordStart => r"\b{start}",
            Self::WordEnd => r"\b{end}",
            Self::WordEdge => r"\b",
            Self::NotWordEdge => r"\B",
        }
    }
}

impl Node {
    pub(super) fn source(&self, order: BranchOrder) -> String {
        match self {
            Self::Character(source) => source.clone(),
            Self::Assertion(assertion) => assertion.source().to_owned(),
            Self::Sequence(nodes) => nodes.iter().map(|node| node.source(order)).collect(),
            Self::Choice(branches) => {
                let mut sources: Vec<String> =
                    branches.iter().map(|node| node.source(order)).collect();
                // Moving a group would renumber it.
                if order == BranchOrder::Reversed && !self.any(Self::is_capture) {
                    sources.reverse();
                }
                format!("(?:{})", sources.join("|"))
            }
            Self::Capture(node) => format!("({})", node.source(order)),
            Self::Repeat(node, quantifier) => {
                let most = quantifier.most.map_or(String::new(), |most| most.to_string());
                let lazy = if quantifier.appetite == Some(Appetite::Shortest) { "?" } else { "" };
                format!("(?:{}){{{},{most}}}{lazy}", node.source(order), quantifier.least)
            }
        }
    }

    /// Whether the whole match is the longest or the shortest: the first part that cares decides.
    pub(super) fn appetite(&self) -> Option<Appetite> {
        match self {
            Self::Choice(_) => Some(Appetite::Longest),
            Self::Repeat(node, quantifier) => quantifier.appetite.or_else(|| node.appetite()),
            _ => self.children().iter().find_map(Self::appetite),
        }
    }

    /// Whether the first match found by backtracking can differ from the longest. It cannot in a
    /// chain of single characters with greedy quantifiers.
    pub(super) fn needs_extent(&self) -> bool {
        self.any(|node| match node {
            Self::Choice(_) => true,
            Self::Repeat(body, _) => !matches!(**body, Self::Character(_)) || node.is_lazy(),
            _ => false,
        })
    }

    /// Whether some quantifier makes PostgreSQL share a match among groups in a way of its own.
    pub(super) fn has_doubtful_groups(&self) -> bool {
        self.any(Self::is_capture)
            && self.any(|node| match node {
                Self::Repeat(body, _) if node.is_lazy() && body.appetite().is_some() => true,
                Self::Repeat(body, quantifier) if quantifier.most == Some(1) => {
                    body.any(Self::is_lazy)
                }
                Self::Repeat(body, quantifier) => {
                    body.any(Self::is_capture)
                        && (quantifier.most == Some(0)
                            || body.children().iter().any(Self::is_elastic))
                }
                _ => false,
            })
    }

    fn any(&self, test: fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    fn is_elastic(&self) -> bool {
        self.any(|node| matches!(node, Self::Repeat(..) | Self::Capture(_)))
    }

    fn is_capture(&self) -> bool {
        matches!(self, Self::Capture(_))
    }

    fn is_lazy(&self) -> bool {
        matches!(self, Self::Repeat(_, quantifier) if quantifier.appetite == Some(Appetite::Shortest))
    }

    fn children(&self) -> &[Self] {
        match self {
            Self::Character(_) | Self::Assertion(_) => &[],
            Self::Sequence(nodes) | Self::Choice(nodes) => nodes,
            Self::Capture(node) | Self::Repeat(node, _) => slice::from_ref(&**node),
        }
    }
}
