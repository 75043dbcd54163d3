//! Finding the key words that are only names where they stand.
//!
//! PostgreSQL takes any word after a dot or as an output's label, as in `SELECT t.order, 1 AS table`.
//! Such a word is quoted here, so that nothing later takes it for syntax.

use graphite_functions::{KeyWordClass, key_word};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::parse::mark;
use crate::parse::tokens::is_word;

/// The clauses that can follow a list of outputs.
const AFTER_OUTPUTS: [&str; 17] = [
    "from",
    "where",
    "into",
    "group",
    "having",
    "window",
    "order",
    "limit",
    "offset",
    "fetch",
    "for",
    "union",
    "intersect",
    "except",
    "on",
    "returning",
    "with",
];
/// Reserved words that can be the last of an expression.
const OPERANDS: [&str; 16] = [
    "null",
    "true",
    "false",
    "end",
    "default",
    "user",
    "session_user",
    "current_user",
    "current_role",
    "current_catalog",
    "current_schema",
    "current_date",
    "current_time",
    "current_timestamp",
    "localtime",
    "localtimestamp",
];
const BEFORE_OPERAND: [&str; 10] =
    ["select", "distinct", "returning", "case", "when", "then", "else", "and", "or", "not"];
/// Words that are not reserved, but would be read as operators.
const OPERATORS: [&str; 3] = ["between", "escape", "match"];

fn is_among(token: &Token, words: &[&str]) -> bool {
    words.iter().any(|word| is_word(token, word))
}

/// Whether an output can end before `token`.
pub(in crate::parse) fn ends_output(token: &Token) -> bool {
    matches!(token, Token::Comma | Token::RParen | Token::EOF) || is_among(token, &AFTER_OUTPUTS)
}

/// Whether `token`, in a list of outputs, is a label without `AS` that would pass for syntax.
fn is_bare_label([previous, token, next]: [&Token; 3]) -> bool {
    let Token::Word(word) = token else { return false };
    let is_syntax = key_word(&word.value).is_some_and(|word| {
        word.is_bare_label
            && matches!(word.class, KeyWordClass::Reserved | KeyWordClass::FunctionName)
    });
    (is_syntax || is_among(token, &OPERATORS))
        && ends_output(next)
        && !is_among(token, &OPERANDS)
        && !is_among(previous, &["select", "is", "not"])
}

/// Whether `token` is the window that another builds on, as in `OVER (token ORDER BY ...)`.
fn is_base_window(before: &Token, [previous, token, next]: [&Token; 3]) -> bool {
    *previous == Token::LParen
        && is_among(before, &["over", "as"])
        && (*next == Token::RParen || is_among(next, &["order", "rows", "range", "groups"]))
        && !is_among(token, &["select", "table", "with"])
}

fn ends_operand(token: &Token) -> bool {
    match token {
        Token::Word(_) => !is_among(token, &BEFORE_OPERAND),
        Token::RParen | Token::RBracket | Token::Number(..) | Token::Placeholder(_) => true,
        Token::SingleQuotedString(_)
        | Token::NationalStringLiteral(_)
        | Token::DollarQuotedString(_) => true,
        _ => false,
    }
}

/// Whether `token` is a SELECT with neither outputs nor FROM. Reserved words may name columns here.
fn has_no_outputs(before: &Token, [previous, token, next]: [&Token; 3], later: &Token) -> bool {
    is_word(token, "select")
        && match next {
            Token::EOF => {
                *previous == Token::EOF
                    || is_among(previous, &["union", "intersect", "except", "all"])
            }
            Token::RParen => is_among(before, &["exists", "from", "join", "as"]),
            _ => {
                is_among(next, &["where", "union", "intersect", "except"])
                    && matches!(later, Token::Word(_) | Token::LParen | Token::Number(..))
                    && !is_among(later, &["from", "as"])
            }
        }
}

fn quote(token: &mut Token) {
    if let Token::Word(word) = token
        && word.quote_style.is_none()
        && key_word(&word.value).is_some()
    {
        *token = Token::make_word(&word.value.to_ascii_lowercase(), Some('"'));
    }
}

pub(super) fn adapt(tokens: &mut Vec<TokenWithSpan>) {
    // For each open bracket, whether a list of outputs was being read outside it.
    let (mut in_outputs, mut outer, mut empty_lists) = (false, Vec::new(), Vec::new());
    let mut is_change = false;
    for index in 0..tokens.len() {
        let at = |index: usize| tokens.get(index).map_or(&Token::EOF, |token| &token.token);
        let around @ [previous, token, next] = [index.wrapping_sub(1), index, index + 1].map(at);
        let before = at(index.wrapping_sub(2));
        is_change |= is_among(token, &["insert", "update", "delete"]);
        match token {
            Token::LParen | Token::LBracket => outer.push(std::mem::take(&mut in_outputs)),
            Token::RParen | Token::RBracket => in_outputs = outer.pop().unwrap_or_default(),
            Token::Word(_)
                if *previous == Token::Period
                    || is_base_window(before, around)
                    || in_outputs
                        && (is_word(previous, "as") && ends_operand(before)
                            || is_bare_label(around)) =>
            {
                quote(&mut tokens[index].token);
            }
            Token::Word(_)
                if is_word(token, "select") || is_change && is_word(token, "returning") =>
            {
                in_outputs = true;
                empty_lists.extend(has_no_outputs(before, around, at(index + 2)).then_some(index));
            }
            // These go on with an expression, as in `IS DISTINCT FROM` and `time with time zone`.
            Token::Word(_)
                if is_word(previous, "distinct")
                    || is_word(previous, "within") && is_word(token, "group")
                    || is_word(token, "with") && is_word(next, "time") => {}
            Token::Word(_) => in_outputs &= !is_among(token, &AFTER_OUTPUTS),
            _ => {}
        }
    }
    if !empty_lists.is_empty() {
        let with_mark = |(index, token): (usize, TokenWithSpan)| {
            let is_empty = empty_lists.binary_search(&index).is_ok();
            let mark = is_empty
                .then(|| TokenWithSpan::new(Token::make_keyword(mark::NOTHING), token.span));
            [token].into_iter().chain(mark)
        };
        *tokens = std::mem::take(tokens).into_iter().enumerate().flat_map(with_mark).collect();
    }
}
