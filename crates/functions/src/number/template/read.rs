//! `to_number`. Each place of the template takes one character, which counts only if it is a
//! digit, the point or a sign.

use graphite_types::{Result, Type, Value, error, parse_text};

use super::{Item, Sign, Template};
use crate::call::Call;
use crate::text::byte_offset;

pub(super) fn to_number(call: &Call) -> Result<Value> {
    if call.text(1)?.is_empty() {
        return Ok(Value::Null);
    }
    let template = Template::parse(call)?;
    if template.is_scientific || template.shift.is_some() || template.roman().is_some() {
        return Err(call.unsupported("\"EEEE\", \"V\" or \"RN\""));
    }
    let mut reader = Reader {
        template: &template,
        rest: call.text(0)?,
        sign: None,
        whole: String::new(),
        fraction: None,
    };
    for &item in &template.items {
        reader.item(item);
    }
    let Reader { sign, whole, fraction, .. } = reader;
    let fraction = fraction.filter(|digits| !digits.is_empty()).map(|digits| format!(".{digits}"));
    let text = format!("{}{whole}{}", sign.unwrap_or(' '), fraction.unwrap_or_default());
    let number = parse_text(&text, Type::Numeric, call.environment)?;
    if whole.trim_start_matches('0').len() > template.whole_places {
        return Err(error!(NumericValueOutOfRange, "numeric field overflow").with_detail(format!(
            "The template has {} digits before its point.",
            template.whole_places
        )));
    }
    Ok(number)
}

struct Reader<'a> {
    template: &'a Template,
    rest: &'a str,
    sign: Option<char>,
    whole: String,
    /// `None` until the point.
    fraction: Option<String>,
}

impl Reader<'_> {
    /// Takes the next character if it is wanted.
    fn take(&mut self, is_wanted: impl Fn(char) -> bool) -> Option<char> {
        let letter = self.rest.chars().next().filter(|&letter| is_wanted(letter))?;
        self.rest = &self.rest[letter.len_utf8()..];
        Some(letter)
    }

    fn skip_decoration(&mut self) {
        self.take(|letter| !letter.is_ascii_digit() && !".,+-".contains(letter));
    }

    fn fixed_sign(&mut self, signs: &str) {
        match self.take(|letter| signs.contains(letter)) {
            None => self.skip_decoration(),
            sign => self.sign = sign,
        }
    }

    fn item(&mut self, item: Item) {
        match item {
            Item::Nine | Item::Zero | Item::Point => self.place(item),
            Item::Comma if !self.template.is_trimmed => {
                self.take(|letter| letter == ',');
            }
            Item::Currency => self.skip_decoration(),
            Item::Minus => self.fixed_sign("-"),
            Item::Plus => self.fixed_sign("+"),
            Item::EitherSign => self.fixed_sign("+-"),
            Item::Ordinal { .. } if !self.template.has_point => {
                self.skip_decoration();
                self.skip_decoration();
            }
            Item::Literal(_) => self.rest = &self.rest[byte_offset(self.rest, 1)..],
            Item::Comma | Item::Ordinal { .. } | Item::Roman { .. } => {}
        }
    }

    fn has_digits(&self) -> bool {
        !self.whole.is_empty() || self.fraction.as_ref().is_some_and(|digits| !digits.is_empty())
    }

    fn place(&mut self, item: Item) {
        let template = self.template;
        let is_sign = |letter: char| matches!(letter, '+' | '-');
        self.take(|letter| letter == ' ');
        if self.sign.is_none() && item != Item::Point && !self.has_digits() {
            let sign = self.take(|letter| {
                is_sign(letter) || (letter == '<' && template.sign == Sign::Brackets)
            });
            self.sign = sign.map(|sign| if sign == '+' { sign } else { '-' });
        }
        let Some(letter) = self.take(|_| true) else {
            return;
        };
        let mut is_numeral = true;
        match (letter, &mut self.fraction) {
            ('0'..='9', None) => self.whole.push(letter),
            ('0'..='9', Some(digits)) if digits.len() < template.decimal_places => {
                digits.push(letter)
            }
            ('0'..='9', _) => return,
            ('.', None) if template.has_point => self.fraction = Some(String::new()),
            _ => is_numeral = false,
        }
        if self.sign.is_some() || !self.has_digits() {
            return;
        }
        match template.sign {
            Sign::Always(_) | Sign::Last if is_numeral => self.sign = self.take(is_sign),
            _ if is_sign(letter) && (template.has_fixed_minus || template.has_fixed_plus) => {
                self.sign = Some(letter);
            }
            _ => {}
        }
    }
}
