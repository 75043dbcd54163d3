//! The key words of PostgreSQL 15, by how freely each can serve as a name.

use std::collections::HashMap;
use std::sync::LazyLock;

use graphite_types::Value;

const RESERVED: &str = "\
    all analyse analyze and any array as asc asymmetric both case cast check collate column \
    constraint create current_catalog current_date current_role current_time current_timestamp \
    current_user default deferrable desc distinct do else end except false fetch for foreign \
    from grant group having in initially intersect into lateral leading limit localtime \
    localtimestamp not null offset on only or order placing primary references returning select \
    session_user some symmetric table then to trailing true union unique user using variadic \
    when where window with";
const FUNCTION_NAMES: &str = "\
    authorization binary collation concurrently cross current_schema freeze full ilike inner is \
    isnull join left like natural notnull outer overlaps right similar tablesample verbose";
const COLUMN_NAMES: &str = "\
    between bigint bit boolean char character coalesce dec decimal exists extract float greatest \
    grouping inout int integer interval least national nchar none normalize nullif numeric out \
    overlay position precision real row setof smallint substring time timestamp treat trim \
    values varchar xmlattributes xmlconcat xmlelement xmlexists xmlforest xmlnamespaces xmlparse \
    xmlpi xmlroot xmlserialize xmltable";
const UNRESERVED: &str = "\
    abort absolute access action add admin after aggregate also alter always asensitive \
    assertion assignment at atomic attach attribute backward before begin breadth by cache call \
    called cascade cascaded catalog chain characteristics checkpoint class close cluster columns \
    comment comments commit committed compression configuration conflict connection constraints \
    content continue conversion copy cost csv cube current cursor cycle data database day \
    deallocate declare defaults deferred definer delete delimiter delimiters depends depth \
    detach dictionary disable discard document domain double drop each enable encoding encrypted \
    enum escape event exclude excluding exclusive execute explain expression extension external \
    family filter finalize first following force forward function functions generated global \
    granted groups handler header hold hour identity if immediate immutable implicit import \
    include including increment index indexes inherit inherits inline input insensitive insert \
    instead invoker isolation key label language large last leakproof level listen load local \
    location lock locked logged mapping match matched materialized maxvalue merge method minute \
    minvalue mode month move name names new next nfc nfd nfkc nfkd no normalized nothing notify \
    nowait nulls object of off oids old operator option options ordinality others over \
    overriding owned owner parallel parameter parser partial partition passing password plans \
    policy preceding prepare prepared preserve prior privileges procedural procedure procedures \
    program publication quote range read reassign recheck recursive ref referencing refresh \
    reindex relative release rename repeatable replace replica reset restart restrict return \
    returns revoke role rollback rollup routine routines rows rule savepoint schema schemas \
    scroll search second security sequence sequences serializable server session set sets share \
    show simple skip snapshot sql stable standalone start statement statistics stdin stdout \
    storage stored strict strip subscription support sysid system tables tablespace temp \
    template temporary text ties transaction transform trigger truncate trusted type types \
    uescape unbounded uncommitted unencrypted unknown unlisten unlogged until update vacuum \
    valid validate validator value varying version view views volatile whitespace within without \
    work wrapper write xml year yes zone";
/// These label a column only after `AS`.
const NOT_BARE_LABELS: &str = "\
    array as char character create day except fetch filter for from grant group having hour \
    intersect into isnull limit minute month notnull offset on order over overlaps precision \
    returning second to union varying where window with within without year";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyWordClass {
    Reserved,
    /// Names only functions and types.
    FunctionName,
    /// Names anything but those.
    ColumnName,
    Unreserved,
}

#[derive(Clone, Copy, Debug)]
pub struct KeyWord {
    pub class: KeyWordClass,
    /// Whether it can label an output without `AS`.
    pub is_bare_label: bool,
}

static KEY_WORDS: LazyLock<HashMap<&str, KeyWord>> = LazyLock::new(|| {
    use KeyWordClass::*;
    let classes = [
        (RESERVED, Reserved),
        (FUNCTION_NAMES, FunctionName),
        (COLUMN_NAMES, ColumnName),
        (UNRESERVED, Unreserved),
    ];
    let entry = |word, class| {
        let is_bare_label = !NOT_BARE_LABELS.split(' ').any(|listed| listed == word);
        (word, KeyWord { class, is_bare_label })
    };
    let of_class =
        |(words, class): (&'static str, _)| words.split(' ').map(move |word| entry(word, class));
    classes.into_iter().flat_map(of_class).collect()
});

/// `word` may be in any case.
pub fn key_word(word: &str) -> Option<KeyWord> {
    let mut room = [0; 20];
    let lower = room.get_mut(..word.len())?;
    lower.copy_from_slice(word.as_bytes());
    lower.make_ascii_lowercase();
    KEY_WORDS.get(str::from_utf8(lower).ok()?).copied()
}

/// Whether a word cannot stand everywhere as a bare name.
pub(crate) fn is_restricted(word: &str) -> bool {
    key_word(word).is_some_and(|word| word.class != KeyWordClass::Unreserved)
}

/// The records of `pg_get_keywords`, in order.
pub(crate) fn records() -> Vec<Value> {
    let record = |(word, KeyWord { class, is_bare_label }): (&&str, &KeyWord)| {
        let (code, category) = match class {
            KeyWordClass::Reserved => ("R", "reserved"),
            KeyWordClass::FunctionName => ("T", "reserved (can be function or type name)"),
            KeyWordClass::ColumnName => ("C", "unreserved (cannot be function or type name)"),
            KeyWordClass::Unreserved => ("U", "unreserved"),
        };
        let label = if *is_bare_label { "can be bare label" } else { "requires AS" };
        let [word, code, category, label] = [word, code, category, label].map(Value::text);
        Value::Record([word, code, Value::Bool(*is_bare_label), category, label].into())
    };
    let mut records: Vec<Value> = KEY_WORDS.iter().map(record).collect();
    records.sort();
    records
}
