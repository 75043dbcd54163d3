//! Time zones: finding one by name, and moving between its clocks and UTC.

use std::sync::Arc;

use jiff::tz::{AmbiguousOffset, Offset};

use crate::calendar::{
    DAYS_PER_CYCLE, MICROS_PER_SECOND, UNIX_EPOCH_DATE, checked_timestamp, is_infinite,
};
use crate::text::split_sign;
use crate::{Result, error};

const SECONDS_PER_DAY: i64 = 86_400;
/// A fixed offset must be under a week.
const OFFSET_LIMIT: i32 = 168 * 3600;
/// For a POSIX zone that names a summer time but not its dates: those of the United States.
const DEFAULT_SUMMER: &str = ",M3.2.0,M11.1.0";

/// Minutes east of UTC, and the abbreviations that PostgreSQL gives that offset by default.
const ABBREVIATIONS: &[(i32, &[&str])] = &[
    (0, &["z", "utc", "gmt", "ut", "uct", "zulu", "wet"]),
    (-600, &["hst"]),
    (-540, &["akst"]),
    (-480, &["pst", "akdt"]),
    (-420, &["mst", "pdt"]),
    (-360, &["cst", "mdt"]),
    (-300, &["est", "cdt", "cot", "pet"]),
    (-240, &["ast", "edt"]),
    (-210, &["nst"]),
    (-180, &["adt", "brt"]),
    (-150, &["ndt"]),
    (-120, &["brst"]),
    (60, &["cet", "met", "mez", "bst", "wat"]),
    (120, &["eet", "cest", "mest", "mesz", "ist", "sast"]),
    (180, &["eest", "eat", "idt"]),
    (300, &["pkt"]),
    (345, &["npt"]),
    (420, &["ict"]),
    (480, &["awst", "hkt", "myt", "pht"]),
    (540, &["jst", "kst"]),
    (570, &["acst"]),
    (600, &["aest"]),
    (630, &["acdt"]),
    (660, &["aedt"]),
    (720, &["nzst"]),
    (780, &["nzdt"]),
];

/// A named set of rules for the offset from UTC. Cheap to clone.
#[derive(Clone, Debug)]
pub struct TimeZone {
    name: Arc<str>,
    rules: Rules,
}

#[derive(Clone, Debug)]
pub(crate) enum Rules {
    /// Seconds east of UTC.
    Fixed(i32),
    Changing(jiff::tz::TimeZone),
}

impl TimeZone {
    pub fn utc() -> Self {
        Self { name: "UTC".into(), rules: Rules::Fixed(0) }
    }

    /// Reads what `SET TimeZone` takes: hours east of UTC, an IANA name or a POSIX rule.
    pub fn parse(name: &str) -> Result<Self> {
        let zone = match name.parse::<f64>() {
            Ok(hours) => Self::from_hours(hours),
            Err(_) => Self::from_database(name).or_else(|| Self::from_posix(name)),
        };
        zone.ok_or_else(|| {
            error!(InvalidParameterValue, "invalid value for parameter \"TimeZone\": \"{name}\"")
        })
    }

    /// Reads what `AT TIME ZONE` takes: an abbreviation, an IANA name or a POSIX rule.
    pub fn lookup(name: &str) -> Result<Self> {
        Rules::from_abbreviation(name)
            .map(|rules| Self { name: name.into(), rules })
            .or_else(|| Self::from_database(name))
            .or_else(|| Self::from_posix(name))
            .ok_or_else(|| error!(InvalidParameterValue, "time zone \"{name}\" not recognized"))
    }

    fn from_hours(hours: f64) -> Option<Self> {
        let east = (hours * 3600.0) as i32;
        let size = east.unsigned_abs();
        if hours.is_nan() || size >= OFFSET_LIMIT as u32 {
            return None;
        }
        let clock = match (size / 3600, size / 60 % 60, size % 60) {
            (hours, 0, 0) => format!("{hours:02}"),
            (hours, minutes, 0) => format!("{hours:02}:{minutes:02}"),
            (hours, minutes, seconds) => format!("{hours:02}:{minutes:02}:{seconds:02}"),
        };
        let name =
            if east < 0 { format!("<-{clock}>+{clock}") } else { format!("<+{clock}>-{clock}") };
        Some(Self { name: name.into(), rules: Rules::Fixed(east) })
    }

    fn from_database(name: &str) -> Option<Self> {
        if name.eq_ignore_ascii_case("utc") {
            return Some(Self::utc());
        }
        let zone = jiff::tz::db().get(name).ok().filter(|zone| !zone.is_unknown())?;
        let name: Arc<str> = zone.iana_name().unwrap_or(name).into();
        Some(Self { name, rules: Rules::Changing(zone) })
    }

    /// POSIX counts hours west, so `UTC+3` is three hours behind UTC.
    fn from_posix(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase();
        let offset = match name.strip_prefix('<') {
            Some(quoted) => quoted.split_once('>')?.1,
            None => name.trim_start_matches(|letter: char| letter.is_ascii_alphabetic()),
        };
        let rules = match signed_seconds(offset) {
            Some(west) => Rules::Fixed(-west),
            None => Rules::Changing(
                jiff::tz::TimeZone::posix(&name)
                    .or_else(|_| jiff::tz::TimeZone::posix(&format!("{name}{DEFAULT_SUMMER}")))
                    .ok()?,
            ),
        };
        Some(Self { name: name.into(), rules })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn rules(&self) -> &Rules {
        &self.rules
    }

    /// What the zone's clocks show at an instant. The infinities stay as they are.
    pub fn to_local(&self, instant: i64) -> Result<i64> {
        if is_infinite(instant) {
            return Ok(instant);
        }
        let offset = i64::from(self.offset_seconds(instant)) * MICROS_PER_SECOND;
        checked_timestamp(i128::from(instant) + i128::from(offset))
    }

    /// When the zone's clocks show a time. The infinities stay as they are.
    pub fn to_instant(&self, local: i64) -> Result<i64> {
        if is_infinite(local) { Ok(local) } else { self.rules.instant_of(local.into()) }
    }

    /// What the zone is called at an instant, such as `CEST`. A bare offset has no such name.
    pub fn abbreviation(&self, instant: i64) -> Option<String> {
        match &self.rules {
            Rules::Changing(zone) => {
                Some(zone.to_offset_info(fold(instant.into())).abbreviation().to_owned())
            }
            Rules::Fixed(_) => match self.name.strip_prefix('<') {
                Some(quoted) => quoted.split_once('>').map(|(name, _)| name),
                None => self.name.split(|letter: char| !letter.is_ascii_alphabetic()).next(),
            }
            .filter(|name| !name.is_empty())
            .map(str::to_ascii_uppercase),
        }
    }

    /// How far east of UTC the zone is at an instant.
    pub fn offset_seconds(&self, instant: i64) -> i32 {
        match &self.rules {
            Rules::Fixed(east) => *east,
            Rules::Changing(zone) => zone.to_offset(fold(instant.into())).seconds(),
        }
    }
}

impl Rules {
    /// Whether the offset depends on the date.
    pub(crate) fn changes(&self) -> bool {
        matches!(self, Rules::Changing(zone) if zone.following(jiff::Timestamp::MIN).next().is_some())
    }

    pub(crate) fn from_abbreviation(word: &str) -> Option<Rules> {
        let (minutes, _) =
            ABBREVIATIONS.iter().find(|(_, names)| crate::text::is_one_of(word, names))?;
        Some(Rules::Fixed(minutes * 60))
    }

    /// A time that the clocks skip or repeat is taken as the later of its two readings.
    pub(crate) fn instant_of(&self, local: i128) -> Result<i64> {
        let east = match self {
            Rules::Fixed(east) => *east,
            Rules::Changing(zone) => {
                match zone.to_ambiguous_timestamp(Offset::UTC.to_datetime(fold(local))).offset() {
                    AmbiguousOffset::Unambiguous { offset } => offset.seconds(),
                    AmbiguousOffset::Gap { before, .. } => before.seconds(),
                    AmbiguousOffset::Fold { after, .. } => after.seconds(),
                }
            }
        };
        checked_timestamp(local - i128::from(east) * i128::from(MICROS_PER_SECOND))
    }
}

/// Reads `[+-]hours[:minutes[:seconds]]`.
fn signed_seconds(text: &str) -> Option<i32> {
    let (negative, clock) = split_sign(text);
    let mut units = [(3600, 168), (60, 60), (1, 60)].into_iter();
    let mut seconds = 0;
    for field in clock.split(':') {
        let (unit, limit): (i32, i32) = units.next()?;
        let count = i32::from(field.parse::<u8>().ok()?);
        if count >= limit || field.starts_with('+') {
            return None;
        }
        seconds += count * unit;
    }
    Some(if negative { -seconds } else { seconds })
}

/// A moment with the same offset, within the years that jiff covers. Far from the present, a
/// zone's rules repeat with the calendar, every 400 years.
fn fold(micros: i128) -> jiff::Timestamp {
    const CYCLE: i128 = (DAYS_PER_CYCLE * SECONDS_PER_DAY) as i128;
    let mut seconds = micros.div_euclid(MICROS_PER_SECOND.into());
    if seconds.abs() > 10 * CYCLE {
        seconds = seconds.signum() * 10 * CYCLE + seconds % CYCLE;
    }
    jiff::Timestamp::from_second(seconds as i64 - UNIX_EPOCH_DATE * SECONDS_PER_DAY)
        .expect("a folded moment is within 4,400 years of 2000")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calendar::{MICROS_PER_DAY, from_civil};

    #[test]
    fn settings_have_postgresql_names_and_offsets() {
        let summer = i64::from(from_civil(2024, 7, 1).unwrap()) * MICROS_PER_DAY;
        for (setting, name, minutes) in [
            ("utc", "UTC", 0),
            ("5", "<+05>-05", 300),
            ("-3.5", "<-03:30>+03:30", -210),
            ("+05:30", "+05:30", -330),
            ("utc+3", "UTC+3", -180),
            ("<+03>-3", "<+03>-3", 180),
            ("abc3def", "ABC3DEF", -120),
            ("europe/berlin", "Europe/Berlin", 120),
        ] {
            let zone = TimeZone::parse(setting).unwrap();
            assert_eq!((zone.name(), zone.offset_seconds(summer)), (name, minutes * 60));
        }
        for setting in ["", "pst", "z", "foo", "200", "nan"] {
            assert_eq!(TimeZone::parse(setting).unwrap_err().state.code(), "22023", "{setting}");
        }
    }
}
