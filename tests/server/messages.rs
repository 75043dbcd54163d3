//! Builds a client's messages.

pub type Message = Vec<u8>;

pub fn frame(kind: u8, body: &[u8]) -> Message {
    [&[kind][..], &(body.len() as u32 + 4).to_be_bytes()[..], body].concat()
}

/// A count, then each item.
pub fn list<T: Copy, B: IntoIterator<Item = u8>>(items: &[T], bytes: impl Fn(T) -> B) -> Vec<u8> {
    let count = u16::try_from(items.len()).unwrap().to_be_bytes();
    count.into_iter().chain(items.iter().copied().flat_map(bytes)).collect()
}

/// As in a Bind or a DataRow.
pub fn values(values: &[Option<&[u8]>]) -> Vec<u8> {
    list(values, |value| {
        let length = value.map_or(-1, |bytes| bytes.len() as i32);
        [&length.to_be_bytes()[..], value.unwrap_or_default()].concat()
    })
}

pub fn parse(name: &str, sql: &str, types: &[u32]) -> Message {
    frame(b'P', &[format!("{name}\0{sql}\0").into_bytes(), list(types, u32::to_be_bytes)].concat())
}

/// Text in, and text out.
pub fn bind(portal: &str, statement: &str, texts: &[&str]) -> Message {
    let texts: Vec<_> = texts.iter().map(|text| Some(text.as_bytes())).collect();
    bind_as(portal, statement, &[], &texts, &[])
}

pub fn bind_as(
    portal: &str,
    statement: &str,
    formats: &[i16],
    parameters: &[Option<&[u8]>],
    results: &[i16],
) -> Message {
    let names = format!("{portal}\0{statement}\0").into_bytes();
    let (formats, results) = (list(formats, i16::to_be_bytes), list(results, i16::to_be_bytes));
    frame(b'B', &[names, formats, values(parameters), results].concat())
}

/// `kind` is `S` for a statement and `P` for a portal.
pub fn describe(kind: char, name: &str) -> Message {
    frame(b'D', format!("{kind}{name}\0").as_bytes())
}

pub fn close(kind: char, name: &str) -> Message {
    frame(b'C', format!("{kind}{name}\0").as_bytes())
}

pub fn execute(portal: &str, most_rows: i32) -> Message {
    frame(b'E', &[portal.as_bytes(), &[0][..], &most_rows.to_be_bytes()[..]].concat())
}

/// Parse, Bind and Execute, all unnamed.
pub fn statement(sql: &str, texts: &[&str]) -> Message {
    [parse("", sql, &[]), bind("", "", texts), execute("", 0)].concat()
}

pub fn flush() -> Message {
    frame(b'H', b"")
}

pub fn sync() -> Message {
    frame(b'S', b"")
}
