//! Finding the files to read in folders, archives and pipes.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufReader, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use zip::ZipArchive;

use super::compression::{Blaming, Compression};
use super::{Allowance, Place, Source, foreign};
use crate::import::counted;

const MOST_FILES: usize = 100_000;
const MOST_NAMED: usize = 10;
/// Of folders in folders, and of archives and compressions in each other.
const DEEPEST: usize = 8;

/// All that one import reads.
#[derive(Default)]
pub(crate) struct Input {
    pub name: String,
    pub sources: Vec<Source>,
    pub notes: Vec<String>,
    /// Holds what can be read only once, or only in order.
    spool: Option<Arc<File>>,
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl Input {
    pub fn gather(paths: &[PathBuf]) -> Result<Self> {
        let shown = |path: &Path| match path == Path::new("-") {
            true => "standard input".to_owned(),
            false => path.display().to_string(),
        };
        let (mut input, mut seen) = (Self::default(), HashSet::new());
        for path in paths {
            let is_new = seen.insert(path.canonicalize().unwrap_or(path.clone()));
            ensure!(is_new, "{} is given twice", shown(path));
            input.add_path(path, shown(path), 0)?;
        }
        input.name = match paths {
            [path] => shown(path),
            _ => counted(paths.len() as u64, "file"),
        };
        // A tar archive that was updated has both versions of a member, and the last one counts.
        let mut names = HashSet::new();
        input.sources.reverse();
        input.sources.retain(|source| {
            names.insert(source.name.clone()) || !source.wrappers.contains(&"tar")
        });
        input.sources.reverse();
        // Neo4j keeps the header in a file of its own.
        input.sources.sort_by_key(|source| !file_name(&source.name).contains("header"));
        // KONECT packs a description and lists of names beside the edges.
        if input.sources.iter().any(|source| file_name(&source.name).starts_with("out.")) {
            let is_beside = |source: &mut Source| {
                ["meta.", "ent.", "rel."]
                    .iter()
                    .any(|start| file_name(&source.name).starts_with(start))
            };
            let beside = input.sources.extract_if(.., is_beside);
            input.notes.extend(beside.map(|source| format!("Skipped {}", source.name)));
        }
        // Spark writes a part for each task, even one that had no rows.
        if input.sources.iter().any(|source| !source.head.is_empty()) {
            input.sources.retain(|source| !source.head.is_empty());
        }
        ensure!(!input.sources.is_empty(), "there are no files to read in {}", input.name);
        if input.sources.len() > 1 {
            let names: Vec<&str> = input
                .sources
                .iter()
                .take(MOST_NAMED)
                .map(|source| file_name(&source.name))
                .collect();
            let more = if input.sources.len() > MOST_NAMED { ", ..." } else { "" };
            input.notes.push(format!("The parts are {}{more}", names.join(", ")));
        }
        Ok(input)
    }

    /// Whether a member of a folder or an archive may hold rows. `path` starts inside it.
    fn is_wanted(&mut self, container: &str, path: &str) -> Result<bool> {
        let parts: Vec<&str> =
            path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
        ensure!(
            !parts.contains(&"_delta_log"),
            "{container} is a Delta Lake table, whose files hold deleted rows too; write it as plain Parquet"
        );
        let name = file_name(path).to_ascii_lowercase();
        let is_hidden =
            |part: &&str| part.starts_with(['.', '_']) && *part != ".." || part.starts_with("~$");
        if parts.iter().any(is_hidden) || ["thumbs.db", "desktop.ini"].contains(&name.as_str()) {
            // What tools leave behind has no extension, or is hidden itself.
            let may_be_data = name.starts_with('_') && name.contains('.');
            self.notes.extend(may_be_data.then(|| format!("Skipped {container}/{path}")));
            return Ok(false);
        }
        if let Some(folder) = path.split(['/', '\\']).rev().skip(1).find(|part| part.contains('='))
        {
            bail!(
                "{container} is partitioned, and the column in the folder name {folder:?} is not read; \
                 write it without partitions, or import each such folder by itself"
            );
        }
        let stem = name.split('.').next().unwrap_or_default();
        let is_prose = ["readme", "license", "licence", "copying"].contains(&stem);
        let is_aside =
            is_prose || [".bak", ".orig", ".swp", "~"].iter().any(|end| name.ends_with(end));
        self.notes.extend(is_aside.then(|| format!("Skipped {container}/{path}")));
        Ok(!is_aside)
    }

    fn add_path(&mut self, path: &Path, name: String, depth: usize) -> Result<()> {
        let unreadable = || format!("could not read {name}");
        let place = if depth == 0 && path == Path::new("-") {
            ensure!(
                !io::stdin().is_terminal(),
                "standard input is a terminal; name a file, or pipe one in"
            );
            self.spool(io::stdin().lock()).with_context(unreadable)?
        } else {
            match path.metadata().with_context(unreadable)? {
                metadata if metadata.is_dir() => return self.add_folder(path, &name, depth),
                metadata if metadata.is_file() => Place::Path(path.to_owned()),
                _ => File::open(path).and_then(|pipe| self.spool(pipe)).with_context(unreadable)?,
            }
        };
        let mut allowance = Allowance::for_size(match &place {
            Place::Path(path) => path.metadata()?.len(),
            Place::Spooled(_, range) => range.end - range.start,
        });
        let source = Source {
            name,
            wrappers: Vec::new(),
            head: Vec::new(),
            allowance,
            place,
            compression: None,
        };
        self.add(source, &mut allowance)
    }

    fn add_folder(&mut self, folder: &Path, name: &str, depth: usize) -> Result<()> {
        ensure!(depth < DEEPEST, "{name} is inside more than {DEEPEST} folders");
        let entries = fs::read_dir(folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = entries.with_context(|| format!("could not read {name}"))?;
        // So `part-2` comes before `part-10`.
        paths.sort_by_cached_key(|path| {
            let name = path.to_string_lossy();
            (name.replace(|letter: char| letter.is_ascii_digit(), ""), name.len(), path.clone())
        });
        for path in paths {
            let mut member = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            member.extend(path.is_dir().then_some('/'));
            if self.is_wanted(name.trim_end_matches('/'), &member)? {
                self.add_path(&path, path.display().to_string(), depth + 1)?;
            }
        }
        Ok(())
    }

    fn spool(&mut self, mut input: impl Read) -> io::Result<Place> {
        let file = match &self.spool {
            Some(file) => file.clone(),
            None => self.spool.insert(Arc::new(tempfile::tempfile()?)).clone(),
        };
        let start = file.as_ref().stream_position()?;
        let length = io::copy(&mut input, &mut file.as_ref())?;
        Ok(Place::Spooled(file, start..start + length))
    }

    /// Adds the source, or what is packed in it. `left` is what may still be unpacked from the
    /// outermost file.
    fn add(&mut self, mut source: Source, left: &mut Allowance) -> Result<()> {
        ensure!(self.sources.len() < MOST_FILES, "there are more than {MOST_FILES} files");
        ensure!(
            source.wrappers.len() <= DEEPEST,
            "{} is packed more than {DEEPEST} times over",
            source.name
        );
        source.read_head()?;
        if let Some(compression) = Compression::of(&source.head) {
            if source.wrappers.is_empty() {
                source.wrappers.push(compression.name());
                return self.add(Source { compression: Some(compression), ..source }, left);
            }
            let unpacked = compression.unpack(BufReader::new(source.read(None)?))?;
            return self.add_packed(
                &source,
                source.name.clone(),
                compression.name(),
                unpacked,
                left,
            );
        }
        if source.head.get(257..262) == Some(b"ustar") && source.head[..257].contains(&0) {
            return self.add_tar(&source, left);
        }
        if source.head.starts_with(b"PK\x03\x04") || source.head.starts_with(b"PK\x05\x06") {
            return self.add_zip(source, left);
        }
        foreign::refuse_binary(&source.name, &source.head)?;
        self.sources.push(source);
        Ok(())
    }

    fn add_packed(
        &mut self,
        outer: &Source,
        name: String,
        wrapper: &'static str,
        content: impl Read,
        left: &mut Allowance,
    ) -> Result<()> {
        let place =
            self.spool(left.limit(content)).with_context(|| format!("could not read {name}"))?;
        if let Place::Spooled(_, range) = &place {
            left.spend(range.end - range.start)?;
        }
        let wrappers = [&outer.wrappers[..], &[wrapper]].concat();
        self.add(
            Source { name, wrappers, head: Vec::new(), allowance: *left, place, compression: None },
            left,
        )
    }

    fn add_tar(&mut self, source: &Source, left: &mut Allowance) -> Result<()> {
        let damaged = || format!("{} is cut short or damaged", source.name);
        let mut archive = tar::Archive::new(source.read(Some("Unpacking"))?);
        // Archives that were joined end to end go on after the first one's closing zeros.
        archive.set_ignore_zeros(true);
        for entry in archive.entries()? {
            let entry = entry.with_context(damaged)?;
            let (path, kind) = (
                String::from_utf8_lossy(&entry.path_bytes()).into_owned(),
                entry.header().entry_type(),
            );
            if kind.is_dir()
                || kind.is_pax_global_extensions()
                || !self.is_wanted(&source.name, &path)?
            {
                continue;
            }
            let name = format!("{}/{}", source.name, path.trim_start_matches("./"));
            ensure!(
                kind.is_file() || kind.is_gnu_sparse(),
                "{name} is a link or a device; unpack the archive first"
            );
            self.add_packed(source, name, "tar", entry, left)?;
        }
        Ok(())
    }

    fn add_zip(&mut self, source: Source, left: &mut Allowance) -> Result<()> {
        let archive = ZipArchive::new(BufReader::new(source.unpacked()?));
        let mut archive = archive.with_context(|| {
            format!("{} is a ZIP archive or a spreadsheet, cut short or damaged", source.name)
        })?;
        if archive.index_for_name("xl/workbook.xml").is_some() {
            self.sources.push(source);
            return Ok(());
        }
        foreign::refuse_zipped(&source.name, |member| archive.index_for_name(member).is_some())?;
        for index in 0..archive.len() {
            let path = archive.name_for_index(index).context("a missing member")??.into_owned();
            if path.ends_with(['/', '\\']) || !self.is_wanted(&source.name, &path)? {
                continue;
            }
            let name = format!("{}/{path}", source.name);
            let member =
                archive.by_index(index).with_context(|| format!("could not unpack {name}"))?;
            ensure!(!member.is_symlink(), "{name} is a link; unpack the archive first");
            self.add_packed(&source, name, "ZIP", Blaming("ZIP", member), left)?;
        }
        Ok(())
    }
}
