//! Choosing the two columns that hold an edge's ends.
//!
//! A name is cut into words: `FromNodeId` is `from`, `node`, `id`. Two columns are the ends if one
//! has a word for leaving, the other a word for arriving, and the rest of their names agree.

use super::survey::Survey;
use crate::names::quote_identifier;

/// Words for the two ends, surest first. A word pairs with any across from it.
const ROLES: [[&[&str]; 2]; 7] = [
    [&["source", "src", "origin", "orig"], &["target", "destination", "dest", "dst", "tgt", "trg"]],
    [&["source", "src", "origin", "from"], &["target", "destination", "dest", "dst", "to"]],
    [&["sender", "caller", "citing"], &["receiver", "recipient", "callee", "cited"]],
    [&["follower", "subject"], &["followee", "followed", "object"]],
    [&["start"], &["end"]],
    [&["u"], &["v"]],
    [&["1"], &["2"]],
];
/// Words that say no more than that a column holds a vertex.
const KEY_WORDS: [&str; 7] = ["id", "node", "vertex", "key", "idx", "index", "uuid"];
/// Words of `valid_from`, `start_year` and the like, whose pairs bound a range.
const RANGE_WORDS: &str = "at col column date day effective hour km lat latitude line lng lon longitude mile \
    month ms offset port pos position time timestamp ts valid x y year";
/// Usual names of an edge's properties.
const PROPERTIES: [&str; 7] = ["weight", "cost", "type", "label", "kind", "relation", "predicate"];

/// In lower case, and without the group that Neo4j puts in parentheses.
fn words(name: &str) -> Vec<String> {
    let name = name.split_once('(').map_or(name, |(before, _)| before);
    let (mut spaced, mut last) = (String::new(), ' ');
    for letter in name.chars() {
        let starts_word = last.is_lowercase() && letter.is_uppercase()
            || last.is_numeric() != letter.is_numeric();
        spaced.extend(starts_word.then_some(' '));
        spaced.push(if letter.is_alphanumeric() { letter.to_ascii_lowercase() } else { ' ' });
        last = letter;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// A column whose name has a word for one end.
struct Candidate {
    column: usize,
    /// Its other words, but for [`KEY_WORDS`].
    rest: Vec<String>,
    has_key_word: bool,
}

fn candidates(names: &[String], role: &[&str]) -> Vec<Candidate> {
    let candidate = |(column, name): (usize, &String)| {
        // Before `:START_ID` stands only the name that the column is to have.
        let keyword = [":START_ID", ":END_ID"].iter().find_map(|keyword| name.find(keyword));
        let mut rest = words(&name[keyword.unwrap_or(0)..]);
        let found = rest.remove(rest.iter().position(|word| role.contains(&word.as_str()))?);
        let count = rest.len();
        rest.retain(|word| !KEY_WORDS.contains(&word.as_str()));
        let has_key_word = rest.len() < count;
        let is_range = rest.iter().any(|word| RANGE_WORDS.split(' ').any(|range| range == word));
        // `node1` is an end, and `address1` is not.
        let is_too_weak = found.len() == 1 && !rest.is_empty() || found == "1" && !has_key_word;
        (!is_range && !is_too_weak).then_some(Candidate { column, rest, has_key_word })
    };
    names.iter().enumerate().filter_map(candidate).collect()
}

/// The source and the destination, if the names tell them. `can_be_key` rules out columns, such as
/// a `from` and a `to` of dates, unless their names leave no doubt.
pub(super) fn named(names: &[String], can_be_key: &dyn Fn(usize) -> bool) -> Option<[usize; 2]> {
    let mut pairs = Vec::new();
    for (rank, [leaving, arriving]) in ROLES.into_iter().enumerate() {
        let destinations = candidates(names, arriving);
        for source in candidates(names, leaving) {
            for destination in destinations.iter().filter(|other| other.rest == source.rest) {
                let ends = [source.column, destination.column];
                let is_plain = rank == 0 || source.has_key_word || names[ends[0]].starts_with('~');
                let is_sure = is_plain && source.rest.is_empty() || ends[0].min(ends[1]) < 2;
                let is_later = ends != [0, 1] && ends != [1, 0];
                // Further on, `start` and `end` mostly bound a range.
                let is_range = is_later && leaving == ["start"] && !source.has_key_word;
                let are_keys = ends.into_iter().all(can_be_key);
                if ends[0] != ends[1] && !is_range && (is_sure || are_keys) {
                    let is_uneven = source.has_key_word != destination.has_key_word;
                    let doubt = (!are_keys, is_later, !source.rest.is_empty(), rank, is_uneven);
                    pairs.push((doubt, ends[0].abs_diff(ends[1]), ends));
                }
            }
        }
    }
    pairs.into_iter().min().map(|(.., ends)| ends)
}

/// Whether a column of this name is likely to hold vertices' keys.
pub(super) fn is_key_name(name: &str) -> bool {
    let is_role = |word: &str| ROLES[1].iter().any(|role| role.contains(&word));
    words(name).iter().any(|word| KEY_WORDS.contains(&word.as_str()) || is_role(word))
}

/// A warning, if ends that were taken for their names displace two first columns that look right.
pub(super) fn rival(
    names: &[String],
    surveys: &[Survey],
    ends: [usize; 2],
    first: [usize; 2],
) -> Option<String> {
    let is_apart = ends.iter().all(|end| !first.contains(end));
    let leading = &names[..=first[1]];
    (is_apart && !is_row_key(&names[first[0]]) && doubt(leading, surveys, first).is_none()).then(|| {
        let shown = |column: usize| quote_identifier(&names[column]);
        let ([source, destination], [one, other]) = (ends.map(shown), first.map(shown));
        format!(
            "Warning: took {source} and {destination} as the ends for their names, and not {one} and {other}; \
             --source and --destination choose others"
        )
    })
}

fn is_row_key(name: &str) -> bool {
    matches!(words(name).concat().as_str(), "id" | "edgeid" | "index")
}

/// A warning, if ends that were taken only for coming first look wrong.
pub(super) fn doubt(names: &[String], surveys: &[Survey], ends: [usize; 2]) -> Option<String> {
    let shown = |column: usize| quote_identifier(&names[column]);
    let is_end_name = |&column: &usize| {
        let is_role = |word: &String| ROLES[1].iter().any(|role| role.contains(&word.as_str()));
        matches!(words(&names[column]).as_slice(), [word] if is_role(word))
    };
    let is_property = |&end: &usize| {
        !surveys[end].can_be_key() || PROPERTIES.contains(&names[end].to_lowercase().as_str())
    };
    let has_choice = names.len() > ends[1] + 1;
    let [first, second] = ends.map(|end| surveys[end].has_only_integers());
    let reason = if let Some(other) = (ends[1] + 1..names.len()).find(is_end_name) {
        format!("{} is named like one", shown(other))
    } else if let Some(end) = ends.into_iter().find(is_property) {
        format!("{} looks like a property", shown(end))
    } else if has_choice && is_row_key(&names[ends[0]]) {
        format!("{} may be the edge's own key", shown(ends[0]))
    } else if has_choice && first != second {
        "only one of them holds integers".to_owned()
    } else {
        return None;
    };
    Some(format!(
        "Warning: took {} and {} as the ends because they come first, but {reason}; \
         --source and --destination choose others",
        shown(ends[0]),
        shown(ends[1])
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_the_ends() {
        for (header, expected) in [
            ("id,source,target,cost", Some([1, 2])),
            ("TARGET,Source", Some([1, 0])),
            ("~id,~from,~to", Some([1, 2])),
            (":START_ID(Stop),minutes:int,:END_ID(Line),:TYPE", Some([0, 2])),
            ("film:END_ID,fan:START_ID", Some([1, 0])),
            ("w,v,u", Some([2, 1])),
            ("ToNodeId,FromNodeId", Some([1, 0])),
            ("id,node1,node2", Some([1, 2])),
            ("amount,from_account,to_account", Some([1, 2])),
            ("source,src,dst", Some([1, 2])),
            ("sender,receiver,from,to", Some([0, 1])),
            ("source_name,source_id,target_name,target_id", Some([1, 3])),
            ("a,b,valid_from,valid_to", None),
            ("person,company,start,end", None),
            ("a,b,start_price,end_price", None),
            ("trip,start_station_id,end_station_id", Some([1, 2])),
            ("node1,node2,source,target", Some([0, 1])),
            ("a,b,address1,address2", None),
            ("column1,column2", None),
            ("a,b,source", None),
        ] {
            let names: Vec<String> = header.split(',').map(str::to_owned).collect();
            assert_eq!(named(&names, &|_| true), expected, "{header}");
        }
    }
}
