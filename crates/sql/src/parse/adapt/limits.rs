//! The clauses that end a query, which PostgreSQL takes in several orders and sqlparser in one.

use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::parse::tokens::is_word;

/// Where a clause starts, and where it belongs among the others.
type Clause = (usize, u8);

fn rank(token: &Token, next: &Token) -> Option<u8> {
    let is = |token, words: &[&str]| words.iter().any(|word| is_word(token, word));
    match token {
        _ if is(token, &["limit", "offset"])
            && !matches!(next, Token::EOF | Token::RParen | Token::Comma) =>
        {
            Some(0)
        }
        _ if is(token, &["fetch"]) && is(next, &["first", "next"]) => Some(1),
        _ if is(token, &["for"]) && is(next, &["update", "share", "no", "key"]) => Some(2),
        _ => None,
    }
}

/// Sorts one query's `clauses`, of which the last runs to the end of `tokens`.
fn sort(tokens: &mut [TokenWithSpan], clauses: &[Clause]) {
    if clauses.is_sorted_by_key(|(_, rank)| rank) {
        return;
    }
    let ends = clauses.iter().skip(1).map(|(start, _)| *start).chain([tokens.len()]);
    let mut parts: Vec<_> = clauses.iter().zip(ends).collect();
    parts.sort_by_key(|((_, rank), _)| *rank);
    let sorted: Vec<_> =
        parts.into_iter().flat_map(|((start, _), end)| tokens[*start..end].to_vec()).collect();
    tokens[clauses[0].0..].clone_from_slice(&sorted);
}

/// Puts `LIMIT` and `OFFSET` first, then `FETCH`, then `FOR UPDATE`.
pub(super) fn adapt(tokens: &mut [TokenWithSpan]) {
    // For each open parenthesis, the clauses that were met outside it.
    let (mut clauses, mut outer) = (Vec::<Clause>::new(), Vec::new());
    for index in 0..tokens.len() {
        let next = tokens.get(index + 1).map_or(&Token::EOF, |next| &next.token);
        match &tokens[index].token {
            Token::LParen => outer.push(std::mem::take(&mut clauses)),
            Token::RParen => {
                sort(&mut tokens[..index], &clauses);
                clauses = outer.pop().unwrap_or_default();
            }
            token @ Token::Word(_) if clauses.is_empty() || !follows_query(token, next) => {
                clauses.extend(rank(token, next).map(|rank| (index, rank)));
            }
            Token::Word(_) => sort(&mut tokens[..index], &std::mem::take(&mut clauses)),
            _ => {}
        }
    }
    sort(tokens, &clauses);
}

/// Whether this starts a clause of the statement that a query is part of.
fn follows_query(token: &Token, next: &Token) -> bool {
    is_word(token, "on")
        || is_word(token, "returning")
        || is_word(token, "with") && !is_word(next, "ties")
}
