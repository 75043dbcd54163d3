//! Prints dates, times and timestamps in the ISO style, and intervals in the `postgres` style.

use super::integer::{self, write_padded};
use crate::calendar::{MICROS_PER_DAY, MICROS_PER_SECOND, is_infinite, to_civil};
use crate::{Interval, TimeZone};

pub(super) fn write_date(date: i32, out: &mut Vec<u8>) {
    if date == i32::MIN || date == i32::MAX {
        write_infinity(date.into(), out);
    } else {
        let era = write_day(date, out);
        out.extend_from_slice(era.as_bytes());
    }
}

pub(super) fn write_timestamp(micros: i64, zone: Option<&TimeZone>, out: &mut Vec<u8>) {
    if is_infinite(micros) {
        write_infinity(micros, out);
        return;
    }
    let east = zone.map(|zone| zone.offset_seconds(micros));
    let local = micros.saturating_add(i64::from(east.unwrap_or(0)) * MICROS_PER_SECOND);
    let era = write_day(local.div_euclid(MICROS_PER_DAY) as i32, out);
    out.push(b' ');
    write_clock(local.rem_euclid(MICROS_PER_DAY) as u64, out);
    if let Some(east) = east {
        write_offset(east, out);
    }
    out.extend_from_slice(era.as_bytes());
}

pub(super) fn write_interval(interval: Interval, out: &mut Vec<u8>) {
    let Interval { months, days, micros } = interval;
    let mut previous: Option<i64> = None;
    for (count, unit) in [(months / 12, " year"), (months % 12, " mon"), (days, " day")] {
        if count != 0 {
            let count = i64::from(count);
            begin_part(previous, count, out);
            integer::write(count.abs(), out);
            out.extend_from_slice(unit.as_bytes());
            if count != 1 {
                out.push(b's');
            }
            previous = Some(count);
        }
    }
    if micros != 0 || previous.is_none() {
        begin_part(previous, micros, out);
        write_clock(micros.unsigned_abs(), out);
    }
}

/// A plus after a negative part shows that the minus does not carry over.
fn begin_part(previous: Option<i64>, count: i64, out: &mut Vec<u8>) {
    if previous.is_some() {
        out.push(b' ');
    }
    if count < 0 {
        out.push(b'-');
    } else if previous.is_some_and(i64::is_negative) {
        out.push(b'+');
    }
}

fn write_infinity(sign: i64, out: &mut Vec<u8>) {
    if sign < 0 {
        out.push(b'-');
    }
    out.extend_from_slice(b"infinity");
}

/// Returns the era, which goes after any time and zone.
fn write_day(date: i32, out: &mut Vec<u8>) -> &'static str {
    let (year, month, day) = to_civil(date);
    let (year, era) = if year > 0 { (year, "") } else { (1 - year, " BC") };
    write_padded(year.unsigned_abs(), 4, out);
    for field in [month, day] {
        out.push(b'-');
        write_padded(field, 2, out);
    }
    era
}

pub(super) fn write_clock(micros: u64, out: &mut Vec<u8>) {
    let seconds = micros / MICROS_PER_SECOND as u64;
    let fraction = micros % MICROS_PER_SECOND as u64;
    write_padded(seconds / 3600, 2, out);
    for field in [seconds / 60 % 60, seconds % 60] {
        out.push(b':');
        write_padded(field, 2, out);
    }
    if fraction != 0 {
        out.push(b'.');
        write_padded(fraction, 6, out);
        while out.last() == Some(&b'0') {
            out.pop();
        }
    }
}

fn write_offset(east: i32, out: &mut Vec<u8>) {
    let size = east.unsigned_abs();
    let (minutes, seconds) = (size / 60 % 60, size % 60);
    out.push(if east < 0 { b'-' } else { b'+' });
    write_padded(size / 3600, 2, out);
    if minutes != 0 || seconds != 0 {
        out.push(b':');
        write_padded(minutes, 2, out);
    }
    if seconds != 0 {
        out.push(b':');
        write_padded(seconds, 2, out);
    }
}
