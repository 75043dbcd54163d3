//! Compiled patterns, which match as PostgreSQL's do or refuse, and each thread's cache of them.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use graphite_types::{Error, Result};
use regex::{Regex, RegexBuilder};

use super::extent::Automaton;
use super::node::{BranchOrder, Node};
use super::syntax::{self, Options};

const CACHED_PATTERNS: usize = 16;
const MAX_COMPILED_BYTES: usize = 32 << 20;

thread_local! {
    /// The most recently used first.
    static CACHE: RefCell<Vec<Arc<Pattern>>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Pattern {
    source: String,
    requested: Options,
    effective: Options,
    node: Node,
    regex: Regex,
    has_doubtful_groups: bool,
    /// Built on first use, as a test for a match needs neither of these.
    extent: OnceLock<Result<Option<Automaton>>>,
    reversed: OnceLock<Result<Option<Regex>>>,
}

pub(super) fn build(source: &str, options: Options) -> Result<Regex> {
    RegexBuilder::new(source)
        .case_insensitive(options.ignores_case)
        .size_limit(MAX_COMPILED_BYTES)
        .build()
        .map_err(|_| syntax::too_complex())
}

impl Pattern {
    pub(super) fn cached(source: &str, options: Options) -> Result<Arc<Self>> {
        CACHE.with_borrow_mut(|cache| {
            let found = cache
                .iter()
                .position(|cached| cached.source == source && cached.requested == options);
            match found {
                Some(position) => cache[..=position].rotate_right(1),
                None => {
                    cache.insert(0, Arc::new(Self::new(source, options)?));
                    cache.truncate(CACHED_PATTERNS);
                }
            }
            Ok(Arc::clone(&cache[0]))
        })
    }

    fn new(source: &str, requested: Options) -> Result<Self> {
        let (node, effective) = syntax::parse(source, requested)?;
        Ok(Self {
            source: source.to_owned(),
            requested,
            effective,
            regex: build(&node.source(BranchOrder::Written), effective)?,
            has_doubtful_groups: node.has_doubtful_groups(),
            node,
            extent: OnceLock::new(),
            reversed: OnceLock::new(),
        })
    }

    pub(super) fn is_match(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }

    /// The first match at or after the byte `from`.
    pub(super) fn find(&self, text: &str, from: usize) -> Result<Option<Range<usize>>> {
        let Some(found) = self.regex.find_at(text, from) else {
            return Ok(None);
        };
        let end = self.automaton()?.and_then(|automaton| automaton.end(text, found.start()));
        Ok(Some(found.start()..end.unwrap_or(found.end())))
    }

    pub(super) fn automaton(&self) -> Result<Option<&Automaton>> {
        let built = self.extent.get_or_init(|| {
            let automaton =
                self.node.needs_extent().then(|| Automaton::new(&self.node, self.effective));
            automaton.transpose()
        });
        built.as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    /// The whole of a match that [`Self::find`] gave, then what each group took of it.
    pub(super) fn groups<'t>(
        &self,
        text: &'t str,
        span: Range<usize>,
    ) -> Result<Vec<Option<&'t str>>> {
        let doubtful = || {
            Error::unsupported("reading groups that can divide a match in several ways")
                .with_hint("Make the regular expression unambiguous, or use (?:...) for groups.")
        };
        if self.has_doubtful_groups {
            return Err(doubtful());
        }
        if self.regex.captures_len() == 1 {
            return Ok(vec![Some(&text[span])]);
        }
        let reversed = self.reversed.get_or_init(|| {
            let source = self.node.source(BranchOrder::Reversed);
            (source != self.regex.as_str()).then(|| build(&source, self.effective)).transpose()
        });
        let read = |regex: &Regex| -> Option<Vec<Option<&'t str>>> {
            let captures = regex.captures_at(text, span.start)?;
            let groups = captures.iter().map(|group| group.map(|group| group.as_str()));
            (captures.get(0)?.range() == span).then(|| groups.collect())
        };
        // PostgreSQL ignores the order of branches, so an answer that depends on it is not trusted.
        let backward = reversed.as_ref().map_err(Error::clone)?.as_ref().and_then(read);
        match (read(&self.regex), backward) {
            (Some(forward), Some(backward)) if forward != backward => Err(doubtful()),
            (forward, backward) => forward.or(backward).ok_or_else(doubtful),
        }
    }
}
