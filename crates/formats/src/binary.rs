//! COPY's binary format: the framing around values in their binary form.
//!
//! ```text
//! header    signature, flags (4 bytes), size of an extension (4), the extension
//! row       count of fields (2), (size (4) or -1 for NULL, bytes)...
//! trailer   -1 (2)
//! ```

use graphite_types::{Environment, Error, Result, Type, Value, bail, error, write_sized_binary};

use crate::splitter::{CHUNK_BYTES, MAX_RECORD_BYTES};

/// With no flags and no extension.
pub const BINARY_HEADER: &[u8; 19] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
pub const BINARY_TRAILER: &[u8; 2] = b"\xff\xff";
const SIGNATURE_BYTES: usize = 11;

pub fn write_binary_row(
    row: &[Value],
    types: &[Type],
    environment: &Environment,
    out: &mut Vec<u8>,
) {
    out.extend((types.len() as u16).to_be_bytes());
    row.iter().zip(types).for_each(|(value, ty)| write_sized_binary(value, *ty, environment, out));
}

/// Whole rows, whose framing has been checked.
pub struct BinaryChunk {
    bytes: Vec<u8>,
    first_row: u64,
}

impl BinaryChunk {
    /// Calls `visit` with the number of each row, from 1, and its fields.
    pub fn read(&self, mut visit: impl FnMut(u64, &[Option<&[u8]>]) -> Result<()>) -> Result<()> {
        let (mut rest, mut number, mut fields) = (&self.bytes[..], self.first_row, Vec::new());
        while let Some((count, tail)) = rest.split_first_chunk() {
            rest = tail;
            fields.clear();
            for _ in 0..u16::from_be_bytes(*count) {
                let (size, tail) = rest.split_first_chunk().expect("checked framing");
                let size = usize::try_from(i32::from_be_bytes(*size)).ok();
                fields.push(size.map(|size| &tail[..size]));
                rest = &tail[size.unwrap_or(0)..];
            }
            visit(number, &fields)?;
            number += 1;
        }
        Ok(())
    }
}

/// What comes next in the data.
#[derive(Clone, Copy)]
enum Place {
    Header,
    /// With the bytes of it that are left.
    Extension(usize),
    Row,
    Field(usize),
    End,
}

/// Gathers data that may be split anywhere into [`BinaryChunk`]s.
pub struct BinarySplitter<'a> {
    table: &'a str,
    columns: &'a [String],
    place: Place,
    /// After the header, starts at the start of a row.
    pending: Vec<u8>,
    /// Where `place` is in `pending`.
    scanned: usize,
    /// Where the last whole row in `pending` ends.
    boundary: usize,
    first_row: u64,
    /// The number of the row that starts at `boundary`.
    row: u64,
}

impl<'a> BinarySplitter<'a> {
    /// The names are for errors.
    pub fn new(table: &'a str, columns: &'a [String]) -> Self {
        let (place, pending) = (Place::Header, Vec::new());
        Self { table, columns, place, pending, scanned: 0, boundary: 0, first_row: 1, row: 1 }
    }

    /// Takes more data, and gives a chunk once there is enough for one.
    pub fn push(&mut self, data: &[u8]) -> Result<Option<BinaryChunk>> {
        self.pending.extend_from_slice(data);
        while let Some(place) = self.step().map_err(|error| self.locate(error))? {
            self.place = place;
        }
        Ok((self.boundary >= CHUNK_BYTES).then(|| self.cut()))
    }

    /// Gives the last rows. As in PostgreSQL, the trailer may be missing.
    pub fn finish(&mut self) -> Result<Option<BinaryChunk>> {
        let fault = match self.place {
            Place::Row | Place::End if self.scanned == self.pending.len() => {
                return Ok((self.boundary > 0).then(|| self.cut()));
            }
            Place::Header if self.pending.len() < SIGNATURE_BYTES => return Err(not_binary()),
            Place::Header | Place::Extension(_) => "invalid COPY file header (wrong length)",
            _ => "unexpected EOF in COPY data",
        };
        Err(self.locate(error!(BadCopyFileFormat, "{fault}")))
    }

    fn cut(&mut self) -> BinaryChunk {
        let rest = self.pending.split_off(self.boundary);
        self.scanned -= std::mem::take(&mut self.boundary);
        BinaryChunk {
            bytes: std::mem::replace(&mut self.pending, rest),
            first_row: std::mem::replace(&mut self.first_row, self.row),
        }
    }

    /// Moves past what is next, if all of it is here.
    fn step(&mut self) -> Result<Option<Place>> {
        let rest = &self.pending[self.scanned..];
        let column = match self.place {
            _ if rest.is_empty() => return Ok(None),
            Place::Header => return self.header(),
            Place::Extension(size) => return Ok(Some(self.skip_extension(size))),
            Place::End => bail!(BadCopyFileFormat, "received copy data after EOF marker"),
            Place::Row => {
                let Some(count) = rest.first_chunk() else { return Ok(None) };
                let (count, expected) = (i16::from_be_bytes(*count), self.columns.len());
                self.scanned += 2;
                if count == -1 {
                    return Ok(Some(Place::End));
                }
                if usize::try_from(count) != Ok(expected) {
                    bail!(BadCopyFileFormat, "row field count is {count}, expected {expected}");
                }
                0
            }
            Place::Field(column) => {
                let Some(size) = rest.first_chunk() else { return Ok(None) };
                let end = match i32::from_be_bytes(*size) {
                    ..-1 => bail!(BadCopyFileFormat, "invalid field size"),
                    size => self.scanned + 4 + size.max(0) as usize,
                };
                if end - self.boundary > MAX_RECORD_BYTES {
                    let megabytes = MAX_RECORD_BYTES >> 20;
                    bail!(
                        ProgramLimitExceeded,
                        "a row of COPY data is longer than {megabytes} MiB"
                    );
                }
                if end > self.pending.len() {
                    return Ok(None);
                }
                self.scanned = end;
                column + 1
            }
        };
        if column < self.columns.len() {
            return Ok(Some(Place::Field(column)));
        }
        (self.boundary, self.row) = (self.scanned, self.row + 1);
        Ok(Some(Place::Row))
    }

    fn header(&mut self) -> Result<Option<Place>> {
        let seen = self.pending.len().min(SIGNATURE_BYTES);
        if self.pending[..seen] != BINARY_HEADER[..seen] {
            return Err(not_binary());
        }
        let Some(&[high, low, _, _, a, b, c, d]) = self.pending[seen..].first_chunk() else {
            return Ok(None);
        };
        // A reader must know each flag in the upper half, and may ignore the rest.
        if [high, low] != [0, 0] {
            bail!(BadCopyFileFormat, "unrecognized critical flags in COPY file header");
        }
        let Ok(size) = usize::try_from(i32::from_be_bytes([a, b, c, d])) else {
            bail!(BadCopyFileFormat, "invalid COPY file header (missing length)");
        };
        Ok(Some(self.skip_extension(BINARY_HEADER.len() + size)))
    }

    fn skip_extension(&mut self, size: usize) -> Place {
        let skipped = self.pending.drain(..size.min(self.pending.len())).len();
        if skipped == size { Place::Row } else { Place::Extension(size - skipped) }
    }

    fn locate(&self, error: Error) -> Error {
        let column = match self.place {
            Place::Header | Place::Extension(_) => return error,
            Place::Row | Place::End => String::new(),
            Place::Field(column) => format!(", column {}", self.columns[column]),
        };
        error.with_context(format!("COPY {}, line {}{column}", self.table, self.row))
    }
}

fn not_binary() -> Error {
    error!(BadCopyFileFormat, "COPY file signature not recognized")
        .with_hint("If the data is text, use FORMAT text or FORMAT csv.")
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    use super::*;

    type Row = Vec<Option<Vec<u8>>>;

    fn write(rows: &[Row]) -> Vec<u8> {
        let (mut data, environment) = (BINARY_HEADER.to_vec(), Environment::default());
        for row in rows {
            let value = |field: &Option<Vec<u8>>| {
                field.as_deref().map_or(Value::Null, |bytes| Value::Bytes(bytes.into()))
            };
            let row: Vec<Value> = row.iter().map(value).collect();
            write_binary_row(&row, &[Type::Bytea; 2], &environment, &mut data);
        }
        [&data, &BINARY_TRAILER[..]].concat()
    }

    fn read(data: &[u8], piece: usize) -> Result<Vec<Row>> {
        let columns = ["a", "b"].map(str::to_owned);
        let (mut splitter, mut chunks) = (BinarySplitter::new("t", &columns), Vec::new());
        for piece in data.chunks(piece) {
            chunks.extend(splitter.push(piece)?);
        }
        let mut rows: Vec<Row> = Vec::new();
        for chunk in chunks.into_iter().chain(splitter.finish()?) {
            chunk.read(|number, fields| {
                rows.push(fields.iter().map(|field| field.map(<[u8]>::to_vec)).collect());
                assert_eq!(number, rows.len() as u64);
                Ok(())
            })?;
        }
        Ok(rows)
    }

    #[test]
    fn rows_keep_their_numbers_across_chunks() {
        let rows = vec![vec![Some(vec![7; 1000]), None]; 3000];
        assert_eq!(read(&write(&rows), 65_000).unwrap(), rows);
    }

    #[test]
    fn an_extension_is_skipped_and_the_trailer_is_optional() {
        let rows = [vec![None, Some(vec![1])]];
        let data = write(&rows);
        let data = [&data[..18], b"\x03abc", &data[19..data.len() - 2]].concat();
        assert_eq!(read(&data, 1).unwrap(), rows);
    }

    #[test]
    fn errors_name_the_row_and_column() {
        let data = write(&[vec![None, None], vec![None, Some(vec![1, 2])]]);
        let context = |data: &[u8]| read(data, 5).unwrap_err().context.clone();
        assert_eq!(context(&data[..data.len() - 3]).unwrap(), "COPY t, line 2, column b");
        assert_eq!(context(&[&data[..], b"x"].concat()).unwrap(), "COPY t, line 3");
        assert_eq!(context(b"1\t2\n"), None);
    }

    fn rows() -> impl Strategy<Value = Vec<Row>> {
        vec(vec(proptest::option::of(vec(any::<u8>(), 0..6)), 2), 0..5)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn rows_round_trip_however_they_are_split(rows in rows(), piece in 1_usize..40) {
            prop_assert_eq!(read(&write(&rows), piece).unwrap(), rows);
        }

        #[test]
        fn damaged_data_reads_alike_however_it_is_split(
            rows in rows(),
            (place, byte, end, is_cut) in any::<(Index, u8, Index, bool)>(),
            piece in 1_usize..40,
        ) {
            let mut data = write(&rows);
            *place.get_mut(&mut data) = byte;
            if is_cut {
                data.truncate(end.index(data.len()));
            }
            let outcome = |piece| read(&data, piece).map_err(|error| error.message.clone());
            prop_assert_eq!(outcome(piece), outcome(1000));
        }
    }
}
