//! Window calls, their frames, and named windows.

use graphite_functions::is_aggregate;
use graphite_types::calendar::MICROS_PER_DAY;
use graphite_types::{Error, Result, Type, Value, bail, error};
use sqlparser::ast::{self, WindowFrameBound, WindowFrameUnits};

use super::Binder;
use super::coerce::require_operator;
use crate::parse::fold;
use graphite_plan::{
    Column, Expr, FrameBound, FrameUnits, Op, SortKey, WindowCall, WindowFrame, WindowFunction,
};

const POSITIONAL: [&str; 11] = [
    "row_number",
    "rank",
    "dense_rank",
    "percent_rank",
    "cume_dist",
    "ntile",
    "lag",
    "lead",
    "first_value",
    "last_value",
    "nth_value",
];

pub(super) fn is_positional(name: &str) -> bool {
    POSITIONAL.contains(&name)
}

/// The calls that share one partitioning and order.
pub(super) struct Window {
    pub partition: Vec<Expr>,
    pub order: Vec<SortKey>,
    pub calls: Vec<(Column, WindowCall)>,
}

impl Binder<'_> {
    pub(super) fn window_call(
        &mut self,
        name: &str,
        function: &ast::Function,
        window: &ast::WindowType,
    ) -> Result<Expr> {
        if !self.calls.allow_late {
            let state = if self.calls.clause.starts_with("an aggregate") {
                graphite_types::SqlState::GroupingError
            } else {
                graphite_types::SqlState::WindowingError
            };
            return Err(Error::new(
                state,
                format!("window functions are not allowed in {}", self.calls.clause),
            ));
        }
        let spec = match window {
            ast::WindowType::NamedWindow(name) => {
                self.named_window(name, self.calls.named_windows.len())?
            }
            ast::WindowType::WindowSpec(spec) => {
                self.inherit(spec, self.calls.named_windows.len())?
            }
        };
        let (partition, order, call, ty) =
            self.allowing("a window function's arguments", true, false, |binder| {
                let (partition, order) = (
                    binder.exprs(&spec.partition_by)?,
                    binder.sort_keys(&spec.order_by, Self::expr)?,
                );
                partition.iter().try_for_each(|key| require_operator(key.ty, "an equality"))?;
                let (function, ty) = binder.window_function(name, function)?;
                let frame = binder.frame(spec.window_frame.as_ref(), &order)?;
                Ok((partition, order, WindowCall { function, frame }, ty))
            })?;
        let column = self.column(ty);
        let windows = &mut self.calls.windows;
        let index = windows
            .iter()
            .position(|window| window.partition == partition && window.order == order)
            .unwrap_or(windows.len());
        if index == windows.len() {
            windows.push(Window { partition, order, calls: Vec::new() });
        }
        let calls = &mut windows[index].calls;
        let same = calls.iter().find(|(_, other)| *other == call).map(|(column, _)| *column);
        Ok(same.unwrap_or_else(|| calls.push_mut((column, call)).0).into())
    }

    /// A window among the first `defined` of the WINDOW clause.
    fn named_window(&self, name: &ast::Ident, defined: usize) -> Result<ast::WindowSpec> {
        let windows = &self.calls.named_windows[..defined];
        let Some(index) = windows.iter().position(|window| fold(&window.0) == fold(name)) else {
            bail!(UndefinedObject, "window \"{}\" does not exist", fold(name));
        };
        match &windows[index].1 {
            ast::NamedWindowExpr::NamedWindow(other) => self.named_window(other, index),
            ast::NamedWindowExpr::WindowSpec(spec) => self.inherit(spec, index),
        }
    }

    fn inherit(&self, spec: &ast::WindowSpec, defined: usize) -> Result<ast::WindowSpec> {
        let Some(name) = &spec.window_name else {
            return Ok(spec.clone());
        };
        let mut base = self.named_window(name, defined)?;
        if !spec.partition_by.is_empty()
            || base.window_frame.is_some()
            || !(spec.order_by.is_empty() || base.order_by.is_empty())
        {
            bail!(WindowingError, "cannot override a clause of window \"{}\"", fold(name));
        }
        base.order_by.extend(spec.order_by.iter().cloned());
        Ok(ast::WindowSpec { window_frame: spec.window_frame.clone(), ..base })
    }

    fn window_function(
        &mut self,
        name: &str,
        function: &ast::Function,
    ) -> Result<(WindowFunction, Type)> {
        if is_aggregate(name) {
            let call = self.aggregate_call(name, function)?;
            if call.distinct || !call.order.is_empty() {
                return Err(Error::unsupported(
                    "DISTINCT or ORDER BY in a window function's arguments",
                ));
            }
            let returns = call.function.returns;
            return Ok((WindowFunction::Aggregate(call), returns));
        }
        let name = POSITIONAL.into_iter().find(|known| *known == name);
        let name = name.ok_or_else(|| {
            error!(
                WrongObjectType,
                "OVER specified, but {} is not a window function nor an aggregate function",
                function.name
            )
        })?;
        super::refuse_clauses([(
            function.filter.is_some(),
            "FILTER on a window function that is no aggregate",
        )])?;
        let mut arguments = self.arguments(function)?;
        let ty = match (name, &mut arguments[..]) {
            ("row_number" | "rank" | "dense_rank", []) => Type::Int8,
            ("percent_rank" | "cume_dist", []) => Type::Float8,
            ("ntile", [count]) => {
                *count = self.expect_type(count.clone(), Type::Int4, name)?;
                Type::Int4
            }
            ("first_value" | "last_value" | "lag" | "lead", [value]) => {
                self.unify(std::slice::from_mut(value), name)?
            }
            ("nth_value" | "lag" | "lead", [value, offset]) => {
                *offset = self.expect_type(offset.clone(), Type::Int4, name)?;
                self.unify(std::slice::from_mut(value), name)?
            }
            ("lag" | "lead", [value, offset, default]) => {
                *offset = self.expect_type(offset.clone(), Type::Int4, name)?;
                let mut values = [value.clone(), default.clone()];
                let ty = self.unify(&mut values, name)?;
                [*value, *default] = values;
                ty
            }
            _ => bail!(
                UndefinedFunction,
                "function {name} does not take {} arguments",
                arguments.len()
            ),
        };
        Ok((WindowFunction::Positional(name, arguments), ty))
    }

    fn frame(
        &mut self,
        frame: Option<&ast::WindowFrame>,
        order: &[SortKey],
    ) -> Result<WindowFrame> {
        let Some(frame) = frame else {
            return Ok(WindowFrame {
                units: FrameUnits::Range,
                bounds: [FrameBound::Preceding(None), FrameBound::CurrentRow],
            });
        };
        if frame.units == WindowFrameUnits::Groups && order.is_empty() {
            bail!(WindowingError, "GROUPS mode requires an ORDER BY clause");
        }
        let mut bound = |bound: &WindowFrameBound| {
            let mut offset = |offset: &Option<Box<ast::Expr>>| {
                offset
                    .as_ref()
                    .map(|offset| self.frame_offset(offset, frame.units, order))
                    .transpose()
            };
            Ok::<_, Error>(match bound {
                WindowFrameBound::CurrentRow => FrameBound::CurrentRow,
                WindowFrameBound::Preceding(distance) => FrameBound::Preceding(offset(distance)?),
                WindowFrameBound::Following(distance) => FrameBound::Following(offset(distance)?),
            })
        };
        let bounds = [
            bound(&frame.start_bound)?,
            bound(frame.end_bound.as_ref().unwrap_or(&WindowFrameBound::CurrentRow))?,
        ];
        match bounds {
            [FrameBound::Following(None), _]
            | [_, FrameBound::Preceding(None)]
            | [FrameBound::CurrentRow, FrameBound::Preceding(_)]
            | [FrameBound::Following(_), FrameBound::Preceding(_) | FrameBound::CurrentRow] => {
                bail!(WindowingError, "a frame cannot start after its end")
            }
            _ => {
                let units = match frame.units {
                    WindowFrameUnits::Rows => FrameUnits::Rows,
                    WindowFrameUnits::Range => FrameUnits::Range,
                    WindowFrameUnits::Groups => FrameUnits::Groups,
                };
                Ok(WindowFrame { units, bounds })
            }
        }
    }

    /// A count of rows or groups, or a distance in the units that the order's key is held in.
    fn frame_offset(
        &mut self,
        syntax: &ast::Expr,
        units: WindowFrameUnits,
        order: &[SortKey],
    ) -> Result<Value> {
        let key = match (units, order) {
            (WindowFrameUnits::Range, [key]) => key.value.ty,
            (WindowFrameUnits::Range, _) => bail!(
                WindowingError,
                "RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column"
            ),
            _ => Type::Int8,
        };
        let ty = match key {
            Type::Int2 | Type::Int4 | Type::Int8 => Type::Int8,
            Type::Float4 | Type::Float8 => Type::Float8,
            Type::Date | Type::Timestamp => Type::Interval,
            Type::TimestampTz if self.context.environment.time_zone.name() == "UTC" => {
                Type::Interval
            }
            _ => return Err(Error::unsupported(format!("RANGE with an offset on type {key}"))),
        };
        let offset = self.plain_expr(syntax, "a frame's offset")?;
        if units == WindowFrameUnits::Range
            && match ty {
                Type::Int8 => !offset.ty.is_integer(),
                Type::Interval => offset.ty.category() != ty.category() && offset.ty != Type::Time,
                _ => !offset.ty.is_number(),
            }
            && offset.ty != Type::Unknown
        {
            return Err(Error::unsupported(format!(
                "RANGE with an offset of type {} on type {key}",
                offset.ty
            )));
        }
        if offset.any(&mut |expr| expr.as_column().is_some()) {
            bail!(InvalidColumnReference, "a frame's offset must not contain variables");
        }
        let (mut offset, mut described) = (self.expect_type(offset, ty, "a frame")?, false);
        offset.rewrite(&mut |expr| {
            let Op::Parameter(index) = expr.op else { return None };
            let value = self.context.parameters.assume(index);
            described |= value.is_none();
            Some(Expr::literal(value?, expr.ty))
        });
        if described {
            return Ok(Value::Int(0));
        }
        let offset = match self.context.constant(&offset)? {
            Value::Null => bail!(NullValueNotAllowed, "a frame's offset must not be null"),
            Value::Interval(interval) if interval.months != 0 => {
                return Err(Error::unsupported("RANGE with an offset in months or years"));
            }
            Value::Interval(interval) => {
                let micros = i64::from(interval.days)
                    .saturating_mul(MICROS_PER_DAY)
                    .saturating_add(interval.micros);
                if key == Type::Date && micros % MICROS_PER_DAY != 0 {
                    return Err(Error::unsupported(
                        "RANGE on dates with an offset that is not whole days",
                    ));
                }
                Value::Int(if key == Type::Date { micros / MICROS_PER_DAY } else { micros })
            }
            other => other,
        };
        match offset {
            Value::Int(distance) if distance > i64::MAX / 2 && units == WindowFrameUnits::Range => {
                Err(Error::unsupported("a RANGE offset of 2^62 or more"))
            }
            Value::Int(0..) | Value::Float(0.0..) => Ok(offset),
            _ => bail!(InvalidPrecedingOrFollowingSize, "a frame's offset must not be negative"),
        }
    }
}
