//! One aggregate call's state in every group, as columns.
//!
//! Counts, exact sums and extremes have loops of their own, and can be merged. Any other call, and one
//! whose result depends on the order of its rows, has a [`Gatherer`] for each group.

use std::cmp::Ordering;
use std::sync::Arc;

use graphite_plan::AggregateCall;
use graphite_types::ordered::is_word;
use graphite_types::{Error, Numeric, Result, Type, Value, bail};

use super::Gatherer;
use crate::execute::Context;
use crate::execute::keys::GroupTable;
use crate::execute::vector::{Batch, Form, Vector, Words, pick};

/// The groups of a batch's rows.
#[derive(Clone, Copy)]
pub(super) struct Groups<'a> {
    /// `None` if there is only one.
    pub numbers: Option<&'a [u32]>,
    pub rows: usize,
    /// How many groups there are by now.
    pub count: usize,
}

impl Groups<'_> {
    #[inline(always)]
    fn of(self, row: usize) -> usize {
        self.numbers.map_or(0, |numbers| numbers[row] as usize)
    }

    /// Visits the words that are not NULL, with their groups.
    #[inline(always)]
    fn for_each(self, words: &Words, mut visit: impl FnMut(usize, i64)) {
        match (self.numbers, &words.nulls) {
            (Some(numbers), None) => numbers
                .iter()
                .zip(&words.values)
                .for_each(|(&group, &word)| visit(group as usize, word)),
            _ => (0..self.rows)
                .filter(|&row| !words.is_null(row))
                .for_each(|row| visit(self.of(row), words.values[row])),
        }
    }
}

/// Exact sums of integers or numerics.
#[derive(Default)]
pub(super) struct Sums {
    /// Totals and counts of the words that have the scale of the first that came. Fewer than 2^63
    /// words cannot overflow them.
    words: Vec<(i128, i64)>,
    scale: Option<u32>,
    /// Likewise of any other values.
    others: Vec<(Numeric, i64)>,
}

impl Sums {
    fn add_other(&mut self, group: usize, total: Numeric, count: i64) -> Result<()> {
        self.others.resize(self.words.len(), (Numeric::ZERO, 0));
        let own = &mut self.others[group];
        *own = (own.0.checked_add(total)?, own.1 + count);
        Ok(())
    }

    fn add(&mut self, groups: Groups, vector: &Vector, ty: Type) -> Result<()> {
        self.words.resize(groups.count, (0, 0));
        match vector
            .words(ty, groups.rows)?
            .filter(|words| *self.scale.get_or_insert(words.form.scale()) == words.form.scale())
        {
            Some(words) if groups.numbers.is_none() && words.nulls.is_none() => {
                self.words[0].0 += words.values.iter().map(|&word| i128::from(word)).sum::<i128>();
                self.words[0].1 += groups.rows as i64;
            }
            Some(words) => groups.for_each(&words, |group, word| {
                let (total, count) = &mut self.words[group];
                (*total, *count) = (*total + i128::from(word), *count + 1);
            }),
            None => {
                for (row, value) in vector
                    .values(groups.rows)?
                    .iter()
                    .enumerate()
                    .filter(|(_, value)| !value.is_null())
                {
                    self.add_other(groups.of(row), value.as_numeric()?, 1)?;
                }
            }
        }
        Ok(())
    }

    fn merge(&mut self, other: Self, numbers: &[u32], count: usize) -> Result<()> {
        self.words.resize(count, (0, 0));
        self.scale = self.scale.or(other.scale);
        for (place, &group) in numbers.iter().enumerate().take(other.words.len()) {
            if self.scale == other.scale && other.others.is_empty() {
                let (own, (total, count)) = (&mut self.words[group as usize], other.words[place]);
                *own = (own.0 + total, own.1 + count);
            } else if let (total, count @ 1..) = other.total(place)? {
                self.add_other(group as usize, total, count)?;
            }
        }
        Ok(())
    }

    fn total(&self, group: usize) -> Result<(Numeric, i64)> {
        let other = self.others.get(group).copied().filter(|(_, count)| *count > 0);
        Ok(match self.words.get(group).filter(|(_, count)| *count > 0) {
            Some(&(total, count)) => {
                let total = Numeric::new(total, self.scale.unwrap_or(0))?;
                other.map_or(Ok((total, count)), |(more, others)| {
                    total.checked_add(more).map(|total| (total, count + others))
                })?
            }
            None => other.unwrap_or((Numeric::ZERO, 0)),
        })
    }
}

/// The result of `sum` or `avg` of integers or numerics.
pub(in crate::execute) fn exact_result(
    call: &AggregateCall,
    total: Numeric,
    count: i64,
) -> Result<Value> {
    Ok(match call.function.name {
        _ if count == 0 => Value::Null,
        "avg" => Value::Numeric(total.checked_div(Numeric::from(count))?),
        _ if call.function.returns == Type::Numeric => Value::Numeric(total),
        _ => match total.to_i64() {
            Ok(total) => Value::Int(total),
            Err(_) => bail!(NumericValueOutOfRange, "bigint out of range"),
        },
    })
}

pub(super) enum State {
    Counts(Vec<i64>),
    /// The pairs of a group and a value that have been met, and the same as batches.
    DistinctCounts(Vec<i64>, GroupTable, Vec<Batch>),
    Sums(Sums),
    /// With how a better value compares to the best so far.
    BestWords(Vec<Option<i64>>, Ordering),
    BestValues(Vec<Value>, Ordering),
    Gatherers(Vec<Gatherer>),
}

fn improve<T: Ord + Clone>(best: &mut T, is_unset: bool, value: &T, better: Ordering) {
    if is_unset || value.cmp(best) == better {
        best.clone_from(value);
    }
}

impl State {
    pub fn new(call: &AggregateCall) -> Self {
        let better = if call.function.name == "min" { Ordering::Less } else { Ordering::Greater };
        match (call.function.name, call.arguments.first().map(|argument| argument.ty)) {
            _ if !call.order.is_empty() => Self::Gatherers(Vec::new()),
            ("count", Some(ty)) if call.distinct => {
                Self::DistinctCounts(Vec::new(), GroupTable::new([Type::Int8, ty]), Vec::new())
            }
            ("count", _) => Self::Counts(Vec::new()),
            ("sum" | "avg", Some(ty))
                if !call.distinct && (ty.is_integer() || ty == Type::Numeric) =>
            {
                Self::Sums(Sums::default())
            }
            ("min" | "max", Some(ty)) if ty.has_equal_forms() => Self::Gatherers(Vec::new()),
            ("min" | "max", Some(ty)) if is_word(ty) => Self::BestWords(Vec::new(), better),
            ("min" | "max", _) => Self::BestValues(Vec::new(), better),
            _ => Self::Gatherers(Vec::new()),
        }
    }

    /// Without what grows with a group's rows.
    pub fn bytes_per_group(&self) -> usize {
        match self {
            Self::Counts(_) | Self::DistinctCounts(..) | Self::BestWords(..) => 16,
            Self::Sums(_) | Self::BestValues(..) => 64,
            Self::Gatherers(_) => 2 * size_of::<Gatherer>(),
        }
    }

    pub fn can_merge(&self) -> bool {
        !matches!(self, Self::Gatherers(_))
    }

    /// `pairs` are groups and values, none NULL.
    fn add_pairs(
        counts: &mut [i64],
        seen: &mut GroupTable,
        kept: &mut Vec<Batch>,
        groups: Vec<u32>,
        values: Vector,
    ) -> Result<()> {
        let as_words = Words {
            form: Form::Word(Type::Int8),
            values: groups.iter().map(|&group| group.into()).collect(),
            nulls: None,
        };
        let pairs = Batch { len: groups.len(), columns: vec![as_words.into(), values] };
        let (_, firsts) = seen.add(&pairs.columns, pairs.len)?;
        pick(&groups, &firsts).into_iter().for_each(|group| counts[group as usize] += 1);
        kept.extend((!firsts.is_empty()).then(|| pairs.keep(&firsts)));
        Ok(())
    }

    pub fn add(
        &mut self,
        call: &AggregateCall,
        groups: Groups,
        inputs: &[Vector],
        context: &Arc<Context>,
    ) -> Result<()> {
        let (rows, ty) =
            (groups.rows, call.arguments.first().map_or(Type::Unknown, |argument| argument.ty));
        let nulls = || inputs.first().and_then(|input| input.nulls(rows));
        match self {
            Self::Counts(counts) => {
                counts.resize(groups.count, 0);
                match (groups.numbers, nulls()) {
                    (None, None) => counts[0] += rows as i64,
                    (Some(numbers), None) => {
                        numbers.iter().for_each(|&group| counts[group as usize] += 1)
                    }
                    (_, Some(nulls)) => {
                        (0..rows).for_each(|row| counts[groups.of(row)] += i64::from(!nulls[row]))
                    }
                }
            }
            Self::DistinctCounts(counts, seen, kept) => {
                counts.resize(groups.count, 0);
                let nulls = nulls();
                let present: Vec<u32> = (0..rows as u32)
                    .filter(|&row| nulls.as_ref().is_none_or(|nulls| !nulls[row as usize]))
                    .collect();
                let numbers = present.iter().map(|&row| groups.of(row as usize) as u32).collect();
                Self::add_pairs(counts, seen, kept, numbers, inputs[0].take(&present))?;
            }
            Self::Sums(sums) => sums.add(groups, &inputs[0], ty)?,
            Self::BestWords(best, better) => {
                best.resize(groups.count, None);
                let words = inputs[0]
                    .words(ty, rows)?
                    .ok_or_else(|| Error::internal("an argument is no word"))?;
                groups.for_each(&words, |group, word| {
                    let is_unset = best[group].is_none();
                    improve(&mut best[group], is_unset, &Some(word), *better);
                });
            }
            Self::BestValues(best, better) => {
                best.resize(groups.count, Value::Null);
                for (row, value) in
                    inputs[0].values(rows)?.iter().enumerate().filter(|(_, value)| !value.is_null())
                {
                    let best = &mut best[groups.of(row)];
                    improve(best, best.is_null(), value, *better);
                }
            }
            Self::Gatherers(gatherers) => {
                gatherers.resize_with(groups.count, || Gatherer::new(call, context));
                for (index, row) in
                    (Batch { len: rows, columns: inputs.to_vec() }).into_rows()?.iter().enumerate()
                {
                    context.check_at(index)?;
                    gatherers[groups.of(index)].add(row)?;
                }
            }
        }
        Ok(())
    }

    /// `numbers` are the groups here of the other's, of which there are `count` in all.
    pub fn merge(
        &mut self,
        other: Self,
        numbers: &[u32],
        count: usize,
        context: &Context,
    ) -> Result<()> {
        let groups = numbers.iter().map(|&group| group as usize);
        match (self, other) {
            (Self::Counts(counts), Self::Counts(others)) => {
                counts.resize(count, 0);
                groups.zip(others).for_each(|(group, more)| counts[group] += more);
            }
            (Self::DistinctCounts(counts, seen, kept), Self::DistinctCounts(_, _, batches)) => {
                counts.resize(count, 0);
                for Batch { len, columns } in batches {
                    context.check()?;
                    let group_of = |row| Ok(numbers[columns[0].get(row)?.as_int()? as usize]);
                    Self::add_pairs(
                        counts,
                        seen,
                        kept,
                        (0..len).map(group_of).collect::<Result<_>>()?,
                        columns[1].clone(),
                    )?;
                }
            }
            (Self::Sums(sums), Self::Sums(others)) => sums.merge(others, numbers, count)?,
            (Self::BestWords(best, better), Self::BestWords(others, _)) => {
                best.resize(count, None);
                for (group, word) in groups.zip(others).filter(|(_, word)| word.is_some()) {
                    let is_unset = best[group].is_none();
                    improve(&mut best[group], is_unset, &word, *better);
                }
            }
            (Self::BestValues(best, better), Self::BestValues(others, _)) => {
                best.resize(count, Value::Null);
                for (group, value) in groups.zip(others).filter(|(_, value)| !value.is_null()) {
                    let is_unset = best[group].is_null();
                    improve(&mut best[group], is_unset, &value, *better);
                }
            }
            _ => unreachable!("states of one call, which can be merged"),
        }
        Ok(())
    }

    pub fn finish(
        self,
        call: &AggregateCall,
        count: usize,
        context: &Arc<Context>,
    ) -> Result<Vector> {
        let form = Form::Word(call.function.returns);
        let each = |result: &mut dyn FnMut(usize) -> Result<Value>| {
            let values =
                (0..count).map(|group| context.check_at(group).and_then(|()| result(group)));
            values.collect::<Result<Vec<_>>>().map(Vector::from)
        };
        match self {
            Self::Counts(mut values) | Self::DistinctCounts(mut values, ..) => {
                values.resize(count, 0);
                Ok(Words { form, values, nulls: None }.into())
            }
            Self::Sums(sums) => each(&mut |group| {
                sums.total(group).and_then(|(total, rows)| exact_result(call, total, rows))
            }),
            Self::BestWords(best, _) => each(&mut |group| {
                Ok(best.get(group).copied().flatten().map_or(Value::Null, |word| form.decode(word)))
            }),
            Self::BestValues(best, _) => {
                each(&mut |group| Ok(best.get(group).cloned().unwrap_or_default()))
            }
            Self::Gatherers(mut gatherers) => {
                gatherers.resize_with(count, || Gatherer::new(call, context));
                each(&mut |group| gatherers[group].result())
            }
        }
    }
}
