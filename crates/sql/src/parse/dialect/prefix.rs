//! The operands and prefix operators that sqlparser lacks, or reads otherwise than PostgreSQL.

use graphite_functions::{KeyWordClass, key_word};
use sqlparser::ast::{BinaryOperator, Expr, TrimWhereField, TypedString, UnaryOperator};
use sqlparser::dialect::{Dialect, Precedence};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, Word};

use super::{BASE, mark, tokens_ahead};
use crate::parse::tokens::is_word;

type Parsed = Result<Expr, ParserError>;

/// `None` leaves what comes next to sqlparser.
pub(super) fn parse(parser: &mut Parser) -> Option<Parsed> {
    let (op, precedence) = match &parser.peek_token_ref().token {
        Token::Word(word) if word.keyword == Keyword::NOT => {
            (UnaryOperator::Not, Precedence::UnaryNot)
        }
        Token::Word(word) if word.quote_style.is_none() && word.value.starts_with('<') => {
            let mark = word.value.clone();
            return Some(marked(parser, &mark));
        }
        Token::Word(word) => return word_form(word, parser).map(|form| form(parser)),
        Token::LParen if is_at_subquery(parser) => return Some(subquery(parser)),
        Token::Minus => (UnaryOperator::Minus, Precedence::AtTz),
        Token::Tilde => (UnaryOperator::BitwiseNot, Precedence::PgOther),
        Token::AtSign => (UnaryOperator::PGAbs, Precedence::PgOther),
        Token::PGSquareRoot => (UnaryOperator::PGSquareRoot, Precedence::PgOther),
        Token::PGCubeRoot => (UnaryOperator::PGCubeRoot, Precedence::PgOther),
        _ => return None,
    };
    parser.advance_token();
    let operand = parser.parse_subexpr(BASE.prec_value(precedence));
    Some(operand.map(|operand| Expr::UnaryOp { op, expr: Box::new(operand) }))
}

/// What reads the form that starts with `word`, which comes next.
fn word_form(word: &Word, parser: &Parser) -> Option<fn(&mut Parser) -> Parsed> {
    let next = &parser.peek_nth_token_ref(1).token;
    Some(match (word.keyword, next) {
        (Keyword::TRIM, Token::LParen) => trim,
        (Keyword::VALUES, Token::LParen) if follows_quantifier(parser) => {
            |parser| parser.parse_query().map(Expr::Subquery)
        }
        (Keyword::ROLLUP | Keyword::CUBE, _) => grouping_sets,
        (Keyword::GROUPING, _)
            if is_word(next, "sets") && parser.peek_nth_token_ref(2).token == Token::LParen =>
        {
            grouping_sets
        }
        _ if is_at_typed_string(word, parser) => typed_string,
        (_, Token::LParen) => return None,
        _ if is_column(word, next) => |parser| parser.parse_identifier().map(Expr::Identifier),
        _ => return None,
    })
}

/// Whether `ANY (` or `ALL (` came last.
fn follows_quantifier(parser: &Parser) -> bool {
    parser.get_current_token().token == Token::LParen
        && ["any", "some", "all"]
            .iter()
            .any(|word| is_word(&parser.get_previous_token().token, word))
}

/// Whether a word that is not called can only be the name of a column or a table.
fn is_column(word: &Word, next: &Token) -> bool {
    let goes_on_as_type = match next {
        Token::SingleQuotedString(_) | Token::DollarQuotedString(_) => true,
        Token::Number(..) | Token::Placeholder(_) => word.keyword == Keyword::INTERVAL,
        _ => ["precision", "varying", "with", "without"].iter().any(|word| is_word(next, word)),
    };
    word.keyword == Keyword::NoKeyword
        || !goes_on_as_type
            && key_word(&word.value).is_some_and(|word| {
                matches!(word.class, KeyWordClass::Unreserved | KeyWordClass::ColumnName)
            })
}

/// Whether a literal such as `oid '1'` comes next, of a type that sqlparser would not take for one.
fn is_at_typed_string(word: &Word, parser: &Parser) -> bool {
    let mut ahead = tokens_ahead(parser).skip(1).peekable();
    let is_qualified = ahead.next_if_eq(&&Token::Period).and_then(|_| ahead.next()).is_some();
    let has_size = ahead.next_if_eq(&&Token::LParen).is_some();
    while has_size
        && ahead.next_if(|token| matches!(token, Token::Number(..) | Token::Comma)).is_some()
    {}
    let is_ours = match word.keyword {
        Keyword::INTERVAL => has_size,
        keyword => is_qualified || matches!(keyword, Keyword::NoKeyword | Keyword::NAME),
    };
    is_ours
        && (!has_size || ahead.next() == Some(&Token::RParen))
        && matches!(ahead.next(), Some(Token::SingleQuotedString(_) | Token::DollarQuotedString(_)))
}

fn typed_string(parser: &mut Parser) -> Parsed {
    let (data_type, value) = (parser.parse_data_type()?, parser.parse_value()?);
    Ok(Expr::TypedString(TypedString { data_type, value, uses_odbc_syntax: false }))
}

/// Whether a subquery comes next that does not start with its own SELECT or WITH, as
/// `(VALUES (1))` and `((SELECT 1) UNION (SELECT 2))` do not.
fn is_at_subquery(parser: &Parser) -> bool {
    let inside = tokens_ahead(parser).skip(1);
    let is = |token: Option<&Token>, words: &[&str]| {
        token.is_some_and(|token| words.iter().any(|word| is_word(token, word)))
    };
    let mut words = inside.clone().skip_while(|token| **token == Token::LParen);
    let first = words.next();
    let is_values = is(first, &["values"]) && words.next() == Some(&Token::LParen);
    if inside.clone().next() != Some(&Token::LParen) {
        return is_values;
    }
    let mut depth = 0;
    let mut after = inside.skip_while(|token| {
        depth += i32::from(**token == Token::LParen) - i32::from(**token == Token::RParen);
        depth > 0
    });
    (is_values || is(first, &["select", "with"]))
        && is(after.nth(1), &["union", "intersect", "except", "order", "limit", "offset", "fetch"])
}

fn parenthesized<T>(
    parser: &mut Parser,
    inside: impl FnOnce(&mut Parser) -> Result<T, ParserError>,
) -> Result<T, ParserError> {
    parser.expect_token(&Token::LParen)?;
    let result = inside(parser)?;
    parser.expect_token(&Token::RParen).map(|_| result)
}

fn subquery(parser: &mut Parser) -> Parsed {
    parenthesized(parser, |parser| parser.parse_query()).map(Expr::Subquery)
}

/// `TRIM ([side] [[characters] FROM] text [, characters])`
fn trim(parser: &mut Parser) -> Parsed {
    parser.advance_token();
    parenthesized(parser, |parser| {
        let sides = [Keyword::BOTH, Keyword::LEADING, Keyword::TRAILING];
        let trim_where = parser.parse_one_of_keywords(&sides).map(|side| match side {
            Keyword::LEADING => TrimWhereField::Leading,
            Keyword::TRAILING => TrimWhereField::Trailing,
            _ => TrimWhereField::Both,
        });
        let _ = parser.parse_keyword(Keyword::FROM);
        let (mut expr, mut trim_what) = (Box::new(parser.parse_expr()?), None);
        if parser.parse_keyword(Keyword::FROM) {
            trim_what = Some(std::mem::replace(&mut expr, Box::new(parser.parse_expr()?)));
        }
        let more = parser.consume_token(&Token::Comma);
        let trim_characters =
            more.then(|| parser.parse_comma_separated(Parser::parse_expr)).transpose()?;
        Ok(Expr::Trim { expr, trim_where, trim_what, trim_characters })
    })
}

/// ROLLUP, CUBE or GROUPING SETS inside GROUPING SETS. sqlparser reads only the outermost.
fn grouping_sets(parser: &mut Parser) -> Parsed {
    let form = match parser.parse_one_of_keywords(&[Keyword::ROLLUP, Keyword::CUBE]) {
        Some(Keyword::ROLLUP) => Expr::Rollup,
        Some(_) => Expr::Cube,
        None => parser
            .expect_keywords(&[Keyword::GROUPING, Keyword::SETS])
            .map(|()| Expr::GroupingSets)?,
    };
    let member = |parser: &mut Parser| {
        if parser.consume_tokens(&[Token::LParen, Token::RParen]) {
            return Ok(Vec::new());
        }
        parser
            .parse_expr()
            .map(|member| if let Expr::Tuple(keys) = member { keys } else { vec![member] })
    };
    parenthesized(parser, |parser| parser.parse_comma_separated(member)).map(form)
}

fn marked(parser: &mut Parser, mark: &str) -> Parsed {
    let prefix = parser.parse_identifier()?;
    let value = match mark {
        mark::NOTHING => Expr::Tuple(Vec::new()),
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
