//! PostgreSQL's built-ins that Graphite lacks, so that they are refused by name and not denied.

use graphite_types::{Error, Result, Value};

use crate::call::Call;
use crate::overload::describe_call;
use crate::parameter::*;
use crate::scalar::Registry;

const NAMES: &str = "\
    abbrev acldefault aclexplode acosd area array_to_json array_to_tsvector asind atan2d atand \
    bit_count bool bound_box box bpchar broadcast cash_words center cidr circle col_description \
    convert cosd cotd current_query current_schemas current_time currval daterange diagonal \
    diameter enum_first enum_last enum_range family float4 float8 format_type get_bit \
    getdatabaseencoding height host hostmask int2 int4 int4range int8 int8range is_normalized \
    isempty lastval line localtime lower_inc lower_inf lseg make_time masklen money name \
    netmask network nextval normalize npoints numrange obj_description oid oidvectortypes \
    overlaps parse_ident path phraseto_tsquery plainto_tsquery \
    point polygon radius regexp_instr regexp_matches row_to_json set_bit set_byte set_config \
    set_masklen setseed setval setweight sha224 sha256 sha384 sha512 shobj_description sind \
    strip tand text time timeofday timestamptz timetz to_ascii to_date to_json to_jsonb \
    to_number to_tsquery to_tsvector tsrange tstzrange unistr upper_inc upper_inf \
    websearch_to_tsquery width xpath xpath_exists";

const FAMILIES: &str = "has_ inet_ json_ jsonb_ lo_ pg_ range_ to_reg ts_ txid_ xml";

pub(crate) fn is_lacking(name: &str) -> bool {
    NAMES.split(' ').any(|lacking| lacking == name)
        || FAMILIES.split(' ').any(|prefix| name.starts_with(prefix))
}

/// Registers the missing overloads of names that exist, lest a call resolve to a different one.
pub(crate) fn register(registry: &mut Registry) {
    for ty in [INT4, INT8, FLOAT4, FLOAT8, NUMERIC, INTERVAL] {
        registry.add("to_char", &[ty, TEXT], TEXT, refuse);
    }
    registry.add("to_timestamp", &[TEXT, TEXT], TIMESTAMPTZ, refuse);
    registry.add("substring", &[TEXT, TEXT, TEXT], TEXT, refuse);
    registry.add(
        "array_fill",
        &[Parameter::Element, INT4_ARRAY, INT4_ARRAY],
        Parameter::Array,
        refuse,
    );
}

fn refuse(call: &Call) -> Result<Value> {
    let call = describe_call(call.name, call.parameters);
    Err(Error::unsupported(format!("function {call}")))
}
