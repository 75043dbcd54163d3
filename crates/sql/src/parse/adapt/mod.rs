//! Rewriting the forms of PostgreSQL's grammar that sqlparser lacks into ones that it has.

mod labels;
mod limits;
mod punctuation;

use graphite_types::{Error, Result};
pub(super) use labels::ends_output;
use sqlparser::tokenizer::{Span, Token, TokenWithSpan};

use super::tokens::is_word;
use super::{Adapted, IS_DISTINCT, IS_NOT_DISTINCT};

/// PostgreSQL's syntax that sqlparser would call an error: the words that give it away, and its name.
const UNSUPPORTED: &[(&[&str], &str)] = &[
    (&["collation", "for"], "COLLATION FOR"),
    (&["group", "by", "distinct"], "GROUP BY DISTINCT"),
    (&["from", "rows", "from"], "ROWS FROM"),
    (&["lateral", "rows", "from"], "ROWS FROM"),
    (&["exclude", "current", "row"], "EXCLUDE in a window"),
    (&["row", "exclude"], "EXCLUDE in a window"),
    (&["preceding", "exclude"], "EXCLUDE in a window"),
    (&["following", "exclude"], "EXCLUDE in a window"),
    (&["overriding", "user", "value"], "OVERRIDING USER VALUE"),
    (&["search", "breadth", "first"], "SEARCH BREADTH FIRST"),
    (&["search", "depth", "first"], "SEARCH DEPTH FIRST"),
    (&["where", "current", "of"], "WHERE CURRENT OF"),
];

/// Whether `tokens` begin with SQL:2023's `GRAPH_TABLE ([schema.]graph MATCH`.
fn is_at_graph_table(tokens: &[TokenWithSpan]) -> bool {
    let token = |index: usize| tokens.get(index).map_or(&Token::EOF, |token| &token.token);
    is_word(token(0), "graph_table")
        && *token(1) == Token::LParen
        && is_word(token(if *token(3) == Token::Period { 5 } else { 3 }), "match")
}

fn keywords(words: &[&str]) -> Vec<Token> {
    words
        .iter()
        .map(|word| if *word == "*" { Token::Mul } else { Token::make_keyword(word) })
        .collect()
}

/// `SELECT ... INTO name ...` is `CREATE TABLE name AS SELECT ...`.
fn select_into(tokens: &mut Vec<TokenWithSpan>) {
    let is = |index: usize, words: &[&str]| {
        tokens.get(index).is_some_and(|token| words.iter().any(|word| is_word(&token.token, word)))
    };
    if !is(0, &["select", "with"]) {
        return;
    }
    let is_into =
        |&index: &usize| is(index, &["into"]) && !is(index - 1, &["insert", "merge", "as"]);
    let Some(into) = (1..tokens.len()).find(is_into) else { return };
    let kind = into + 1 + usize::from(is(into + 1, &["temp", "temporary", "unlogged"]));
    let name = kind + usize::from(is(kind, &["table"]));
    let is_dot =
        |index: &usize| tokens.get(*index).is_some_and(|token| token.token == Token::Period);
    let end = name + 1 + 2 * (name + 1..).step_by(2).take_while(is_dot).count();
    if end > tokens.len() {
        return;
    }
    let keyword = |word| TokenWithSpan::new(Token::make_keyword(word), tokens[0].span);
    let head = [
        &[keyword("CREATE")],
        &tokens[into + 1..kind],
        &[keyword("TABLE")],
        &tokens[name..end],
        &[keyword("AS")],
    ]
    .concat();
    tokens.drain(into..end);
    tokens.splice(0..0, head);
}

pub(super) fn adapt(mut tokens: Vec<TokenWithSpan>) -> Result<(Vec<TokenWithSpan>, Adapted)> {
    labels::adapt(&mut tokens);
    limits::adapt(&mut tokens);
    select_into(&mut tokens);
    let (mut adapted, mut plain_update, mut is_insert) = (Adapted::default(), false, false);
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
        if let Some((_, name)) = UNSUPPORTED.iter().find(|(words, _)| at(words)) {
            return Err(Error::unsupported(name));
        } else if is_at_graph_table(ahead) {
            return Err(Error::unsupported("GRAPH_TABLE")
                .with_hint("Use TRAVERSE, SHORTEST_PATHS or ALL_PATHS."));
        }
        plain_update |= at(&["for", "update"]);
        is_insert |= at(&["insert", "into"]);
        let (taken, replacement) = if at(&["is", "distinct", "from"]) {
            (3, vec![Token::CustomBinaryOperator(IS_DISTINCT.to_owned())])
        } else if at(&["is", "not", "distinct", "from"]) {
            (4, vec![Token::CustomBinaryOperator(IS_NOT_DISTINCT.to_owned())])
        } else if at(&["isnull"]) && !after(&["as"]) {
            (1, keywords(&["IS", "NULL"]))
        } else if at(&["overriding", "system", "value"]) {
            adapted.overriding_system_value = true;
            (3, Vec::new())
        } else if at(&["for", "no", "key", "update"]) {
            adapted.no_key_update = true;
            (4, keywords(&["FOR", "UPDATE"]))
        } else if at(&["for", "key", "share"]) {
            (3, keywords(&["FOR", "SHARE"]))
        } else if at(&["only"]) && after(&["from", "join", "update"]) && before_name {
            (1, Vec::new())
        } else if at(&["table"])
            && before_name
            && (matches!(previous, None | Some(Token::LParen | Token::RParen))
                || after(&["union", "intersect", "except", "all", "distinct", "as", "explain"])
                || is_insert)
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
    Ok((
        punctuation::adapt(&out)?,
        Adapted { no_key_update: adapted.no_key_update && !plain_update, ..adapted },
    ))
}
