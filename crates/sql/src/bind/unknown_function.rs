//! The error for a function that does not exist, with the name that was likely meant.

use graphite_types::{Error, SqlState, error};

use graphite_plan::GraphFunction;

/// Names this short are all near each other.
const SHORTEST_GUESSED: usize = 3;

fn graph_functions() -> impl Iterator<Item = &'static str> {
    GraphFunction::names().chain(["TRAVERSE"])
}

/// Improves the error of a call of `name`, if there is no function of that name at all.
///
/// `in_from` says that the call is a table. A graph function's arguments do not bind as others do,
/// so their error would only mislead.
pub(super) fn explain(error: Error, name: &str, in_from: bool) -> Error {
    let others = graphite_catalog::function_names;
    let is_known = graphite_functions::is_builtin(name)
        || ["coalesce", "greatest", "least", "nullif"].contains(&name)
        || others().any(|known| known == name);
    let missing = || error!(UndefinedFunction, "function {name} does not exist");
    if let Some(function) = graph_functions().find(|known| known.eq_ignore_ascii_case(name)) {
        return missing()
            .with_hint(format!("{function} is a table: write SELECT * FROM {function}(...)."));
    }
    let error = match error.state {
        _ if is_known => return error,
        SqlState::UndefinedFunction if error.message.starts_with(&format!("function {name}(")) => {
            error
        }
        _ if in_from => missing(),
        _ => return error,
    };
    let candidates = graph_functions().filter(|_| in_from).chain(others());
    let distances =
        candidates.map(|known| (strsim::osa_distance(name, &known.to_ascii_lowercase()), known));
    match distances.min_by_key(|(distance, _)| *distance) {
        Some((distance, nearest))
            if name.len() >= SHORTEST_GUESSED && distance <= name.len().div_ceil(3) =>
        {
            error.with_hint(format!("Perhaps you meant {nearest}."))
        }
        _ if in_from => {
            let nearest = graph_functions()
                .min_by_key(|known| strsim::osa_distance(name, &known.to_ascii_lowercase()));
            let all = graph_functions().collect::<Vec<_>>().join(", ");
            error.with_hint(format!(
                "The nearest graph function is {}. They are {all}.",
                nearest.unwrap_or_default()
            ))
        }
        _ => error,
    }
}
