//! Rewriting the forms of PostgreSQL's grammar that sqlparser lacks into ones that it has.

use graphite_types::{Error, Result};
use sqlparser::tokenizer::{Span, Token, TokenWithSpan};

use super::tokens::is_word;
use super::{Adapted, IS_DISTINCT, IS_NOT_DISTINCT};

/// PostgreSQL's syntax that sqlparser would call an error.
const UNSUPPORTED: &[&[&str]] = &[
    &["between", "symmetric"],
    &["exclude", "current", "row"],
    &["row", "exclude"],
    &["preceding", "exclude"],
    &["following", "exclude"],
    &["overriding", "user", "value"],
    &["search", "breadth", "first"],
    &["search", "depth", "first"],
    &["where", "current", "of"],
];

fn keywords(words: &[&str]) -> Vec<Token> {
    words
        .iter()
        .map(|word| if *word == "*" { Token::Mul } else { Token::make_keyword(word) })
        .collect()
}

pub(super) fn adapt(tokens: Vec<TokenWithSpan>) -> Result<(Vec<TokenWithSpan>, Adapted)> {
    let (mut adapted, mut plain_update) = (Adapted::default(), false);
    let (mut out, mut rest) =
        (Vec::<TokenWithSpan>::with_capacity(tokens.len()), tokens.into_iter());
    while let [first, later @ ..] = rest.as_slice() {
        if !matches!(first.token, Token::Word(_)) {
            out.extend(rest.next());
            continue;
        }
        let ahead = rest.as_slice();
        let at = |words: &[&str]| {
            words.len() <= ahead.len()
                && words.iter().zip(ahead).all(|(word, token)| is_word(&token.token, word))
        };
        let previous = out.last().map(|previous| &previous.token);
        let after = |words: &[&str]| {
            previous.is_some_and(|previous| words.iter().any(|word| is_word(previous, word)))
        };
        let before_name = matches!(later.first().map(|next| &next.token), Some(Token::Word(_)));
        if let Some(words) = UNSUPPORTED.iter().find(|words| at(words)) {
            return Err(Error::unsupported(words.join(" ").to_uppercase()));
        }
        plain_update |= at(&["for", "update"]);
        let (taken, replacement) = if at(&["is", "distinct", "from"]) {
            (3, vec![Token::CustomBinaryOperator(IS_DISTINCT.to_owned())])
        } else if at(&["is", "not", "distinct", "from"]) {
            (4, vec![Token::CustomBinaryOperator(IS_NOT_DISTINCT.to_owned())])
        } else if at(&["isnull"]) && !after(&["as"]) && previous != Some(&Token::Period) {
            (1, keywords(&["IS", "NULL"]))
        } else if at(&["overriding", "system", "value"]) {
            adapted.overriding_system_value = true;
            (3, Vec::new())
        } else if at(&["for", "no", "key", "update"]) {
            adapted.no_key_update = true;
            (4, keywords(&["FOR", "UPDATE"]))
        } else if at(&["for", "key", "share"]) {
            (3, keywords(&["FOR", "SHARE"]))
        } else if at(&["from"]) && after(&["both", "leading", "trailing"])
            || at(&["only"]) && after(&["from", "join", "update"]) && before_name
        {
            (1, Vec::new())
        } else if at(&["table"])
            && before_name
            && (matches!(previous, None | Some(Token::LParen))
                || after(&["union", "intersect", "except", "all", "as", "explain"]))
        {
            (1, keywords(&["SELECT", "*", "FROM"]))
        } else {
            out.extend(rest.next());
            continue;
        };
        let span = Span::new(first.span.start, ahead[taken - 1].span.end);
        out.extend(replacement.into_iter().map(|token| TokenWithSpan::new(token, span)));
        rest.nth(taken - 1);
    }
    Ok((out, Adapted { no_key_update: adapted.no_key_update && !plain_update, ..adapted }))
}
