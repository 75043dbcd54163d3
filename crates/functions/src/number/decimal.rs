//! Decimals of any length, for intermediate results that outgrow a [`Numeric`].

use graphite_types::{Numeric, Result};
use num_bigint::BigInt;
use num_traits::Zero;

/// PostgreSQL picks the scale of an inexact result so that it has this many significant digits.
pub(crate) const SIGNIFICANT_DIGITS: i32 = 16;
const MAX_SCALE: i32 = 38;

/// `mantissa / 10^scale`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Decimal {
    pub mantissa: BigInt,
    pub scale: u32,
}

pub(crate) fn power_of_ten(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

/// The scale of an inexact result: as `wanted`, but no less than that of its arguments.
pub(crate) fn result_scale(wanted: i32, argument_scale: u32) -> u32 {
    wanted.max(argument_scale as i32).min(MAX_SCALE) as u32
}

impl Decimal {
    pub(crate) fn whole(number: i64) -> Self {
        Self { mantissa: number.into(), scale: 0 }
    }

    /// `None` for NaN and the infinities.
    pub(crate) fn of(number: Numeric) -> Option<Self> {
        let (mantissa, scale) = number.parts()?;
        Some(Self { mantissa: mantissa.into(), scale })
    }

    fn mantissa_at(&self, scale: u32) -> BigInt {
        if scale == self.scale {
            return self.mantissa.clone();
        }
        &self.mantissa * power_of_ten(scale - self.scale)
    }

    /// Both mantissas at one scale, and that scale.
    pub(crate) fn align(&self, other: &Self) -> (BigInt, BigInt, u32) {
        let scale = self.scale.max(other.scale);
        (self.mantissa_at(scale), other.mantissa_at(scale), scale)
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        let (a, b, scale) = self.align(other);
        Self { mantissa: a + b, scale }
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        let (a, b, scale) = self.align(other);
        Self { mantissa: a - b, scale }
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self { mantissa: &self.mantissa * &other.mantissa, scale: self.scale + other.scale }
    }

    /// Divides a number that is not negative by a positive one, to the scale PostgreSQL picks.
    pub(crate) fn over(&self, divisor: &Self) -> Self {
        let ((weight, group), (divisor_weight, divisor_group)) =
            (self.leading_group(), divisor.leading_group());
        let quotient_weight = weight - divisor_weight - i32::from(group <= divisor_group);
        let (a, b, least_scale) = self.align(divisor);
        let scale = least_scale.max((SIGNIFICANT_DIGITS - 4 * quotient_weight).max(0) as u32);
        let doubled = a * power_of_ten(scale) * 2_u32 / b;
        Self { mantissa: (doubled + 1_u32) / 2_u32, scale }
    }

    /// The power of ten of the first digit, or 0 for zero.
    pub(crate) fn exponent(&self) -> i32 {
        if self.mantissa.is_zero() {
            return 0;
        }
        self.mantissa.magnitude().to_string().len() as i32 - 1 - self.scale as i32
    }

    /// The weight and value of the first digit in base 10,000, on which PostgreSQL's scales depend.
    pub(crate) fn leading_group(&self) -> (i32, u32) {
        let exponent = self.exponent();
        let digits = format!("{}000", self.mantissa.magnitude());
        let group = &digits[..=exponent.rem_euclid(4) as usize];
        (exponent.div_euclid(4), group.parse().unwrap_or(0))
    }

    /// The square root of the magnitude.
    pub(crate) fn square_root(&self, scale: u32) -> Result<Numeric> {
        // A truncated root rounds correctly as long as it has one digit to spare.
        let working_scale = scale.max(self.scale) + 1;
        let root = self.mantissa_at(2 * working_scale).magnitude().sqrt();
        Self { mantissa: root.into(), scale: working_scale }.round(scale)
    }

    pub(crate) fn round(&self, scale: u32) -> Result<Numeric> {
        Numeric::from_ratio(&self.mantissa, &power_of_ten(self.scale), result_scale(0, scale))
    }
}
