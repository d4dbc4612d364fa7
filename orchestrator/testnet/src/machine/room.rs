//! What the machine and its container have left. These files are Linux's; elsewhere nothing is known.

use std::fs;
use std::path::{Path, PathBuf};

/// `None` is unknown or unlimited.
#[derive(Debug, Default, PartialEq)]
pub struct Room {
    pub processes: Option<usize>,
    pub open_files: Option<usize>,
    pub bytes: Option<usize>,
}

impl Room {
    pub fn here() -> Self {
        Self::under(Path::new("/"))
    }

    fn under(root: &Path) -> Self {
        let left = |group: &Path, limit, (usage, label)| {
            Some(number(&group.join(limit), "")?.saturating_sub(number(&group.join(usage), label)?))
        };
        let in_groups = groups(root, "memory").into_iter().filter_map(|group| {
            // The page cache is given back on demand, so only anonymous memory counts as used.
            left(&group, "memory.max", ("memory.stat", "anon "))
                .or_else(|| left(&group, "memory.limit_in_bytes", ("memory.stat", "total_rss ")))
        });
        let in_machine = number(&root.join("proc/meminfo"), "MemAvailable:").map(|kilobytes| kilobytes << 10);
        let processes = groups(root, "pids")
            .into_iter()
            .filter_map(|group| left(&group, "pids.max", ("pids.current", "")));
        Self {
            processes: processes.min(),
            open_files: number(&root.join("proc/sys/fs/file-max"), ""),
            bytes: in_groups.chain(in_machine).min(),
        }
    }
}

/// The folders of this process's control group and of all above it, under version 2 or version 1. A container may
/// see its own group as the top one.
fn groups(root: &Path, controller: &str) -> Vec<PathBuf> {
    let (top, listing) = (root.join("sys/fs/cgroup"), fs::read_to_string(root.join("proc/self/cgroup")));
    let mut folders = vec![top.clone(), top.join(controller)];
    for line in listing.unwrap_or_default().lines() {
        let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        if controllers.is_empty() || controllers.split(',').any(|name| name == controller) {
            let groups = Path::new(path.trim_start_matches('/')).ancestors();
            folders.extend(groups.map(|group| top.join(controllers).join(group)));
        }
    }
    folders
}

/// The number after `label`, on the first line of a file that starts with it.
pub(super) fn number(path: &Path, label: &str) -> Option<usize> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The room on a machine with 1,024,000 bytes free, whose process is in `group`.
    fn room(group: &str, files: &[(&str, &str)]) -> (Option<usize>, Option<usize>) {
        let root = tempfile::tempdir().unwrap();
        let in_groups = files.iter().map(|&(name, text)| (format!("sys/fs/cgroup/{name}"), text));
        let others = [("proc/self/cgroup".into(), group), ("proc/meminfo".into(), "MemAvailable: 1000 kB")];
        for (name, text) in in_groups.chain(others) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
        }
        let room = Room::under(root.path());
        (room.bytes, room.processes)
    }

    #[test]
    fn version_1_is_read_where_a_container_sees_its_group_at_the_top() {
        let files = [
            ("memory/memory.limit_in_bytes", "9000"),
            ("memory/memory.stat", "rss 10\ntotal_cache 500\ntotal_rss 1000"),
            ("pids/pids.max", "100"),
            ("pids/pids.current", "7"),
        ];
        assert_eq!(room("5:pids:/docker/abc\n4:memory:/docker/abc", &files), (Some(8000), Some(93)));
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let files = [
            ("ci/job/memory.max", "max"),
            ("ci/job/memory.stat", "anon 100"),
            ("ci/memory.max", "5000"),
            ("ci/memory.stat", "anon 2000"),
        ];
        assert_eq!(room("0::/ci/job", &files), (Some(3000), None));
    }

    #[test]
    fn without_a_limit_the_machines_memory_counts() {
        let files =
            [("memory/memory.limit_in_bytes", "9223372036854771712"), ("memory/memory.stat", "total_rss 1")];
        assert_eq!(room("4:memory:/", &files), (Some(1_024_000), None));
    }
}
