//! The forms that show only in the punctuation around them.

use graphite_types::{Error, Result};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::parse::tokens::is_word;
use crate::parse::{COLLATE, mark};

/// For each opening parenthesis, the place after its closing one.
fn group_ends(tokens: &[TokenWithSpan]) -> Vec<usize> {
    let (mut ends, mut open) = (vec![tokens.len(); tokens.len()], Vec::new());
    for (index, token) in tokens.iter().enumerate() {
        match token.token {
            Token::LParen => open.push(index),
            Token::RParen if let Some(start) = open.pop() => ends[start] = index + 1,
            _ => {}
        }
    }
    ends
}

pub(super) fn adapt(tokens: &[TokenWithSpan]) -> Result<Vec<TokenWithSpan>> {
    let (ends, mut out) = (group_ends(tokens), Vec::with_capacity(tokens.len()));
    let token = |index: usize| tokens.get(index).map_or(&Token::EOF, |token| &token.token);
    let is = |index: usize, words: &[&str]| words.iter().any(|word| is_word(token(index), word));
    let opens = |index: usize| *token(index) == Token::LParen;
    // A definition's own COLLATE and USING are left for its grammar.
    let mut in_query = !is(0, &["create", "alter"]);
    // For each open bracket, whether it is in the list of a SET.
    let (mut in_set, mut outer) = (false, Vec::new());
    let mut awaits_set = false;
    let mut dropped = vec![false; tokens.len()];
    for (index, current) in tokens.iter().enumerate() {
        if dropped[index] {
            continue;
        }
        let before = index.wrapping_sub(1);
        let mut push = |token: Token| out.push(TokenWithSpan::new(token, current.span));
        match (token(before), &current.token) {
            (Token::Period, Token::Mul)
                if matches!(token(index.wrapping_sub(2)), Token::RParen | Token::RBracket) =>
            {
                push(Token::make_keyword(mark::FIELDS));
                continue;
            }
            (_, Token::LParen | Token::LBracket) => {
                let goes_on = |end| {
                    *token(end) == Token::RParen
                        || is(
                            end,
                            &[
                                "union",
                                "intersect",
                                "except",
                                "order",
                                "limit",
                                "offset",
                                "fetch",
                                "for",
                            ],
                        )
                };
                if opens(index)
                    && opens(before)
                    && is(index.wrapping_sub(2), &["in"])
                    && !goes_on(ends[index])
                {
                    push(Token::make_keyword(mark::ITEM));
                }
                outer.push(std::mem::take(&mut in_set));
            }
            (_, Token::RParen | Token::RBracket) => in_set = outer.pop().unwrap_or_default(),
            (previous, Token::Word(_)) => {
                let quantifies = || match previous {
                    Token::Word(_) => is(before, &["like", "ilike"]),
                    other => !matches!(
                        other,
                        Token::LParen
                            | Token::Comma
                            | Token::Eq
                            | Token::Neq
                            | Token::Lt
                            | Token::LtEq
                            | Token::Gt
                            | Token::GtEq
                    ),
                };
                let replacement = if is(index, &["any", "some", "all"])
                    && opens(index + 1)
                    && quantifies()
                {
                    Some(Token::make_keyword(if is(index, &["all"]) {
                        mark::ALL
                    } else {
                        mark::ANY
                    }))
                } else if is(index, &["variadic"])
                    && matches!(previous, Token::LParen | Token::Comma)
                {
                    Some(Token::make_keyword(mark::VARIADIC))
                } else if is(index, &["symmetric"]) && is(before, &["between"]) {
                    Some(Token::make_keyword(mark::SYMMETRIC))
                } else if is(index, &["asymmetric"]) && is(before, &["between"]) {
                    continue;
                } else if is(index, &["array"])
                    && matches!(previous, Token::Word(_) | Token::RParen)
                    && !is(before, &["as"])
                    && !matches!(token(index + 1), Token::LParen | Token::LBracket)
                {
                    push(Token::LBracket);
                    Some(Token::RBracket)
                } else if is(index, &["fetch"])
                    && is(index + 1, &["first", "next"])
                    && opens(index + 2)
                    && is(ends[index + 2], &["row", "rows"])
                {
                    let end = ends[index + 2];
                    if !is(end + 1, &["only"]) {
                        return Err(Error::unsupported("WITH TIES after a count in parentheses"));
                    }
                    [index + 1, end, end + 1].into_iter().for_each(|place| dropped[place] = true);
                    Some(Token::make_keyword("LIMIT"))
                } else if is(index, &["similar"])
                    && matches!(token(index + 1), Token::SingleQuotedString(_))
                {
                    return Err(Error::unsupported("SUBSTRING with SIMILAR"));
                } else if in_query && is(index, &["collate"]) && !is(before, &["as"]) {
                    Some(Token::CustomBinaryOperator(COLLATE.to_owned()))
                } else if in_query
                    && is(index, &["using"])
                    && matches!(token(index + 1), Token::Lt | Token::Gt)
                {
                    dropped[index + 1] = true;
                    Some(Token::make_keyword(if *token(index + 1) == Token::Lt {
                        "ASC"
                    } else {
                        "DESC"
                    }))
                } else if in_query
                    && is(index, &["using"])
                    && opens(index + 1)
                    && is(ends[index + 1], &["as"])
                    && !is(index + 2, &["select", "values", "with"])
                {
                    return Err(Error::unsupported("an alias on USING"));
                } else if in_query
                    && is(index, &["cycle"])
                    && *previous == Token::RParen
                    && (is(index + 2, &["set"])
                        || *token(index + 2) == Token::Comma
                            && (3..20).any(|ahead| is(index + ahead, &["set"])))
                {
                    return Err(Error::unsupported("CYCLE in a recursive query"));
                } else {
                    None
                };
                if let Some(replacement) = replacement {
                    push(replacement);
                    continue;
                }
                if in_set
                    && *token(index + 1) == Token::LBracket
                    && (*previous == Token::Comma || is(before, &["set"]))
                {
                    [current.token.clone(), Token::Eq, Token::make_keyword(mark::ELEMENT)]
                        .into_iter()
                        .for_each(&mut push);
                }
                in_query |= is(index, &["select"]);
                awaits_set |= is(index, &["update"]) && !is(before, &["for"]);
                in_set = is(index, &["set"]) && std::mem::take(&mut awaits_set) && in_query
                    || in_set && !is(index, &["from", "where", "returning"]);
            }
            _ => {}
        }
        out.push(current.clone());
    }
    Ok(out)
}
