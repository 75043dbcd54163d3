//! Character encodings: their names and numbers, and conversion to and from UTF-8, the only one
//! that Graphite has.

use graphite_types::{Result, Value, bail};

use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

/// In the order of PostgreSQL's numbers for them. Other spellings follow a slash.
const ENCODINGS: &str = "\
    SQL_ASCII EUC_JP EUC_CN EUC_KR EUC_TW EUC_JIS_2004 UTF8/unicode MULE_INTERNAL LATIN1/iso88591 \
    LATIN2/iso88592 LATIN3/iso88593 LATIN4/iso88594 LATIN5/iso88599 LATIN6/iso885910 \
    LATIN7/iso885913 LATIN8/iso885914 LATIN9/iso885915 LATIN10/iso885916 WIN1256/windows1256 \
    WIN1258/windows1258/abc/tcvn/tcvn5712/vscii WIN866/windows866/alt WIN874/windows874 KOI8R/koi8 \
    WIN1251/windows1251/win WIN1252/windows1252 ISO_8859_5 ISO_8859_6 ISO_8859_7 ISO_8859_8 \
    WIN1250/windows1250 WIN1253/windows1253 WIN1254/windows1254 WIN1255/windows1255 \
    WIN1257/windows1257 KOI8U SJIS/shiftjis/mskanji/win932/windows932 BIG5/win950/windows950 \
    GBK/win936/windows936 UHC/win949/windows949 GB18030 JOHAB SHIFT_JIS_2004";
const UTF8: usize = 6;

pub(super) fn register(registry: &mut Registry) {
    for name in ["getdatabaseencoding", "pg_client_encoding"] {
        registry.add(name, &[], NAME, |_| Ok(Value::text("UTF8"))).stable();
    }
    registry.add("pg_encoding_to_char", &[INT4], NAME, name_of);
    registry.add("pg_char_to_encoding", &[NAME], INT4, |call| {
        Ok(Value::Int(number_of(call.text(0)?).map_or(-1, |number| number as i64)))
    });
    registry.add("convert_to", &[TEXT, NAME], BYTEA, convert_to);
    registry.add("convert_from", &[BYTEA, NAME], TEXT, |call| decoded(call).map(Value::text));
    registry.add("length", &[BYTEA, NAME], INT4, |call| {
        Ok(Value::Int(decoded(call)?.chars().count() as i64))
    });
}

fn name_of(call: &Call) -> Result<Value> {
    let entry = usize::try_from(call.int(0)?).ok().and_then(|at| ENCODINGS.split(' ').nth(at));
    Ok(Value::text(entry.and_then(|entry| entry.split('/').next()).unwrap_or("")))
}

/// Case and punctuation do not count.
fn number_of(name: &str) -> Option<usize> {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(u8::is_ascii_alphanumeric).map(|byte| byte.to_ascii_lowercase())
    }
    let is_wanted = |spelling: &str| letters(spelling).eq(letters(name));
    ENCODINGS.split(' ').position(|entry| entry.split('/').any(is_wanted))
}

fn require_utf8(call: &Call, role: &str) -> Result<()> {
    let name = call.text(1)?;
    match number_of(name) {
        Some(UTF8) => Ok(()),
        Some(_) => Err(call.unsupported(&format!("encoding \"{name}\""))),
        None => bail!(InvalidParameterValue, "invalid {role} encoding name \"{name}\""),
    }
}

fn convert_to(call: &Call) -> Result<Value> {
    require_utf8(call, "destination")?;
    Ok(Value::Bytes(call.bytes(0)?.into()))
}

fn decoded<'a>(call: &Call<'a>) -> Result<&'a str> {
    require_utf8(call, "source")?;
    let bytes = call.bytes(0)?;
    let invalid = match str::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => return Ok(text),
        Ok(_) => 0,
        Err(problem) => bytes[problem.valid_up_to()],
    };
    bail!(CharacterNotInRepertoire, "invalid byte sequence for encoding \"UTF8\": 0x{invalid:02x}")
}
