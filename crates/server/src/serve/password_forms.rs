//! The forms in which clients prepare a password before they hash it.
//!
//! SASLprep (RFC 4013) maps some characters, normalises, and then checks for barred ones. libpq and
//! PostgreSQL check before they normalise, and most other drivers after. Either uses the password
//! as it is if the check fails. So for a few passwords, such as `pwᵃ`, there are two forms.

use stringprep::tables;
use unicode_normalization::UnicodeNormalization;

fn is_barred(letter: char) -> bool {
    [
        tables::ascii_control_character,
        tables::non_ascii_control_character,
        tables::private_use,
        tables::non_character_code_point,
        tables::inappropriate_for_plain_text,
        tables::inappropriate_for_canonical_representation,
        tables::change_display_properties_or_deprecated,
        tables::tagging_character,
        tables::unassigned_code_point,
    ]
    .iter()
    .any(|is_listed| is_listed(letter))
}

fn as_libpq(password: &str) -> Option<String> {
    let spaced = password
        .chars()
        .map(|letter| if tables::non_ascii_space_character(letter) { ' ' } else { letter });
    let mapped: String =
        spaced.filter(|letter| !tables::commonly_mapped_to_nothing(*letter)).collect();
    // Text that runs from right to left must do so throughout.
    let mixes_directions = mapped.contains(tables::bidi_r_or_al)
        && (mapped.contains(tables::bidi_l)
            || !mapped.starts_with(tables::bidi_r_or_al)
            || !mapped.ends_with(tables::bidi_r_or_al));
    (!mapped.contains(is_barred) && !mixes_directions).then(|| mapped.nfkc().collect())
}

fn as_the_standard(password: &str) -> Option<String> {
    stringprep::saslprep(password).ok().map(String::from)
}

/// libpq's form, and then the other if it differs.
pub fn forms(password: &[u8]) -> Vec<Vec<u8>> {
    let prepared = |prepare: fn(&str) -> Option<String>| {
        let text = str::from_utf8(password).ok().and_then(prepare).filter(|text| !text.is_empty());
        text.map_or_else(|| password.to_vec(), String::into_bytes)
    };
    let mut forms = vec![prepared(as_libpq), prepared(as_the_standard)];
    forms.dedup();
    forms
}

#[cfg(test)]
mod tests {
    use super::forms;

    #[test]
    fn a_character_that_normalising_removes_gives_two_forms() {
        for (password, expected) in [
            ("plain", &["plain"][..]),
            ("a\u{a0}\u{2168}\u{ad}", &["a IX"]),
            ("\u{ad}", &["\u{ad}"]),
            ("pwᵃ", &["pwᵃ", "pwa"]),
            ("e\u{341}", &["e\u{341}", "é"]),
        ] {
            assert_eq!(
                forms(password.as_bytes()),
                Vec::from_iter(expected.iter().map(|form| form.as_bytes()))
            );
        }
    }
}
