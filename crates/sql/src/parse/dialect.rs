//! sqlparser's PostgreSQL dialect, with PostgreSQL's own operator precedence.

use std::any::TypeId;
use std::cell::Cell;

use sqlparser::ast::{BinaryOperator, Expr, TypedString, UnaryOperator};
use sqlparser::dialect::{Dialect, PostgreSqlDialect, Precedence};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan};

use super::tokens::is_word;

/// sqlparser lets the right side of these run on past AND and OR, so each is turned into one
/// operator token with the precedence of IS.
pub(crate) const IS_DISTINCT: &str = "IS DISTINCT FROM";
pub(crate) const IS_NOT_DISTINCT: &str = "IS NOT DISTINCT FROM";

/// sqlparser reads COLLATE only straight after a simple operand, so it is an operator too.
pub(crate) const COLLATE: &str = "COLLATE";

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

/// Whether a subquery such as `((SELECT 1) UNION (SELECT 2))` comes next.
fn is_at_compound_query(parser: &Parser) -> bool {
    let from = |start: usize| {
        (parser.index() + start..)
            .map(|index| &parser.token_at(index).token)
            .take_while(|token| **token != Token::EOF)
    };
    let is = |token: Option<&Token>, words: &[&str]| {
        token.is_some_and(|token| words.iter().any(|word| is_word(token, word)))
    };
    if from(1).next() != Some(&Token::LParen)
        || !is(from(1).find(|token| **token != Token::LParen), &["select", "values", "with"])
    {
        return false;
    }
    let mut depth = 0;
    let mut after = from(1).skip_while(|token| {
        depth += i32::from(**token == Token::LParen) - i32::from(**token == Token::RParen);
        depth > 0
    });
    is(after.nth(1), &["union", "intersect", "except", "order", "limit", "offset"])
}

fn compound_query(parser: &mut Parser) -> Result<Expr, ParserError> {
    parser.expect_token(&Token::LParen)?;
    let query = parser.parse_query()?;
    parser.expect_token(&Token::RParen).map(|_| Expr::Subquery(query))
}

fn marked(parser: &mut Parser, mark: &str) -> Result<Expr, ParserError> {
    let prefix = parser.parse_identifier()?;
    let value = match mark {
        mark::ITEM => return parser.parse_prefix(),
        mark::ANY | mark::ALL => parser.parse_prefix()?,
        mark::SYMMETRIC => parser.parse_subexpr(BASE.prec_value(Precedence::Between))?,
        mark::ELEMENT => {
            let target = parser.parse_subexpr(BASE.prec_value(Precedence::Eq))?;
            parser.expect_token(&Token::Eq)?;
            Expr::BinaryOp {
                left: Box::new(target),
                op: BinaryOperator::Eq,
                right: Box::new(parser.parse_expr()?),
            }
        }
        _ => parser.parse_expr()?,
    };
    Ok(Expr::Prefixed { prefix, value: Box::new(value) })
}

/// Whether a literal such as `oid '1'` comes next, of a type that sqlparser would not take for one.
fn is_at_typed_string(parser: &Parser) -> bool {
    let token = |index| &parser.peek_nth_token_ref(index).token;
    if is_word(token(0), "interval") && *token(1) == Token::LParen {
        return matches!(token(4), Token::SingleQuotedString(_));
    }
    let at = if is_word(token(0), "pg_catalog") && *token(1) == Token::Period { 2 } else { 0 };
    let (Token::Word(name), Token::SingleQuotedString(_) | Token::DollarQuotedString(_)) =
        (token(at), token(at + 1))
    else {
        return false;
    };
    matches!(name.keyword, Keyword::NoKeyword | Keyword::NAME)
}

fn typed_string(parser: &mut Parser) -> Result<Expr, ParserError> {
    let data_type = parser.parse_data_type()?;
    Ok(Expr::TypedString(TypedString {
        data_type,
        value: parser.parse_value()?,
        uses_odbc_syntax: false,
    }))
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
            Word(word)
                if word.keyword == Keyword::OPERATOR
                    && parser.peek_nth_token_ref(1).token == LParen =>
            {
                Precedence::PgOther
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
        let (op, precedence) = match &parser.peek_token_ref().token {
            Token::Word(word) if word.keyword == Keyword::NOT => {
                (UnaryOperator::Not, Precedence::UnaryNot)
            }
            Token::Word(word) if word.quote_style.is_none() && word.value.starts_with('<') => {
                let mark = word.value.clone();
                return Some(marked(parser, &mark));
            }
            Token::Word(_) if is_at_typed_string(parser) => return Some(typed_string(parser)),
            Token::LParen if is_at_compound_query(parser) => return Some(compound_query(parser)),
            Token::Minus => (UnaryOperator::Minus, Precedence::AtTz),
            Token::Tilde => (UnaryOperator::BitwiseNot, Precedence::PgOther),
            Token::AtSign => (UnaryOperator::PGAbs, Precedence::PgOther),
            Token::PGSquareRoot => (UnaryOperator::PGSquareRoot, Precedence::PgOther),
            Token::PGCubeRoot => (UnaryOperator::PGCubeRoot, Precedence::PgOther),
            _ => return None,
        };
        parser.advance_token();
        Some(
            parser
                .parse_subexpr(self.prec_value(precedence))
                .map(|operand| Expr::UnaryOp { op, expr: Box::new(operand) }),
        )
    }
}
