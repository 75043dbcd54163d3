//! sqlparser's PostgreSQL dialect, with PostgreSQL's own precedence and key words.

mod prefix;

use std::any::TypeId;
use std::cell::Cell;

use graphite_functions::{KeyWord, KeyWordClass, key_word};
use sqlparser::ast::{BinaryOperator, Expr};
use sqlparser::dialect::{Dialect, PostgreSqlDialect, Precedence};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use super::adapt::ends_output;
use super::tokens::is_word;

/// sqlparser lets the right side of these run on past AND and OR, so each is turned into one
/// operator token with the precedence of IS.
pub(crate) const IS_DISTINCT: &str = "IS DISTINCT FROM";
pub(crate) const IS_NOT_DISTINCT: &str = "IS NOT DISTINCT FROM";

/// sqlparser reads COLLATE only straight after a simple operand, so it is an operator too.
pub(crate) const COLLATE: &str = "COLLATE";

/// sqlparser takes only a constant after a pattern's ESCAPE, so that is an operator on the pattern.
pub(crate) const ESCAPE: &str = "ESCAPE";

/// Words that no text can spell. The adapter puts one before a form that sqlparser has no node
/// for, and the form becomes an [`Expr::Prefixed`].
pub(crate) mod mark {
    pub const ANY: &str = "<any>";
    pub const ALL: &str = "<all>";
    pub const VARIADIC: &str = "<variadic>";
    pub const SYMMETRIC: &str = "<symmetric>";
    /// Before `column[index] = value` in SET.
    pub const ELEMENT: &str = "<element>";
    /// Keeps an IN list from being read as a query, and leaves no node.
    pub const ITEM: &str = "<item>";
    /// The only output of a SELECT that has none.
    pub const NOTHING: &str = "<nothing>";
    /// The field that stands for all of them, in `(record).*`.
    pub const FIELDS: &str = "*";
}

const COLLATE_PRECEDENCE: u8 = 120;
const BASE: PostgreSqlDialect = PostgreSqlDialect {};

#[derive(Debug)]
pub(super) struct Postgres {
    /// Whether `a JOIN b JOIN c ON ... ON ...` is read.
    nests_joins: bool,
}

impl Postgres {
    /// sqlparser would nest whatever follows a NATURAL JOIN, and nests by unbounded recursion.
    pub fn for_tokens(tokens: &[TokenWithSpan]) -> &'static Self {
        const MOST_NESTED_JOINS: usize = 200;
        let count = |word| tokens.iter().filter(|token| is_word(&token.token, word)).count();
        if count("natural") == 0 && count("join") <= MOST_NESTED_JOINS {
            &Self { nests_joins: true }
        } else {
            &Self { nests_joins: false }
        }
    }
}

thread_local! {
/// How many more operands the parse in progress may start.
static STEPS: Cell<usize> = const { Cell::new(0) };
}

/// sqlparser reads some forms again when a first guess fails, which doubles its work at each
/// level of nesting. `None` if `parse` took far more steps than its tokens need.
pub(super) fn in_linear_time<T>(tokens: usize, parse: impl FnOnce() -> T) -> Option<T> {
    STEPS.set(5000 + 16 * tokens);
    Some(parse()).filter(|_| STEPS.get() > 0)
}

macro_rules! as_base {
    ($($method:ident)*) => { $(fn $method(&self) -> bool { BASE.$method() })* };
}

impl Dialect for Postgres {
    fn dialect(&self) -> TypeId {
        TypeId::of::<PostgreSqlDialect>()
    }

    as_base! {
        supports_unicode_string_literal
        supports_filter_during_aggregation
        supports_group_by_expr
        allow_extract_custom
        allow_extract_single_quotes
        supports_create_index_with_clause
        supports_explain_with_utility_options
        supports_listen_notify
        supports_bitwise_shift_operators
        supports_comment_on
        supports_load_extension

        supports_empty_projections
        supports_nested_comments
        supports_string_escape_constant
        supports_array_typedef_with_brackets
        supports_geometric_types
        supports_set_names
        supports_alter_column_type_using
        supports_notnull_operator
        supports_interval_options
        supports_insert_table_alias
        supports_create_table_like_parenthesized
        supports_select_wildcard_with_alias
        supports_comma_separated_trim
        supports_xml_expressions
        supports_numeric_literal_underscores
    }

    fn supports_named_fn_args_with_assignment_operator(&self) -> bool {
        true
    }

    fn supports_left_associative_joins_without_parens(&self) -> bool {
        !self.nests_joins
    }

    fn is_identifier_start(&self, character: char) -> bool {
        BASE.is_identifier_start(character)
    }

    fn is_identifier_part(&self, character: char) -> bool {
        BASE.is_identifier_part(character)
    }

    fn is_reserved_for_identifier(&self, keyword: Keyword) -> bool {
        BASE.is_reserved_for_identifier(keyword)
    }

    fn prec_value(&self, precedence: Precedence) -> u8 {
        BASE.prec_value(precedence)
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        use Token::*;
        let precedence = match &parser.peek_token_ref().token {
            CustomBinaryOperator(symbol)
                if [IS_DISTINCT, IS_NOT_DISTINCT].contains(&symbol.as_str()) =>
            {
                Precedence::Is
            }
            CustomBinaryOperator(symbol) if symbol == COLLATE => {
                return Some(Ok(COLLATE_PRECEDENCE));
            }
            Tilde | TildeAsterisk | ExclamationMarkTilde | ExclamationMarkTildeAsterisk => {
                Precedence::PgOther
            }
            DoubleTilde
            | DoubleTildeAsterisk
            | ExclamationMarkDoubleTilde
            | ExclamationMarkDoubleTildeAsterisk => Precedence::PgOther,
            Word(word) if word.keyword == Keyword::OPERATOR => Precedence::PgOther,
            Word(word) if word.keyword == Keyword::ESCAPE => {
                return Some(Ok(self.prec_value(Precedence::Like) + 1));
            }
            _ => return BASE.get_next_precedence(parser),
        };
        Some(Ok(self.prec_value(precedence)))
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        STEPS.set(STEPS.get().saturating_sub(1));
        if STEPS.get() == 0 {
            return Some(Err(ParserError::RecursionLimitExceeded));
        }
        prefix::parse(parser)
    }

    fn parse_infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Option<Result<Expr, ParserError>> {
        parser.parse_keyword(Keyword::ESCAPE).then(|| {
            let (left, right) =
                (Box::new(left.clone()), Box::new(parser.parse_subexpr(precedence)?));
            Ok(Expr::BinaryOp { left, op: BinaryOperator::Custom(ESCAPE.to_owned()), right })
        })
    }

    /// The parser is past the word.
    fn is_column_alias(&self, keyword: &Keyword, parser: &mut Parser) -> bool {
        let is_bare_label = word_behind(parser).is_none_or(|word| word.is_bare_label);
        *keyword == Keyword::NoKeyword
            || ends_output(&parser.peek_token_ref().token)
                && (is_bare_label || BASE.is_column_alias(keyword, parser))
    }

    fn is_table_alias(&self, keyword: &Keyword, parser: &mut Parser) -> bool {
        use KeyWordClass::{ColumnName, Unreserved};
        match keyword {
            Keyword::SET => !is_at_assignment(parser),
            _ => {
                BASE.is_table_alias(keyword, parser)
                    || word_behind(parser)
                        .is_some_and(|word| matches!(word.class, Unreserved | ColumnName))
            }
        }
    }
}

fn word_behind(parser: &Parser) -> Option<KeyWord> {
    match &parser.get_current_token().token {
        Token::Word(word) => key_word(&word.value),
        _ => None,
    }
}

/// Whether `column =` or `(column, ...) =` comes next, as after the SET of an UPDATE.
fn is_at_assignment(parser: &Parser) -> bool {
    let mut ahead = tokens_ahead(parser);
    match ahead.next() {
        Some(Token::LParen) => {
            ahead.skip_while(|token| **token != Token::RParen).nth(1) == Some(&Token::Eq)
        }
        _ => matches!(ahead.next(), Some(Token::Eq | Token::Period)),
    }
}

fn tokens_ahead<'p>(parser: &'p Parser) -> impl Iterator<Item = &'p Token> + Clone {
    (parser.index()..)
        .map(|index| &parser.token_at(index).token)
        .take_while(|token| **token != Token::EOF)
}
