//! Unpacking compressed streams, and the limit on how far they may expand.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;
use liblzma::stream::{CONCATENATED, Stream};

/// Text packs 3 to 20 times, and gzip cannot pass 1,032.
const MOST_EXPANSION: u64 = 2000;
const ALWAYS_ALLOWED: u64 = 256 << 20;
/// What an xz or zstd stream may ask to be held, as a power of two.
const WINDOW_BITS: u32 = 30;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1f, 0x8b, ..] => Self::Gzip,
            // A first block, or the end of an empty stream.
            [b'B', b'Z', b'h', _, 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
                Self::Bzip2
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            // A frame, or the skippable one that pzstd starts with.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }

    /// Streams that were joined end to end are read as one.
    pub fn unpack(self, input: impl BufRead + 'static) -> io::Result<Blaming<Box<dyn Read>>> {
        let reader: Box<dyn Read> = match self {
            Self::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(input)))),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
            Self::Xz => {
                let stream = Stream::new_stream_decoder(1 << WINDOW_BITS, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?;
                decoder.window_log_max(WINDOW_BITS)?;
                Box::new(decoder)
            }
        };
        Ok(Blaming(self.name(), reader))
    }
}

/// Passes over the zeros that tapes and some backup tools pad a member with.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let read = member.read(buffer);
            if !matches!(read, Ok(0)) || buffer.is_empty() {
                self.0 = Some(member);
                return read;
            }
            let mut input = member.into_inner();
            while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count()
            {
                input.consume(zeros);
            }
            if !input.fill_buf()?.is_empty() {
                self.0 = Some(GzDecoder::new(input));
            }
        }
        Ok(0)
    }
}

/// Says in its errors that the trouble is with the named compression.
pub(super) struct Blaming<R>(pub &'static str, pub R);

impl<R: Read> Read for Blaming<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|cause| {
            io::Error::other(format!("the {} data is cut short or damaged: {cause}", self.0))
        })
    }
}

/// How many bytes a file may unpack to.
#[derive(Clone, Copy)]
pub(crate) struct Allowance(u64);

impl Allowance {
    pub(super) fn for_size(packed: u64) -> Self {
        Self(packed.saturating_mul(MOST_EXPANSION).max(ALWAYS_ALLOWED))
    }

    pub fn spend(&mut self, bytes: u64) -> io::Result<()> {
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| {
            io::Error::other(format!(
                "it unpacks to more than {MOST_EXPANSION} times its size; if that is right, unpack it first"
            ))
        })?;
        Ok(())
    }

    /// A reader that fails when it has given more than is allowed.
    pub fn limit<R: Read>(self, input: R) -> impl Read + use<R> {
        Limited(self, input)
    }
}

struct Limited<R>(Allowance, R);

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.1.read(buffer)?;
        self.0.spend(read as u64).map(|()| read)
    }
}
