//! Comparisons and arithmetic on words. Each gives `None` where the row evaluator must decide.

use std::sync::Arc;

use graphite_functions::Function;
use graphite_plan::Comparison;
use graphite_types::Type;

use crate::execute::vector::{Form, Words};

/// The most decimals that a numeric has.
const GREATEST_SCALE: u32 = 38;

fn aligned(a: Arc<Words>, b: Arc<Words>) -> Option<(Arc<Words>, Arc<Words>)> {
    let scale = a.form.scale().max(b.form.scale());
    a.rescaled(scale).zip(b.rescaled(scale))
}

#[inline(always)]
fn pairwise(a: &Words, b: &Words, mut combine: impl FnMut(i64, i64) -> i64) -> Vec<i64> {
    a.values.iter().zip(&b.values).map(|(&a, &b)| combine(a, b)).collect()
}

pub fn compare(comparison: Comparison, a: Arc<Words>, b: Arc<Words>) -> Option<Words> {
    let (a, b) = aligned(a.comparable(), b.comparable())?;
    let truths = match comparison {
        Comparison::Equal => pairwise(&a, &b, |a, b| (a == b).into()),
        Comparison::NotEqual => pairwise(&a, &b, |a, b| (a != b).into()),
        Comparison::Less => pairwise(&a, &b, |a, b| (a < b).into()),
        Comparison::LessOrEqual => pairwise(&a, &b, |a, b| (a <= b).into()),
        Comparison::Greater => pairwise(&a, &b, |a, b| (a > b).into()),
        Comparison::GreaterOrEqual => pairwise(&a, &b, |a, b| (a >= b).into()),
    };
    Some(Words::truths(truths, a.nulls_with(&b)))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// `None` if any pair fails.
#[inline(always)]
fn checked(a: &Words, b: &Words, combine: impl Fn(i64, i64) -> Option<i64>) -> Option<Vec<i64>> {
    let mut has_failed = false;
    let words = pairwise(a, b, |a, b| {
        let result = combine(a, b);
        has_failed |= result.is_none();
        result.unwrap_or(0)
    });
    (!has_failed).then_some(words)
}

impl Arithmetic {
    pub fn of(function: &Function) -> Option<Self> {
        let all = |is_it: fn(&Type) -> bool| {
            function.parameters.len() == 2
                && function.parameters.iter().chain([&function.returns]).all(is_it)
        };
        let (on_integers, on_numerics) =
            (all(|ty| ty.is_integer()), all(|ty| *ty == Type::Numeric));
        match function.name {
            _ if !on_integers && !on_numerics => None,
            "+" => Some(Self::Add),
            "-" => Some(Self::Subtract),
            "*" => Some(Self::Multiply),
            "/" if on_integers => Some(Self::Divide),
            "%" if on_integers => Some(Self::Remainder),
            _ => None,
        }
    }

    /// `ty` is the result's.
    pub fn apply(self, a: Arc<Words>, b: Arc<Words>, ty: Type) -> Option<Words> {
        let (a, b) = if self == Self::Multiply { (a, b) } else { aligned(a, b)? };
        let scale = a.form.scale() + if self == Self::Multiply { b.form.scale() } else { 0 };
        let values = match self {
            Self::Add => checked(&a, &b, i64::checked_add),
            Self::Subtract => checked(&a, &b, i64::checked_sub),
            Self::Multiply => checked(&a, &b, i64::checked_mul),
            Self::Divide => checked(&a, &b, i64::checked_div),
            Self::Remainder => checked(&a, &b, i64::checked_rem),
        }?;
        let (fits, form) = match ty {
            Type::Int2 => (values.iter().all(|&word| i16::try_from(word).is_ok()), Form::Word(ty)),
            Type::Int4 => (values.iter().all(|&word| i32::try_from(word).is_ok()), Form::Word(ty)),
            Type::Numeric => (scale <= GREATEST_SCALE, Form::Scaled(scale)),
            _ => (true, Form::Word(ty)),
        };
        fits.then(|| Words { form, values, nulls: a.nulls_with(&b) })
    }
}
