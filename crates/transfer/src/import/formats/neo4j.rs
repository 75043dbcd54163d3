//! The headers of Neo4j's import files, which give each column a type or a role.
//!
//! ```text
//! :START_ID(Stop), minutes:int,     tags:string[], :END_ID(Stop), :TYPE
//! start_id         minutes integer  tags text[]    end_id         type
//! ```

use crate::import::record::Findings;

const ROLES: [&str; 6] = ["id", "start_id", "end_id", "type", "label", "ignore"];
const TYPES: [(&str, &str); 16] = [
    ("byte", "smallint"),
    ("short", "smallint"),
    ("int", "integer"),
    ("long", "bigint"),
    ("float", "double precision"),
    ("double", "double precision"),
    ("boolean", "boolean"),
    ("char", "text"),
    ("string", "text"),
    ("point", "text"),
    ("date", "date"),
    ("localtime", "time"),
    ("time", "text"),
    ("localdatetime", "timestamp"),
    ("datetime", "timestamptz"),
    ("duration", "interval"),
];

/// `name:kind(group){options}`
struct Field<'a> {
    name: &'a str,
    /// In lower case.
    kind: String,
    group: &'a str,
    has_zone: bool,
}

impl<'a> Field<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let (text, options) = text.split_once('{').unwrap_or((text, ""));
        let grouped = text.strip_suffix(')').and_then(|text| text.rsplit_once('('));
        let (text, group) = grouped.unwrap_or((text, ""));
        let (name, kind) = text.rsplit_once(':')?;
        Some(Self {
            name,
            kind: kind.to_ascii_lowercase(),
            group,
            has_zone: options.contains("timezone"),
        })
    }

    fn sql_type(&self) -> Option<String> {
        let (item, brackets) =
            self.kind.strip_suffix("[]").map_or((self.kind.as_str(), ""), |item| (item, "[]"));
        let (_, ty) = TYPES.iter().find(|(name, _)| *name == item)?;
        // The times are local ones, in a zone that only the header names.
        Some(
            if self.has_zone && item == "datetime" { "timestamp" } else { ty }.to_owned()
                + brackets,
        )
    }
}

/// If the names are such a header, makes them plain and adds what it says.
pub(crate) fn interpret(names: &mut [String], found: &mut Findings) -> bool {
    let has_role = |name: &String| {
        let is_sure = |field: &Field| name.contains(":ID") || field.kind.ends_with("_id");
        Field::of(name)
            .is_some_and(|field| ROLES[..3].contains(&field.kind.as_str()) && is_sure(&field))
    };
    if !names.iter().any(has_role) {
        return false;
    }
    let mut groups = [String::new(), String::new()];
    for (column, written) in names.iter_mut().enumerate() {
        let Some(field) = Field::of(written) else { continue };
        found.types[column] = field.sql_type();
        match field.kind.as_str() {
            "ignore" => found.unused.push(column),
            "start_id" => groups[0] = field.group.to_owned(),
            "end_id" => groups[1] = field.group.to_owned(),
            kind if !ROLES.contains(&kind) && found.types[column].is_none() => continue,
            _ => {}
        }
        let is_named_by_role = field.name.is_empty() || field.kind.ends_with("_id");
        *written = if is_named_by_role { field.kind } else { field.name.to_owned() };
    }
    if groups[0] != groups[1] && groups.iter().all(|group| !group.is_empty()) {
        found.sides = Some(groups);
    }
    found.notes.push("Took names and types from its Neo4j header".to_owned());
    true
}
