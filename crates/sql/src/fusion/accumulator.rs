//! Our aggregate functions, as DataFusion sees them.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use datafusion_common::{Result, ScalarValue, not_impl_err};
use datafusion_expr::function::AccumulatorArgs;
use datafusion_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, Signature, Volatility};
use datafusion_functions_aggregate::{count, min_max, sum};

use graphite_types::{Type, Value};

use super::arrays::{data_type, to_rows, to_scalar};
use crate::error::through_fusion;
use crate::execute::{Context, Gatherer, Rows};
use graphite_plan::{AggregateCall, Expr, Op};

/// The function to run, whether it is to be told DISTINCT, and its inputs.
/// DataFusion's own vectorised ones serve where they give PostgreSQL's answer.
pub(super) fn lower(
    call: &AggregateCall,
    context: &Context,
) -> (Arc<AggregateUDF>, bool, Vec<Expr>) {
    let plain = !call.distinct && call.order.is_empty();
    let inputs: Vec<Expr> =
        call.arguments.iter().chain(call.order.iter().map(|key| &key.value)).cloned().collect();
    let function = match (call.function.name, &call.arguments[..]) {
        ("count", []) => return (count::count_udaf(), false, vec![Expr::boolean(true)]),
        ("count", [value]) => {
            return (
                count::count_udaf(),
                call.distinct,
                vec![if call.distinct { value.clone().canonical() } else { value.clone() }],
            );
        }
        ("min", [value]) if plain && !value.ty.has_equal_forms() => min_max::min_udaf(),
        ("max", [value]) if plain && !value.ty.has_equal_forms() => min_max::max_udaf(),
        // Fewer than 2^32 rows of these cannot overflow a bigint.
        ("sum", [_]) if plain && call.function.returns == Type::Int8 => sum::sum_udaf(),
        _ => {
            let (types, signature) = (
                inputs.iter().map(|input| input.ty).collect(),
                Signature::variadic_any(Volatility::Immutable),
            );
            Arc::new(AggregateUDF::new_from_impl(Ours {
                call: Arc::new(call.clone()),
                types,
                signature,
                context: context.shared(),
            }))
        }
    };
    (function, false, inputs)
}

/// A call's inputs and then its filter. No input is evaluated on a row that the filter drops,
/// where it might fail.
pub(super) fn filtered(inputs: &[Expr], filter: Option<&Expr>) -> Vec<Expr> {
    let guard = |input: &Expr| match filter {
        Some(filter) if !input.arguments.is_empty() && !filter.is_volatile() => Expr::new(
            Op::Case,
            vec![filter.clone(), input.clone(), Expr::literal(Value::Null, input.ty)],
            input.ty,
        ),
        _ => input.clone(),
    };
    inputs.iter().map(guard).chain(filter.cloned()).collect()
}

#[derive(Clone)]
struct Ours {
    call: Arc<AggregateCall>,
    types: Arc<[Type]>,
    signature: Signature,
    context: Arc<Context>,
}

impl std::fmt::Debug for Ours {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.call.function.name)
    }
}

impl Ours {
    fn start(&self, frame: Option<VecDeque<Vec<Value>>>) -> Box<dyn Accumulator> {
        Box::new(State {
            function: self.clone(),
            gatherer: Gatherer::new(&self.call, &self.context),
            frame,
        })
    }
}

impl PartialEq for Ours {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.call, &other.call)
    }
}

impl Eq for Ours {}

impl Hash for Ours {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Arc::as_ptr(&self.call).hash(hasher);
    }
}

impl AggregateUDFImpl for Ours {
    fn name(&self) -> &str {
        self.call.function.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(data_type(self.call.function.returns))
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.start(None))
    }

    fn create_sliding_accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.start(Some(VecDeque::new())))
    }
}

struct State {
    function: Ours,
    gatherer: Gatherer,
    /// The rows of a moving window frame, which is aggregated afresh when one leaves.
    frame: Option<VecDeque<Vec<Value>>>,
}

impl std::fmt::Debug for State {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.function.fmt(formatter)
    }
}

impl State {
    fn rows(&self, arrays: &[ArrayRef]) -> Result<Rows> {
        to_rows(arrays.iter().zip(self.function.types.iter().copied()), arrays[0].len())
            .map_err(through_fusion)
    }
}

impl Accumulator for State {
    fn update_batch(&mut self, arrays: &[ArrayRef]) -> Result<()> {
        let rows = self.rows(arrays)?;
        if let Some(frame) = &mut self.frame {
            frame.extend(rows.iter().map(<[Value]>::to_vec));
        }
        rows.iter().try_for_each(|row| self.gatherer.add(row)).map_err(through_fusion)
    }

    fn supports_retract_batch(&self) -> bool {
        self.frame.is_some()
    }

    fn retract_batch(&mut self, arrays: &[ArrayRef]) -> Result<()> {
        let frame = self.frame.as_mut().expect("a sliding accumulator");
        self.function.context.check().map_err(through_fusion)?;
        frame.drain(..arrays[0].len().min(frame.len()));
        self.gatherer = Gatherer::new(&self.function.call, &self.function.context);
        frame.iter().try_for_each(|row| self.gatherer.add(row)).map_err(through_fusion)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.function
            .context
            .check()
            .and_then(|()| self.gatherer.result())
            .and_then(|value| to_scalar(&value, self.function.call.function.returns))
            .map_err(through_fusion)
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.gatherer.heap_bytes()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        not_impl_err!("spilling the aggregate {}", self.function.call.function.name)
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        not_impl_err!("spilling the aggregate {}", self.function.call.function.name)
    }
}
