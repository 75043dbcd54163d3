//! How much memory this process may use.
//!
//! A container or a systemd service limits it through a control group. The process is in one group
//! of a tree, and the limit of each group from there to the root applies.

use std::fs;
use std::path::{Path, PathBuf};

const IF_UNKNOWN: usize = 8 << 30;

/// The machine's memory, or that of its container or service if that is less.
pub(super) fn usable_memory() -> usize {
    usable_under(Path::new("/"))
}

fn usable_under(root: &Path) -> usize {
    let read = |path: &Path| {
        fs::read_to_string(root.join(path.strip_prefix("/").unwrap_or(path))).unwrap_or_default()
    };
    let number =
        |path: &Path| read(path).split_whitespace().find_map(|word| word.parse::<usize>().ok());
    let machine =
        number(Path::new("/proc/meminfo")).map_or(IF_UNKNOWN, |kibibytes| kibibytes << 10);
    let [groups, mounts] =
        ["cgroup", "mountinfo"].map(|name| read(&Path::new("/proc/self").join(name)));
    let files = mounts.lines().filter_map(|mount| limit_files(mount, &groups)).flatten();
    files.filter_map(|file| number(&file)).fold(machine, usize::min)
}

/// The files that may limit this process, if `mount` is of a tree of groups that limit memory.
fn limit_files(mount: &str, groups: &str) -> Option<Vec<PathBuf>> {
    let (place, kind) = mount.split_once(" - ")?;
    let lists_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let is_unified = match kind.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => true,
        ["cgroup", _, options] if lists_memory(options) => false,
        _ => return None,
    };
    let own = groups.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        (if is_unified { controllers.is_empty() } else { lists_memory(controllers) })
            .then_some(path)
    })?;
    // A container is shown only its own part of the tree, which starts at `top`.
    let mut fields = place.split(' ').skip(3);
    let (top, folder) = (fields.next()?, Path::new(fields.next()?));
    let below_top = Path::new(own).strip_prefix(top).unwrap_or(Path::new(""));
    let names: &[&str] =
        if is_unified { &["memory.max", "memory.high"] } else { &["memory.limit_in_bytes"] };
    let in_group = |group| names.iter().map(move |name| folder.join::<&Path>(group).join(name));
    Some(below_top.ancestors().flat_map(in_group).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usable_with(own: &str, mount: &str, limits: &[(&str, &str)]) -> usize {
        let root = tempfile::tempdir().unwrap();
        let system = [
            ("proc/meminfo", "MemTotal: 1000 kB"),
            ("proc/self/cgroup", own),
            ("proc/self/mountinfo", mount),
        ];
        for (path, text) in system.iter().chain(limits) {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        usable_under(root.path())
    }

    #[test]
    fn the_least_limit_from_the_own_group_to_the_root_applies() {
        let (own, mount) =
            ("0::/a.slice/b.service\n", "1 2 0:3 / /cg rw shared:4 - cgroup2 cgroup2 rw\n");
        let (service, slice) = ("cg/a.slice/b.service/memory.max", "cg/a.slice/memory.max");
        assert_eq!(
            usable_with(own, mount, &[(service, "max"), ("cg/other/memory.max", "5")]),
            1_024_000
        );
        assert_eq!(usable_with(own, mount, &[(service, "700\n"), (slice, "max\n")]), 700);
        assert_eq!(usable_with(own, mount, &[(service, "700"), (slice, "600")]), 600);
        assert_eq!(usable_with("0::/\n", mount, &[("cg/memory.max", "500")]), 500);
    }

    #[test]
    fn the_older_tree_is_read_from_where_it_is_mounted() {
        let own = "5:cpu:/other\n4:memory:/docker/1/job\n0::/\n";
        let mount = "1 2 0:3 /docker/1 /cg/memory rw - cgroup cgroup rw,memory\n";
        assert_eq!(usable_with(own, mount, &[("cg/memory/memory.limit_in_bytes", "900")]), 900);
        assert_eq!(usable_with(own, mount, &[("cg/memory/job/memory.limit_in_bytes", "800")]), 800);
    }
}
