//! COPY's options, checked and gathered into a [`CopyFormat`].

use graphite_types::{Result, bail, error};

use crate::encoding::Encoding;

/// What follows an option's name.
#[derive(Clone, Debug)]
pub enum OptionValue {
    None,
    /// A string, word or number.
    Text(String),
    Columns(Vec<String>),
    /// `*`
    AllColumns,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CopyDirection {
    From,
    To,
}

/// How the rows of one COPY are laid out. Its delimiter, quote and escape are ASCII.
#[derive(Clone, Debug)]
pub struct CopyFormat {
    /// If so, the rest does not apply.
    is_binary: bool,
    pub(crate) quoting: Quoting,
    pub(crate) delimiter: u8,
    pub(crate) null: String,
    pub(crate) header: Header,
    pub(crate) encoding: Encoding,
    pub(crate) columns: Vec<Column>,
}

/// How a field holds a delimiter or a line end: the difference between text and CSV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quoting {
    Backslash,
    Csv { quote: u8, escape: u8 },
}

impl Quoting {
    /// The byte after which delimiters and line ends may be data.
    pub(crate) fn opener(self) -> u8 {
        match self {
            Quoting::Backslash => b'\\',
            Quoting::Csv { quote, .. } => quote,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Header {
    Absent,
    Present,
    Match,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) force_quote: bool,
    pub(crate) force_not_null: bool,
    pub(crate) force_null: bool,
}

const OPTION_NAMES: [&str; 11] = [
    "format",
    "delimiter",
    "null",
    "header",
    "quote",
    "escape",
    "force_quote",
    "force_not_null",
    "force_null",
    "encoding",
    "freeze",
];

impl CopyFormat {
    /// Checks the options, whose names are in lower case, for a COPY of `columns`.
    pub fn new(
        options: &[(String, OptionValue)],
        direction: CopyDirection,
        columns: &[String],
    ) -> Result<Self> {
        let options = Options::new(options, direction)?;
        let is_binary = options.is_binary()?;
        let quoting = options.quoting()?;
        let (delimiter, null) = match quoting {
            Quoting::Backslash => (b'\t', "\\N"),
            Quoting::Csv { .. } => (b',', ""),
        };
        // FREEZE is a storage hint: it cannot change a result.
        if options.get("freeze").is_some_and(|value| boolean(value).is_none()) {
            bail!(SyntaxError, "freeze requires a Boolean value");
        }
        let format = Self {
            is_binary,
            quoting,
            delimiter: options.byte("delimiter")?.unwrap_or(delimiter),
            null: options.text("null")?.unwrap_or(null).to_owned(),
            header: options.header()?,
            encoding: options.text("encoding")?.map_or(Ok(Encoding::Utf8), Encoding::named)?,
            columns: options.columns(quoting, columns)?,
        };
        format.check_unambiguous()?;
        Ok(format)
    }

    pub fn is_binary(&self) -> bool {
        self.is_binary
    }

    fn check_unambiguous(&self) -> Result<()> {
        let delimiter = self.delimiter;
        if matches!(delimiter, b'\n' | b'\r') {
            bail!(InvalidParameterValue, "COPY delimiter cannot be newline or carriage return");
        }
        if self.null.contains(['\n', '\r']) {
            bail!(
                InvalidParameterValue,
                "COPY null representation cannot use newline or carriage return"
            );
        }
        match self.quoting {
            Quoting::Backslash if matches!(delimiter, b'\\' | b'.' | b'a'..=b'z' | b'0'..=b'9') => {
                bail!(InvalidParameterValue, "COPY delimiter cannot be \"{}\"", delimiter as char)
            }
            Quoting::Csv { quote, .. } if quote == delimiter => {
                bail!(InvalidParameterValue, "COPY delimiter and quote must be different")
            }
            _ if self.null.as_bytes().contains(&delimiter) => {
                bail!(
                    FeatureNotSupported,
                    "COPY delimiter must not appear in the NULL specification"
                )
            }
            Quoting::Csv { quote, .. } if self.null.as_bytes().contains(&quote) => bail!(
                FeatureNotSupported,
                "CSV quote character must not appear in the NULL specification"
            ),
            _ => Ok(()),
        }
    }
}

/// Options whose names are known and distinct.
struct Options<'a> {
    list: &'a [(String, OptionValue)],
    direction: CopyDirection,
}

impl<'a> Options<'a> {
    fn new(list: &'a [(String, OptionValue)], direction: CopyDirection) -> Result<Self> {
        for (index, (name, _)) in list.iter().enumerate() {
            if !OPTION_NAMES.contains(&name.as_str()) {
                return Err(error!(SyntaxError, "option \"{name}\" not recognized")
                    .with_hint(format!("The options of COPY are {}.", OPTION_NAMES.join(", "))));
            }
            if list[..index].iter().any(|(earlier, _)| earlier == name) {
                bail!(SyntaxError, "conflicting or redundant options");
            }
        }
        Ok(Self { list, direction })
    }

    fn get(&self, name: &str) -> Option<&'a OptionValue> {
        self.list.iter().find(|(given, _)| given == name).map(|(_, value)| value)
    }

    fn text(&self, name: &str) -> Result<Option<&'a str>> {
        match self.get(name) {
            None => Ok(None),
            Some(OptionValue::Text(text)) => Ok(Some(text.as_str())),
            Some(_) => bail!(SyntaxError, "{name} requires a parameter"),
        }
    }

    fn byte(&self, name: &str) -> Result<Option<u8>> {
        let Some(text) = self.text(name)? else { return Ok(None) };
        if let &[byte] = text.as_bytes() {
            return Ok(Some(byte));
        }
        let error = error!(FeatureNotSupported, "COPY {name} must be a single one-byte character");
        Err(if text == "\\t" { error.with_hint("Write a tab as E'\\t'.") } else { error })
    }

    fn is_binary(&self) -> Result<bool> {
        if self.text("format")? != Some("binary") {
            return Ok(false);
        }
        if let Some(name) = ["delimiter", "null"].iter().find(|name| self.get(name).is_some()) {
            bail!(SyntaxError, "cannot specify {} in BINARY mode", name.to_uppercase());
        }
        if self.header()? != Header::Absent {
            bail!(FeatureNotSupported, "cannot specify HEADER in BINARY mode");
        }
        Ok(true)
    }

    fn quoting(&self) -> Result<Quoting> {
        match self.text("format")?.unwrap_or("text") {
            "text" | "binary" => match ["quote", "escape"]
                .into_iter()
                .find(|name| self.get(name).is_some())
            {
                Some(name) => bail!(FeatureNotSupported, "COPY {name} available only in CSV mode"),
                None => Ok(Quoting::Backslash),
            },
            "csv" => {
                let quote = self.byte("quote")?.unwrap_or(b'"');
                if matches!(quote, b'\n' | b'\r') {
                    bail!(InvalidParameterValue, "COPY quote cannot be newline or carriage return");
                }
                Ok(Quoting::Csv { quote, escape: self.byte("escape")?.unwrap_or(quote) })
            }
            other => bail!(InvalidParameterValue, "COPY format \"{other}\" not recognized"),
        }
    }

    fn header(&self) -> Result<Header> {
        let Some(value) = self.get("header") else { return Ok(Header::Absent) };
        match (boolean(value), value) {
            (Some(true), _) => Ok(Header::Present),
            (Some(false), _) => Ok(Header::Absent),
            (None, OptionValue::Text(word)) if word.eq_ignore_ascii_case("match") => {
                if self.direction == CopyDirection::To {
                    bail!(FeatureNotSupported, "cannot use \"{word}\" with HEADER in COPY TO");
                }
                Ok(Header::Match)
            }
            _ => bail!(SyntaxError, "header requires a Boolean value or \"match\""),
        }
    }

    fn columns(&self, quoting: Quoting, names: &[String]) -> Result<Vec<Column>> {
        let quoted = self.forced("force_quote", CopyDirection::To, quoting, names)?;
        let not_null = self.forced("force_not_null", CopyDirection::From, quoting, names)?;
        let null = self.forced("force_null", CopyDirection::From, quoting, names)?;
        let column = |name: &String| Column {
            name: name.clone(),
            force_quote: quoted.contains(name),
            force_not_null: not_null.contains(name),
            force_null: null.contains(name),
        };
        Ok(names.iter().map(column).collect())
    }

    /// The columns named by a FORCE option, which applies in one direction only.
    fn forced(
        &self,
        option: &str,
        applies: CopyDirection,
        quoting: Quoting,
        columns: &[String],
    ) -> Result<Vec<String>> {
        let named = match self.get(option) {
            None => return Ok(Vec::new()),
            Some(OptionValue::Columns(named)) => named.as_slice(),
            Some(OptionValue::AllColumns) if applies == CopyDirection::To => columns,
            Some(_) => bail!(
                InvalidParameterValue,
                "argument to option \"{option}\" must be a list of column names"
            ),
        };
        let words = option.replace('_', " ");
        if quoting == Quoting::Backslash {
            bail!(FeatureNotSupported, "COPY {words} available only in CSV mode");
        }
        if self.direction != applies {
            let keyword = if applies == CopyDirection::To { "TO" } else { "FROM" };
            bail!(FeatureNotSupported, "COPY {words} only available using COPY {keyword}");
        }
        if let Some(name) = named.iter().find(|name| !columns.contains(name)) {
            let option = option.to_uppercase();
            bail!(InvalidColumnReference, "{option} column \"{name}\" not referenced by COPY");
        }
        Ok(named.to_vec())
    }
}

fn boolean(value: &OptionValue) -> Option<bool> {
    match value {
        OptionValue::None => Some(true),
        OptionValue::Text(word) => match word.to_ascii_lowercase().as_str() {
            "true" | "on" | "1" => Some(true),
            "false" | "off" | "0" => Some(false),
            _ => None,
        },
        OptionValue::Columns(_) | OptionValue::AllColumns => None,
    }
}
