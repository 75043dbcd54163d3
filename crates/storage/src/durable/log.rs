//! The write-ahead log: numbered segments of checksummed frames.
//!
//! A crash may tear or lose any write since the last sync, in any order, so a whole frame can
//! follow a torn one. Each frame therefore says how much of its segment was synced when it was
//! written. A bad frame that a later one vouches for is damage; any other is the torn tail.

use std::hash::BuildHasher;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashMap;

use super::codec::{FORMAT_VERSION, read_bytes};
use super::room::Room;
use super::{Disk, DiskFile};
use crate::{Error, Result};

pub(super) const LOG_PREFIX: &str = "log-";
pub(super) const NEW_LOG: &str = "log.new";
const SIGNATURE: &[u8; 12] = b"graphite log";
const SEGMENT_HEADER: usize = 44;
const FRAME_HEADER: usize = 24;
/// The file is zero-filled this far ahead, so that most syncs need not record a new length.
const GROWTH: usize = 1 << 18;

/// The body of a segment's last frame, once the next segment exists.
const SEAL: &[u8] = &[0];

pub(super) fn segment_name(number: u64) -> String {
    format!("{LOG_PREFIX}{number:08}")
}

fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().expect("eight bytes"))
}

/// Salted and placed, so that no bytes in a row's value can pass for a frame.
fn header_checksum(salt: u64, offset: u64, fields: &[u8]) -> [u8; 4] {
    let mut checksum = crc32fast::Hasher::new();
    [&salt.to_le_bytes(), &offset.to_le_bytes(), fields]
        .iter()
        .for_each(|bytes| checksum.update(bytes));
    checksum.finalize().to_le_bytes()
}

/// A segment as it was found on the disk.
pub(super) struct Segment {
    pub number: u64,
    salt: u64,
    /// Where the segment before this one ends.
    pub previous_end: u64,
    pub frames: Vec<Bytes>,
    /// Where the last whole commit ends.
    pub end: u64,
    /// Whether it says that another segment follows.
    pub sealed: bool,
    /// The bytes before `end` that no frame says were synced.
    doubtful: Bytes,
}

impl Segment {
    pub fn read(disk: &dyn Disk, number: u64) -> Result<Self> {
        let name = segment_name(number);
        let bytes = read_bytes(disk, &name)?;
        let sound = bytes.len() >= SEGMENT_HEADER
            && bytes.starts_with(SIGNATURE)
            && crc32fast::hash(&bytes[..40]).to_le_bytes() == bytes[40..44]
            && word(&bytes, 16) == number;
        if !sound {
            return Err(Error::damaged(&name, "its header is wrong"));
        }
        if bytes[12..16] != FORMAT_VERSION.to_le_bytes() {
            return Err(Error::Refused(format!(
                "file \"{name}\" has a newer format; use a newer release"
            )));
        }
        let salt = word(&bytes, 24);
        // The body's length and the synced length, if a frame's header is at `at`.
        let header = |at: usize| {
            let header = bytes.get(at..at + FRAME_HEADER)?;
            let (len, synced) = (word(header, 0), word(header, 8));
            let plausible = (SEGMENT_HEADER as u64..=at as u64).contains(&synced);
            (plausible && header_checksum(salt, at as u64, &header[..20]) == header[20..])
                .then_some((len as usize, synced))
        };
        let (mut frames, mut at, mut sure, mut sealed) =
            (Vec::new(), SEGMENT_HEADER, SEGMENT_HEADER, false);
        while let Some((len, synced)) = header(at)
            && let Some(body) = bytes[at + FRAME_HEADER..].get(..len)
            && crc32fast::hash(body).to_le_bytes() == bytes[at + 16..at + 20]
        {
            sealed = body == SEAL;
            if sealed {
                break;
            }
            frames.push(bytes.slice_ref(body));
            sure = synced as usize;
            at += FRAME_HEADER + len;
        }
        if (at + 1..bytes.len())
            .any(|later| header(later).is_some_and(|(_, synced)| synced > at as u64))
        {
            return Err(Error::damaged(
                &name,
                format!("the commit at byte {at} is unreadable, and later ones follow it"),
            ));
        }
        let doubtful = bytes.slice(sure..at);
        Ok(Self {
            number,
            salt,
            previous_end: word(&bytes, 32),
            frames,
            end: at as u64,
            sealed,
            doubtful,
        })
    }
}

/// The segment being appended to.
pub(crate) struct Log {
    disk: Arc<dyn Disk>,
    file: Box<dyn DiskFile>,
    number: u64,
    salt: u64,
    end: u64,
    synced: u64,
    /// The file's length. It is zeros from `end` on.
    allocated: u64,
    /// How many bytes a restart would replay from earlier segments.
    backlog: u64,
    /// Why nothing more may be written.
    stopped: Option<String>,
    pub room: Room,
}

impl Log {
    /// Starts segment `number`. It appears whole or not at all.
    pub(super) fn create(disk: Arc<dyn Disk>, number: u64, previous_end: u64) -> Result<Self> {
        let log = Self::prepare(disk, number, previous_end)?;
        log.reveal()?;
        Ok(log)
    }

    fn prepare(disk: Arc<dyn Disk>, number: u64, previous_end: u64) -> Result<Self> {
        let salt = std::hash::RandomState::new().hash_one(number);
        let mut header = [&SIGNATURE[..], &FORMAT_VERSION.to_le_bytes()].concat();
        header.extend([number, salt, previous_end].into_iter().flat_map(u64::to_le_bytes));
        header.extend(crc32fast::hash(&header).to_le_bytes());
        let write = || {
            let mut file = disk.open(NEW_LOG)?;
            file.truncate(0)?;
            file.write_at(0, &header)?;
            file.sync()?;
            Ok(file)
        };
        let file = write().map_err(Error::io("write file", NEW_LOG))?;
        let end = SEGMENT_HEADER as u64;
        Ok(Self {
            room: Room::new(disk.clone(), HashMap::default()),
            disk,
            file,
            number,
            salt,
            end,
            synced: end,
            allocated: end,
            backlog: 0,
            stopped: None,
        })
    }

    fn reveal(&self) -> Result<()> {
        let name = segment_name(self.number);
        self.disk
            .rename(NEW_LOG, &name)
            .and_then(|()| self.disk.sync())
            .map_err(Error::io("create file", &name))
    }

    /// Goes on with the last segment, whose frames are no longer in use, and drops its torn tail.
    pub(super) fn resume(
        disk: Arc<dyn Disk>,
        segment: Segment,
        backlog: u64,
        room: Room,
    ) -> Result<Self> {
        let Segment { number, salt, end, frames, doubtful: mapped, .. } = segment;
        let doubtful = mapped.to_vec();
        drop((frames, mapped));
        let name = segment_name(number);
        let open = || {
            let mut file = disk.open(&name)?;
            // After a failed sync, the system may serve pages that it will never write unless
            // they are written again.
            file.write_at(end - doubtful.len() as u64, &doubtful)?;
            file.truncate(end)?;
            file.sync()?;
            disk.sync()?;
            Ok(file)
        };
        let file = open().map_err(Error::io("write file", &name))?;
        Ok(Self {
            disk,
            file,
            number,
            salt,
            end,
            synced: end,
            allocated: end,
            backlog,
            stopped: None,
            room,
        })
    }

    /// How many bytes a restart would replay.
    pub fn replay_bytes(&self) -> u64 {
        self.backlog + self.end - SEGMENT_HEADER as u64
    }

    pub(super) fn number(&self) -> u64 {
        self.number
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.is_some()
    }

    pub fn is_synced(&self) -> bool {
        self.synced == self.end || self.stopped.is_some()
    }

    fn running(&self) -> Result<()> {
        self.stopped.clone().map_or(Ok(()), |cause| Err(Error::WritesStopped(cause)))
    }

    /// After a failed sync the system may have dropped the pages and forgotten the failure, so
    /// a second sync would prove nothing.
    pub(super) fn stop(&mut self, cause: Error) -> Error {
        tracing::error!("{cause}; writes are stopped until the server restarts");
        self.stopped = Some(cause.to_string());
        Error::WritesStopped(cause.to_string())
    }

    /// Appends one frame for each record. After a failed write, such as on a full disk, none of
    /// them is in the log and a later append may succeed.
    pub fn append(&mut self, records: &[&[u8]], sync: bool) -> Result<()> {
        self.append_padded(records, GROWTH)?;
        if sync { self.sync() } else { Ok(()) }
    }

    /// Appends a commit that found the disk full, and that frees room.
    pub fn append_from_reserve(&mut self, record: &[u8]) -> Result<()> {
        self.with_reserve(|log| log.append_padded(&[record], 0).and_then(|()| log.sync()))
    }

    fn append_padded(&mut self, records: &[&[u8]], padding: usize) -> Result<()> {
        self.running()?;
        let Err(error) = self.write(records, padding) else { return Ok(()) };
        let name = segment_name(self.number);
        self.allocated = self.end;
        let error = match self.file.truncate(self.end).and_then(|()| self.file.sync()) {
            Ok(()) => Error::io("write file", &name)(error),
            Err(error) => self.stop(Error::io("truncate file", &name)(error)),
        };
        self.room.note(&error);
        Err(error)
    }

    /// If the file must grow, it grows by `padding` more.
    fn write(&mut self, records: &[&[u8]], padding: usize) -> std::io::Result<()> {
        let (mut buffer, mut offset) = (Vec::new(), self.end);
        for record in records {
            let start = buffer.len();
            buffer
                .extend([record.len() as u64, self.synced].into_iter().flat_map(u64::to_le_bytes));
            buffer.extend(crc32fast::hash(record).to_le_bytes());
            buffer.extend(header_checksum(self.salt, offset + start as u64, &buffer[start..]));
            if record.len() < GROWTH {
                buffer.extend_from_slice(record);
            } else {
                for part in [&buffer[..], record] {
                    self.file.write_at(offset, part)?;
                    offset += part.len() as u64;
                }
                buffer.clear();
            }
        }
        let end = offset + buffer.len() as u64;
        let pads = end > self.allocated && padding > 0;
        if pads {
            buffer.resize(buffer.len() + padding, 0);
        }
        self.file.write_at(offset, &buffer)?;
        self.room.is_short &= !pads;
        (self.end, self.allocated) = (end, self.allocated.max(offset + buffer.len() as u64));
        Ok(())
    }

    pub fn sync(&mut self) -> Result<()> {
        self.running()?;
        if self.synced < self.end {
            self.file.sync().map_err(|error| {
                self.stop(Error::io("sync file", &segment_name(self.number))(error))
            })?;
            self.synced = self.end;
        }
        Ok(())
    }

    /// Ends this segment, unless it is empty, and returns the number of the one to write next.
    pub(super) fn rotate(&mut self) -> Result<u64> {
        self.sync()?;
        if self.end > SEGMENT_HEADER as u64 {
            let next = Self::prepare(self.disk.clone(), self.number + 1, self.end)?;
            next.reveal().map_err(|error| self.stop(error))?;
            let backlog = self.replay_bytes();
            // The seal only lets a start notice that the next segment is gone, so it may fail.
            let _ = self.write(&[SEAL], 0).and_then(|()| self.file.sync());
            let sealed = std::mem::replace(self, Self { backlog, ..next });
            self.room = sealed.room;
        }
        Ok(self.number)
    }

    /// Notes that a checkpoint has made the earlier segments needless.
    pub(super) fn forget_backlog(&mut self) {
        self.backlog = 0;
    }
}
