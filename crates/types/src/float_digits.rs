//! The decimal digits of a finite float: the fewest that identify it, or a given number.

/// A magnitude of `digits * 10^exponent`, with no trailing zero in `digits`.
#[derive(Clone, Copy)]
pub(crate) struct FloatDigits {
    pub digits: u64,
    pub exponent: i32,
}

impl FloatDigits {
    /// Rounds to `precision` significant digits, from 1 to 17.
    pub fn rounded(float: f64, precision: usize) -> Self {
        Self::read(&format!("{:.*e}", precision - 1, float.abs()))
    }

    pub fn shortest_double(float: f64) -> Self {
        let shortest = Self::read(ryu::Buffer::new().format_finite(float.abs()));
        shortest.off_midpoint(float, f64::MANTISSA_DIGITS, |text| text.parse() == Ok(float.abs()))
    }

    pub fn shortest_real(float: f32) -> Self {
        let shortest = Self::read(ryu::Buffer::new().format_finite(float.abs()));
        let reads_back = |text: &str| text.parse() == Ok(float.abs());
        shortest.off_midpoint(float.into(), f32::MANTISSA_DIGITS, reads_back)
    }

    /// PostgreSQL never prints a decimal that is halfway between two floats, such as `1e23`,
    /// since its meaning depends on how the reader breaks ties. It takes more digits instead.
    fn off_midpoint(self, float: f64, bits: u32, reads_back: impl Fn(&str) -> bool) -> Self {
        if !self.is_midpoint(bits) {
            return self;
        }
        (1..=17)
            .map(|precision| Self::rounded(float, precision))
            .find(|longer| {
                !longer.is_midpoint(bits)
                    && reads_back(&format!("{}e{}", longer.digits, longer.exponent))
            })
            .unwrap_or(self)
    }

    /// A midpoint needs exactly one bit more than the float has. One with a fraction is never
    /// shorter than its neighbours, and 5^24 alone needs too many bits.
    fn is_midpoint(self, bits: u32) -> bool {
        if self.digits == 0 || !(0..24).contains(&self.exponent) {
            return false;
        }
        let odd_digits = u128::from(self.digits >> self.digits.trailing_zeros());
        (odd_digits * 5_u128.pow(self.exponent as u32)).ilog2() == bits
    }

    /// Reads what Rust or Ryu printed for a magnitude.
    fn read(printed: &str) -> Self {
        let (mantissa, mut exponent): (&str, i32) = match printed.split_once('e') {
            Some((mantissa, exponent)) => {
                (mantissa, exponent.parse().expect("a printed exponent is an integer"))
            }
            None => (printed, 0),
        };
        if let Some((_, fraction)) = mantissa.split_once('.') {
            exponent -= fraction.len() as i32;
        }
        let mut digits = mantissa
            .bytes()
            .filter(u8::is_ascii_digit)
            .fold(0_u64, |digits, digit| digits * 10 + u64::from(digit - b'0'));
        if digits == 0 {
            return Self { digits, exponent: 0 };
        }
        while digits.is_multiple_of(10) {
            digits /= 10;
            exponent += 1;
        }
        Self { digits, exponent }
    }
}
