//! Reads intervals: `1 year 2 mons 03:04:05`, `@ 3 days ago`, `1-2 3 4:05` and `P1Y2M3DT4H`.

use super::scanner::{Fault, Scanner, is_blank, is_one_of, number};
use crate::calendar::{MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND};
use crate::{Interval, Result, bail};

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Microsecond,
    Millisecond,
    Second,
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Year,
    Decade,
    Century,
    Millennium,
}

#[rustfmt::skip]
const UNIT_NAMES: [(Unit, &[&str]); 12] = [
    (Unit::Microsecond, &["us", "usec", "usecs", "usecond", "useconds", "microsecond", "microseconds"]),
    (Unit::Millisecond, &["ms", "msec", "msecs", "msecond", "mseconds", "millisecond", "milliseconds"]),
    (Unit::Second, &["s", "sec", "secs", "second", "seconds"]),
    (Unit::Minute, &["m", "min", "mins", "minute", "minutes"]),
    (Unit::Hour, &["h", "hr", "hrs", "hour", "hours"]),
    (Unit::Day, &["d", "day", "days"]),
    (Unit::Week, &["w", "week", "weeks"]),
    (Unit::Month, &["mon", "mons", "month", "months"]),
    (Unit::Year, &["y", "yr", "yrs", "year", "years"]),
    (Unit::Decade, &["dec", "decs", "decade", "decades"]),
    (Unit::Century, &["c", "cent", "century", "centuries"]),
    (Unit::Millennium, &["mil", "mils", "millennium", "millenniums", "millennia"]),
];

/// What a clock time gives, from the smallest unit up.
const CLOCK_UNITS: [Unit; 5] =
    [Unit::Microsecond, Unit::Millisecond, Unit::Second, Unit::Minute, Unit::Hour];

/// One side of the `T` in ISO 8601.
struct IsoHalf {
    designators: &'static [(u8, Unit)],
    /// The form without designators has these units, joined by the separator or packed together.
    positions: [Unit; 3],
    separator: u8,
    packed_length: usize,
}

const ISO_DATE: IsoHalf = IsoHalf {
    designators: &[(b'Y', Unit::Year), (b'M', Unit::Month), (b'W', Unit::Week), (b'D', Unit::Day)],
    positions: [Unit::Year, Unit::Month, Unit::Day],
    separator: b'-',
    packed_length: 8,
};

const ISO_TIME: IsoHalf = IsoHalf {
    designators: &[(b'H', Unit::Hour), (b'M', Unit::Minute), (b'S', Unit::Second)],
    positions: [Unit::Hour, Unit::Minute, Unit::Second],
    separator: b':',
    packed_length: 6,
};

pub(super) fn parse(text: &str) -> Result<Interval> {
    let mut sum = Sum::default();
    let outcome = match text.strip_prefix('P') {
        Some(iso) => sum.read_iso(iso),
        None => sum.read_words(Scanner(text)),
    };
    match outcome.and_then(|()| sum.narrow()) {
        Ok((months, days, micros)) => match i32::try_from(months) {
            Ok(months) => Ok(Interval { months, days, micros }),
            Err(_) => bail!(DatetimeFieldOverflow, "interval out of range"),
        },
        Err(Fault::Syntax) => {
            bail!(InvalidDatetimeFormat, "invalid input syntax for type interval: \"{text}\"")
        }
        Err(_) => bail!(IntervalFieldOverflow, "interval field value out of range: \"{text}\""),
    }
}

/// A number whose whole part stays exact. Both parts carry its sign.
#[derive(Clone, Copy)]
struct Amount {
    whole: i64,
    fraction: f64,
}

impl Amount {
    fn whole(whole: i64) -> Amount {
        Amount { whole, fraction: 0.0 }
    }

    fn read(text: &mut Scanner<'_>, sign: i64) -> Result<Amount, Fault> {
        let start = text.0;
        let (digits, fraction) = (text.digits(), text.fraction());
        if matches!(&start[..start.len() - text.0.len()], "" | ".") {
            return Err(Fault::Syntax);
        }
        let fraction = sign as f64 * fraction.unwrap_or(0.0);
        Ok(Amount { whole: sign * number(digits)?, fraction })
    }
}

fn read_unit(text: &mut Scanner<'_>) -> Option<Unit> {
    text.skip_blanks();
    let word = text.word();
    UNIT_NAMES.iter().find(|(_, names)| is_one_of(word, names)).map(|&(unit, _)| unit)
}

/// A bare number is seconds at the end of the text, and days before a clock time or hours.
fn implied_unit(mut text: Scanner<'_>) -> Option<Unit> {
    if text.peek().is_none() {
        return Some(Unit::Second);
    }
    text.sign();
    let is_before_hours = text.after_digits() == Some(b':')
        || (Amount::read(&mut text, 1).is_ok() && read_unit(&mut text) == Some(Unit::Hour));
    is_before_hours.then_some(Unit::Day)
}

/// The parts read so far, wide enough that no text that fits in memory overflows them.
#[derive(Default)]
struct Sum {
    years: i128,
    months: i128,
    days: i128,
    micros: i128,
    /// One bit for each unit that has been given.
    given: u16,
}

impl Sum {
    fn read_words(&mut self, mut text: Scanner<'_>) -> Result<(), Fault> {
        let mut is_ago = false;
        loop {
            text.take_while(|byte| is_blank(byte) || byte == b',' || byte == b'@');
            match text.word() {
                "" if text.peek().is_none() => break,
                "" => self.read_quantity(&mut text)?,
                word if word.eq_ignore_ascii_case("ago") => is_ago = true,
                _ => return Err(Fault::Syntax),
            }
        }
        if is_ago {
            for part in [&mut self.years, &mut self.months, &mut self.days, &mut self.micros] {
                *part = -*part;
            }
        }
        if self.given == 0 { Err(Fault::Syntax) } else { Ok(()) }
    }

    fn read_quantity(&mut self, text: &mut Scanner<'_>) -> Result<(), Fault> {
        let sign = text.sign();
        match text.after_digits().filter(|_| text.at_digit()) {
            Some(b':') => {
                self.micros += i128::from(sign) * text.clock()?.total_micros();
                self.claim(&CLOCK_UNITS)
            }
            Some(b'-') => self.read_years_and_months(text, sign),
            _ => {
                let amount = Amount::read(text, sign)?;
                if matches!(text.peek(), Some(b'.' | b'-')) {
                    return Err(Fault::Syntax);
                }
                text.skip_blanks();
                let is_named = text.peek().is_some_and(|byte| byte.is_ascii_alphabetic());
                let unit = if is_named { read_unit(text) } else { implied_unit(*text) };
                let unit = unit.ok_or(Fault::Syntax)?;
                self.add(amount, unit);
                if unit == Unit::Second && amount.fraction != 0.0 {
                    self.claim(&[Unit::Microsecond, Unit::Millisecond])?;
                }
                self.claim(&[unit])
            }
        }
    }

    fn read_years_and_months(&mut self, text: &mut Scanner<'_>, sign: i64) -> Result<(), Fault> {
        let years = number(text.digits())?;
        text.eat(b'-');
        let months = number(text.digits())?;
        if months > 11 {
            return Err(Fault::Range);
        }
        if matches!(text.peek(), Some(b'.' | b'-')) {
            return Err(Fault::Syntax);
        }
        self.months += i128::from(sign) * (i128::from(years) * 12 + i128::from(months));
        self.claim(&[Unit::Month])
    }

    fn claim(&mut self, units: &[Unit]) -> Result<(), Fault> {
        for &unit in units {
            let bit = 1_u16 << (unit as u16);
            if self.given & bit != 0 {
                return Err(Fault::Syntax);
            }
            self.given |= bit;
        }
        Ok(())
    }

    fn read_iso(&mut self, text: &str) -> Result<(), Fault> {
        if text.is_empty() {
            return Err(Fault::Syntax);
        }
        let (date, time) = text.split_once('T').unwrap_or((text, ""));
        self.read_iso_half(Scanner(date), &ISO_DATE)?;
        self.read_iso_half(Scanner(time), &ISO_TIME)
    }

    fn read_iso_half(&mut self, mut text: Scanner<'_>, half: &IsoHalf) -> Result<(), Fault> {
        if text.0.ends_with(|last: char| last.is_ascii_digit()) {
            self.read_iso_positions(&mut text, half)?;
            return if text.peek().is_none() { Ok(()) } else { Err(Fault::Syntax) };
        }
        while text.peek().is_some() {
            let sign = if text.eat(b'-') { -1 } else { 1 };
            let amount = Amount::read(&mut text, sign)?;
            let designator = half.designators.iter().find(|&&(letter, _)| text.eat(letter));
            self.add(amount, designator.ok_or(Fault::Syntax)?.1);
        }
        Ok(())
    }

    fn read_iso_positions(&mut self, text: &mut Scanner<'_>, half: &IsoHalf) -> Result<(), Fault> {
        if Scanner(text.0).digits().len() == half.packed_length {
            let packed = number(text.digits())?;
            let counts = [packed / 10_000, packed / 100 % 100, packed % 100];
            for (count, unit) in counts.into_iter().zip(half.positions) {
                self.add(Amount::whole(count), unit);
            }
            return Ok(());
        }
        for unit in half.positions {
            self.add(Amount::read(text, 1)?, unit);
            if !text.eat(half.separator) {
                break;
            }
        }
        Ok(())
    }

    /// A fraction spills into the smaller parts, except that one of years stops at months.
    fn add(&mut self, amount: Amount, unit: Unit) {
        match unit {
            Unit::Microsecond => self.add_micros(amount, 1),
            Unit::Millisecond => self.add_micros(amount, 1000),
            Unit::Second => self.add_micros(amount, MICROS_PER_SECOND),
            Unit::Minute => self.add_micros(amount, MICROS_PER_MINUTE),
            Unit::Hour => self.add_micros(amount, MICROS_PER_HOUR),
            Unit::Day => self.add_days(amount, 1),
            Unit::Week => self.add_days(amount, 7),
            Unit::Month => {
                self.months += i128::from(amount.whole);
                self.add_days(Amount { whole: 0, ..amount }, 30);
            }
            Unit::Year => self.add_years(amount, 1),
            Unit::Decade => self.add_years(amount, 10),
            Unit::Century => self.add_years(amount, 100),
            Unit::Millennium => self.add_years(amount, 1000),
        }
    }

    fn add_micros(&mut self, amount: Amount, each: i64) {
        let spill = amount.fraction * each as f64;
        // Exactly half a microsecond is dropped.
        let spill = if spill.fract().abs() > 0.5 { spill.round() } else { spill.trunc() };
        self.micros += i128::from(amount.whole) * i128::from(each) + spill as i128;
    }

    fn add_days(&mut self, amount: Amount, each: i32) {
        let spill = amount.fraction * f64::from(each);
        self.days += i128::from(amount.whole) * i128::from(each) + spill as i128;
        self.add_micros(Amount { whole: 0, fraction: spill.fract() }, MICROS_PER_DAY);
    }

    fn add_years(&mut self, amount: Amount, each: i32) {
        self.years += i128::from(amount.whole) * i128::from(each);
        self.months += (amount.fraction * f64::from(each) * 12.0).round_ties_even() as i128;
    }

    /// The months, days and microseconds. Years and months may each fit though their sum does not.
    fn narrow(&self) -> Result<(i64, i32, i64), Fault> {
        let narrow = |part: i128| i32::try_from(part).map_err(|_| Fault::Range);
        let months = i64::from(narrow(self.years)?) * 12 + i64::from(narrow(self.months)?);
        Ok((months, narrow(self.days)?, i64::try_from(self.micros).map_err(|_| Fault::Range)?))
    }
}
