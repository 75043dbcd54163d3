//! Runs the tables in this folder, whose answers are those of PostgreSQL 15 in UTC.
//!
//! A line is `name ; argument ; ... => type ; value`, or ends in a SQLSTATE. An argument is
//! `text::type`, or a bare text for an untyped literal. An aggregate takes each column as an array.

use graphite_types::{Environment, Result, Type, Value, cast, parse_text, to_text};

use crate::{
    is_aggregate, is_set_function, resolve_aggregate, resolve_function, resolve_operator,
    resolve_set_function,
};

fn literal(written: &str) -> Result<(Value, Type)> {
    let (text, ty) = match written.rsplit_once("::") {
        None => (written, Some(Type::Unknown)),
        Some((text, name)) => match name.strip_suffix("[]") {
            Some(element) => (text, Type::from_name(element).and_then(Type::array)),
            None => (text, Type::from_name(name)),
        },
    };
    let ty = ty.expect("the tables name only types that exist");
    let value = match ty {
        _ if text == "NULL" => Value::Null,
        Type::Unknown => Value::text(text),
        _ => parse_text(text, ty, &Environment::default())?,
    };
    Ok((value, ty))
}

fn convert(values: &[Value], from: &[Type], to: &[Type]) -> Result<Vec<Value>> {
    let casts = values.iter().zip(from).zip(to);
    casts
        .map(|((value, &from), &to)| cast(value.clone(), from, to, &Environment::default()))
        .collect()
}

fn aggregate(name: &str, columns: &[Value], arrays: &[Type]) -> Result<(Vec<Value>, Type)> {
    let types: Vec<Type> = arrays.iter().filter_map(|ty| ty.element()).collect();
    let aggregate = resolve_aggregate(name, &types)?;
    let columns = columns.iter().map(Value::as_array).collect::<Result<Vec<_>>>()?;
    let mut accumulator = aggregate.start(&Environment::default());
    for position in 0..columns[0].len() {
        let row: Vec<Value> = columns.iter().map(|column| column[position].clone()).collect();
        accumulator.add(&convert(&row, &types, &aggregate.parameters)?)?;
    }
    Ok((vec![accumulator.result()?], aggregate.returns))
}

fn evaluate(name: &str, values: &[Value], types: &[Type]) -> Result<(Vec<Value>, Type)> {
    let environment = Environment::default();
    if is_aggregate(name) {
        return aggregate(name, values, types);
    }
    if is_set_function(name) {
        let function = resolve_set_function(name, types)?;
        let rows = function.call(&convert(values, types, &function.parameters)?, &environment)?;
        return Ok((rows.collect::<Result<Vec<Value>>>()?, function.returns));
    }
    let function = match *types {
        [right] if !name.starts_with(char::is_alphabetic) => resolve_operator(name, None, right),
        [left, right] if !name.starts_with(char::is_alphabetic) => {
            resolve_operator(name, Some(left), right)
        }
        _ => resolve_function(name, types),
    }?;
    let value = function.call(&convert(values, types, &function.parameters)?, &environment)?;
    Ok((vec![value], function.returns))
}

fn answer(call: &str) -> Result<String> {
    let mut parts = call.split(" ; ");
    let name = parts.next().unwrap_or_default();
    let (values, types): (Vec<Value>, Vec<Type>) = parts.map(literal).collect::<Result<_>>()?;
    let (rows, ty) = evaluate(name, &values, &types)?;
    let shown = rows.iter().map(|value| match value {
        Value::Null => "NULL".to_owned(),
        _ => to_text(value, ty, &Environment::default()),
    });
    Ok(format!("{ty} ; {}", shown.collect::<Vec<String>>().join("|")))
}

fn check(table: &str) {
    let mut failures = Vec::new();
    for line in table.lines() {
        let (call, expected) = line.split_once(" => ").expect("each line has an answer");
        let actual = answer(call).unwrap_or_else(|error| error.state.code().to_owned());
        if actual.trim_end() != expected {
            failures.push(format!("{line}\n    but got {actual}"));
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn overloads_resolve_as_in_postgresql() {
    check(include_str!("overloads.txt"));
}

#[test]
fn numbers_match_postgresql() {
    check(include_str!("numbers.txt"));
}

#[test]
fn texts_and_patterns_match_postgresql() {
    check(include_str!("texts.txt"));
}

#[test]
fn dates_match_postgresql() {
    check(include_str!("dates.txt"));
}

#[test]
fn templates_match_postgresql() {
    check(include_str!("templates.txt"));
}

#[test]
fn no_pair_of_template_patterns_panics() {
    let patterns = "9 0 . , S MI PR FM V EEEE RN th L é \" \\ YYYY IYYY CC J DDD IDDD IW WW W MM \
                    SSSS MS FF1 TZH TZM FX Mon";
    let texts = ["", "-", "é1é", "2147483647 2147483647", "-2147483648 -2147483648", "0.0"];
    for first in patterns.split(' ') {
        for second in patterns.split(' ') {
            let template = [first, second].concat();
            let readers = ["to_date", "to_timestamp", "to_number"].into_iter();
            let reads = readers.flat_map(|name| texts.map(|text| format!("{name} ; {text}")));
            let values =
                ["0::int4", "-0.5::numeric", "1e308::float8", "-178000000 years::interval"];
            for call in reads.chain(values.map(|value| format!("to_char ; {value}"))) {
                let _ = answer(&format!("{call} ; {template}"));
            }
        }
    }
}

#[test]
fn arrays_sets_and_aggregates_match_postgresql() {
    check(include_str!("collections.txt"));
}

#[test]
fn what_would_differ_from_postgresql_is_refused() {
    check(
        r"~ ; aa ; (a)\1 => 0A000
~ ; ab ; a(?=b) => 0A000
regexp_match ; foobar ; (foo|foobar)(.*) => 0A000
regexp_match ; aaa ; (a+)+ => 0A000
to_char ; NaN::numeric ; 999 => 0A000
to_char ; 1 day::interval ; IW => 0A000
to_number ; 1 ; 9V9 => 0A000
array_append ; 1 2::int2vector ; 3::int2 => 0A000
timezone ; UTC ; NULL::time => 0A000
age ; infinity::timestamp => 0A000
current_time => 0A000
setseed ; 0.5::float8 => 0A000
int4pl ; 1::int4 ; 2::int4 => 0A000
to_tsvector ; a => 0A000
repeat ; ab ; 200000000::int4 => 54000
lpad ; a ; 2147483647::int4 => 54000
format ; %2000000000s ; a => 54000
array_fill ; 1::int4 ; {100000000}::int4[] => 54000",
    );
}

#[test]
fn patterns_do_not_backtrack_exponentially() {
    let text = "a".repeat(2000);
    check(&format!("~~ ; {text} ; {}b => boolean ; f", "%a".repeat(50)));
    check(&format!("~ ; {text} ; (a*)*b => boolean ; f"));
}
