//! Reads and prints `real` and `double precision`.

use std::iter::repeat_n;

use super::integer::write_padded;
use super::{invalid_syntax, trim};
use crate::float_digits::FloatDigits;
use crate::{Result, Type, bail};

pub(super) fn parse(text: &str, ty: Type) -> Result<f64> {
    let number = trim(text);
    let parsed = match ty {
        Type::Float4 => number.parse::<f32>().map(f64::from),
        _ => number.parse::<f64>(),
    };
    let float = parsed.map_err(|_| invalid_syntax(text, ty))?;
    if float == 0.0 || float.is_infinite() {
        // Neither is written with a significant digit, so one means an underflow or overflow.
        let mut mantissa = number.bytes().take_while(|&byte| !matches!(byte, b'e' | b'E'));
        if mantissa.any(|byte| matches!(byte, b'1'..=b'9')) {
            bail!(NumericValueOutOfRange, "\"{number}\" is out of range for type {ty}");
        }
    }
    Ok(float)
}

pub(super) fn write(float: f64, ty: Type, extra_digits: i32, out: &mut Vec<u8>) {
    if float.is_nan() {
        out.extend_from_slice(b"NaN");
        return;
    }
    if float.is_sign_negative() {
        out.push(b'-');
    }
    if float.is_infinite() {
        out.extend_from_slice(b"Infinity");
        return;
    }
    let is_real = ty == Type::Float4 && (float as f32).is_finite();
    let sure_digits = if is_real { f32::DIGITS } else { f64::DIGITS };
    let precision = (sure_digits as i32 + extra_digits.min(0)).max(1);
    let digits = if extra_digits <= 0 {
        FloatDigits::rounded(float, precision as usize)
    } else if is_real {
        FloatDigits::shortest_real(float as f32)
    } else {
        FloatDigits::shortest_double(float)
    };
    lay_out(digits, precision, out);
}

/// Uses an exponent where C's `%g` would at this precision.
fn lay_out(float: FloatDigits, precision: i32, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(float.digits).as_bytes();
    let whole_digits = digits.len() as i32 + float.exponent;
    let exponent = whole_digits - 1;
    if !(-4..precision).contains(&exponent) {
        write_with_point(digits, 1, out);
        out.extend_from_slice(if exponent < 0 { b"e-" } else { b"e+" });
        write_padded(exponent.unsigned_abs(), 2, out);
    } else if whole_digits <= 0 {
        out.extend_from_slice(b"0.");
        out.extend(repeat_n(b'0', whole_digits.unsigned_abs() as usize));
        out.extend_from_slice(digits);
    } else {
        write_with_point(digits, whole_digits as usize, out);
    }
}

fn write_with_point(digits: &[u8], whole_digits: usize, out: &mut Vec<u8>) {
    let (whole, fraction) = digits.split_at(whole_digits.min(digits.len()));
    out.extend_from_slice(whole);
    out.extend(repeat_n(b'0', whole_digits - whole.len()));
    if !fraction.is_empty() {
        out.push(b'.');
        out.extend_from_slice(fraction);
    }
}
