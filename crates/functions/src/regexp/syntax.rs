//! Parses PostgreSQL's advanced regular expressions, and refuses what needs backtracking.

use graphite_types::{Error, Result, bail, error};

use super::node::{Appetite, Assertion, Node, Quantifier};

const MAX_PATTERN_BYTES: usize = 1 << 20;
const MAX_NESTING: usize = 40;
const MAX_REPEATS: u32 = 255;

const DIGIT: &str = "0-9";
const WORD: &str = r"\p{Alphabetic}\p{Nd}_";
const SPACE: &str = r"[\s--[\x{85}\x{A0}\x{2007}\x{202F}]]";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Options {
    pub ignores_case: bool,
    newline_stops_classes: bool,
    newline_anchors: bool,
    is_literal: bool,
    is_expanded: bool,
}

impl Options {
    pub(super) fn parse(flags: &str) -> Result<Self> {
        let mut options = Self::default();
        for flag in flags.chars().filter(|&flag| flag != 'g') {
            if !options.set(flag)? {
                bail!(InvalidParameterValue, "invalid regular expression option: \"{flag}\"");
            }
        }
        Ok(options)
    }

    /// Gives whether the flag exists.
    fn set(&mut self, flag: char) -> Result<bool> {
        match flag {
            'i' | 'c' => self.ignores_case = flag == 'i',
            'x' | 't' => self.is_expanded = flag == 'x',
            'q' => self.is_literal = true,
            'n' | 'm' | 'p' | 'w' | 's' => {
                self.newline_stops_classes = matches!(flag, 'n' | 'm' | 'p');
                self.newline_anchors = matches!(flag, 'n' | 'm' | 'w');
            }
            'b' | 'e' => return Err(unsupported(&format!("option \"{flag}\""))),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn invalid(problem: &str) -> Error {
    error!(InvalidRegularExpression, "invalid regular expression: {problem}")
}

pub(super) fn too_complex() -> Error {
    invalid("regular expression is too complex")
}

fn unsupported(feature: &str) -> Error {
    Error::unsupported(format!("{feature} in a regular expression"))
}

/// Gives the tree, and the options as changed by the pattern's own prefix.
pub(super) fn parse(pattern: &str, options: Options) -> Result<(Node, Options)> {
    if pattern.len() > MAX_PATTERN_BYTES {
        return Err(too_complex());
    }
    let mut parser = Parser { rest: pattern, options };
    parser.prefix()?;
    if parser.options.is_literal {
        let letters = parser.rest.chars().map(|letter| Node::Character(literal(letter)));
        return Ok((Node::Sequence(letters.collect()), parser.options));
    }
    let node = parser.choice(0)?;
    if !parser.rest.is_empty() {
        return Err(invalid("parentheses () not balanced"));
    }
    Ok((node, parser.options))
}

/// A spelling that means the same inside and outside a class.
fn literal(letter: char) -> String {
    format!("\\x{{{:X}}}", u32::from(letter))
}

/// What an escape or a member of a bracket expression stands for.
enum Item {
    Letter(char),
    Class(String),
    Assertion(Assertion),
}

struct Parser<'a> {
    rest: &'a str,
    options: Options,
}

impl Parser<'_> {
    fn eat(&mut self, wanted: &str) -> bool {
        let rest = self.rest.strip_prefix(wanted);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn letter(&mut self) -> Option<char> {
        let letter = self.rest.chars().next()?;
        self.rest = &self.rest[letter.len_utf8()..];
        Some(letter)
    }

    fn follows(&self, prefix: &str, test: fn(char) -> bool) -> bool {
        self.rest.strip_prefix(prefix).is_some_and(|rest| rest.starts_with(test))
    }

    fn number(&mut self, radix: u32, least_digits: usize, most_digits: usize) -> Option<u32> {
        let digits = self.rest.chars().take(most_digits);
        let length = digits.take_while(|digit| digit.is_digit(radix)).count();
        let (digits, rest) = self.rest.split_at(length);
        self.rest = rest;
        u32::from_str_radix(digits, radix).ok().filter(|_| length >= least_digits)
    }

    fn prefix(&mut self) -> Result<()> {
        if self.options.is_literal || self.eat("***=") {
            self.options.is_literal = true;
            return Ok(());
        }
        self.eat("***:");
        if self.follows("(?", char::is_alphabetic) {
            self.eat("(?");
            while !self.eat(")") {
                let flag = self.letter().unwrap_or(')');
                if !self.options.set(flag)? {
                    return Err(invalid("invalid embedded option"));
                }
            }
        }
        Ok(())
    }

    fn skip_comments(&mut self) {
        loop {
            if self.options.is_expanded {
                self.rest = self.rest.trim_start();
            }
            let end = if self.eat("(?#") {
                ')'
            } else if self.options.is_expanded && self.eat("#") {
                '\n'
            } else {
                return;
            };
            self.rest = self.rest.split_once(end).map_or("", |(_, rest)| rest);
        }
    }

    fn choice(&mut self, depth: usize) -> Result<Node> {
        if depth > MAX_NESTING {
            return Err(too_complex());
        }
        let first = self.sequence(depth)?;
        if !self.rest.starts_with('|') {
            return Ok(first);
        }
        let mut branches = vec![first];
        while self.eat("|") {
            branches.push(self.sequence(depth)?);
        }
        Ok(Node::Choice(branches))
    }

    fn sequence(&mut self, depth: usize) -> Result<Node> {
        let mut nodes = Vec::new();
        self.skip_comments();
        while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
            let atom = self.atom(depth)?;
            self.skip_comments();
            let quantifier = match atom {
                Node::Assertion(_) => None,
                _ => self.quantifier()?,
            };
            nodes.push(match quantifier {
                Some(quantifier) => Node::Repeat(Box::new(atom), quantifier),
                None => atom,
            });
            self.skip_comments();
        }
        Ok(Node::Sequence(nodes))
    }

    fn quantifier(&mut self) -> Result<Option<Quantifier>> {
        let mut is_fixed = false;
        let (least, most) = if self.eat("*") {
            (0, None)
        } else if self.eat("+") {
            (1, None)
        } else if self.eat("?") {
            (0, Some(1))
        } else if self.follows("{", |next| next.is_ascii_digit()) {
            self.eat("{");
            let least = self.number(10, 1, 9).unwrap_or(0);
            is_fixed = !self.eat(",");
            let most = if is_fixed { Some(least) } else { self.number(10, 1, 9) };
            if self.rest.is_empty() {
                return Err(invalid("braces {} not balanced"));
            }
            if !self.eat("}") || !(least..=MAX_REPEATS).contains(&most.unwrap_or(least)) {
                return Err(invalid("invalid repetition count(s)"));
            }
            (least, most)
        } else {
            return Ok(None);
        };
        let appetite = if self.eat("?") { Appetite::Shortest } else { Appetite::Longest };
        Ok(Some(Quantifier { least, most, appetite: (!is_fixed).then_some(appetite) }))
    }

    fn atom(&mut self, depth: usize) -> Result<Node> {
        if self.quantifier()?.is_some() {
            return Err(invalid("quantifier operand invalid"));
        }
        let by_line = self.options.newline_anchors;
        let item = match self.letter().ok_or_else(too_complex)? {
            '(' => return self.group(depth),
            '[' if self.eat("[:<:]]") => Item::Assertion(Assertion::WordStart),
            '[' if self.eat("[:>:]]") => Item::Assertion(Assertion::WordEnd),
            '[' => Item::Class(self.bracket()?),
            '\\' => self.escape()?,
            '.' if self.options.newline_stops_classes => Item::Class(".".to_owned()),
            '.' => Item::Class("(?s:.)".to_owned()),
            '^' if by_line => Item::Assertion(Assertion::LineStart),
            '$' if by_line => Item::Assertion(Assertion::LineEnd),
            '^' => Item::Assertion(Assertion::TextStart),
            '$' => Item::Assertion(Assertion::TextEnd),
            letter => Item::Letter(letter),
        };
        Ok(match item {
            Item::Letter(letter) => Node::Character(literal(letter)),
            Item::Class(class) => Node::Character(class),
            Item::Assertion(assertion) => Node::Assertion(assertion),
        })
    }

    fn group(&mut self, depth: usize) -> Result<Node> {
        if ["?=", "?!", "?<=", "?<!"].into_iter().any(|opening| self.rest.starts_with(opening)) {
            return Err(unsupported("lookahead or lookbehind"));
        }
        let captures = !self.eat("?:");
        let node = self.choice(depth + 1)?;
        if !self.eat(")") {
            return Err(invalid("parentheses () not balanced"));
        }
        Ok(if captures { Node::Capture(Box::new(node)) } else { node })
    }

    fn escape(&mut self) -> Result<Item> {
        let bad = || invalid("invalid escape \\ sequence");
        let code = |number: Option<u32>| number.and_then(char::from_u32).ok_or_else(bad);
        let letter = self.letter().ok_or_else(bad)?;
        let negation = if letter.is_ascii_uppercase() { "^" } else { "" };
        Ok(match letter {
            'd' | 'D' => Item::Class(format!("[{negation}{DIGIT}]")),
            's' | 'S' => Item::Class(format!("[{negation}{SPACE}]")),
            'w' | 'W' => Item::Class(format!("[{negation}{WORD}]")),
            'A' => Item::Assertion(Assertion::TextStart),
            'Z' => Item::Assertion(Assertion::TextEnd),
            'm' => Item::Assertion(Assertion::WordStart),
            'M' => Item::Assertion(Assertion::WordEnd),
            'y' => Item::Assertion(Assertion::WordEdge),
            'Y' => Item::Assertion(Assertion::NotWordEdge),
            'a' => Item::Letter('\x07'),
            'b' => Item::Letter('\x08'),
            'B' => Item::Letter('\\'),
            'e' => Item::Letter('\x1b'),
            'f' => Item::Letter('\x0c'),
            'n' => Item::Letter('\n'),
            'r' => Item::Letter('\r'),
            't' => Item::Letter('\t'),
            'v' => Item::Letter('\x0b'),
            'c' => Item::Letter(code(self.letter().map(|letter| u32::from(letter) & 31))?),
            'u' => Item::Letter(code(self.number(16, 4, 4))?),
            'U' => Item::Letter(code(self.number(16, 8, 8))?),
            'x' => Item::Letter(code(self.number(16, 1, 255))?),
            '0' => Item::Letter(code(self.number(8, 1, 2).or(Some(0)))?),
            '1'..='9' => return Err(unsupported("a back reference")),
            _ if letter.is_ascii_alphabetic() => return Err(bad()),
            _ => Item::Letter(letter),
        })
    }

    fn bracket(&mut self) -> Result<String> {
        let is_negated = self.eat("^");
        let mut members = String::new();
        while members.is_empty() || !self.eat("]") {
            let first = self.member()?;
            let last = if self.at_range_dash() {
                self.eat("-");
                Some(self.member()?)
            } else {
                None
            };
            members += &match (first, last) {
                (Item::Letter(letter), None) => literal(letter),
                (Item::Class(class), None) => class,
                (Item::Assertion(_), _) => return Err(invalid("invalid escape \\ sequence")),
                (Item::Letter(low), Some(Item::Letter(high)))
                    if low <= high && !self.at_range_dash() =>
                {
                    format!("{}-{}", literal(low), literal(high))
                }
                _ => return Err(invalid("invalid character range")),
            };
        }
        Ok(match (is_negated, self.options.newline_stops_classes) {
            (true, true) => format!("[^\\n{members}]"),
            (true, false) => format!("[^{members}]"),
            (false, _) => format!("[{members}]"),
        })
    }

    fn at_range_dash(&self) -> bool {
        self.follows("-", |next| next != ']')
    }

    fn member(&mut self) -> Result<Item> {
        let unbalanced = || invalid("brackets [] not balanced");
        match self.letter().ok_or_else(unbalanced)? {
            '\\' => self.escape(),
            '[' if self.rest.starts_with(['.', '=']) => Err(unsupported("a collating element")),
            '[' if self.eat(":") => {
                let (name, rest) = self.rest.split_once(":]").ok_or_else(unbalanced)?;
                self.rest = rest;
                Ok(Item::Class(format!("[{}]", self.named_class(name)?)))
            }
            letter => Ok(Item::Letter(letter)),
        }
    }

    fn named_class(&self, name: &str) -> Result<&'static str> {
        const ALPHA: &str = r"\p{Alphabetic}[\p{Nd}--0-9]";
        Ok(match name {
            "alpha" => ALPHA,
            "lower" | "upper" if self.options.ignores_case => ALPHA,
            "lower" => r"\p{Lowercase}",
            "upper" => r"\p{Uppercase}",
            "alnum" => r"\p{Alphabetic}\p{Nd}",
            "word" => WORD,
            "digit" => DIGIT,
            "xdigit" => "0-9A-Fa-f",
            "space" => SPACE,
            "blank" => r"\x20\t",
            "ascii" => r"\x00-\x7F",
            "cntrl" => r"\p{Cc}",
            "print" => r"^\p{Cc}\p{Cn}\p{Zl}\p{Zp}",
            "graph" => r"^\p{Cc}\p{Cn}[\s--[\x{A0}\x{2007}\x{202F}]]",
            "punct" => r"^\p{Cc}\p{Cn}[\s--[\x{A0}\x{2007}\x{202F}]]\p{Alphabetic}\p{Nd}",
            _ => return Err(invalid("invalid character class")),
        })
    }
}
