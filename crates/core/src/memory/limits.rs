//! The limits that Linux puts on this one process: its control groups', as under Slurm, and `ulimit`'s.

use std::path::{Path, PathBuf};

/// The room left under the tightest of them. `root` is where `proc` and `sys` are; elsewhere they are not found.
pub(super) fn room_bytes(root: &Path) -> Option<u64> {
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let folders = groups.lines().flat_map(|line| group_folders(root, line));
    folders.filter_map(|folder| room_in_group(&folder)).chain(address_room_bytes(root)).min()
}

/// The room left under `ulimit`, which counts what is mapped even if it is never touched.
pub(super) fn address_room_bytes(root: &Path) -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(root.join(path)).unwrap_or_default();
    let (limits, status) = (read("proc/self/limits"), read("proc/self/status"));
    let under_ulimit =
        [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(|(limit, used)| {
            Some(number_after(&limits, limit)?.saturating_sub(number_after(&status, used)?.saturating_mul(1024)))
        });
    under_ulimit.min()
}

/// `None` also where the number is `max` or `unlimited`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// From a line of `/proc/self/cgroup`: the folders of that group and of those above it, whose limits bind it too.
fn group_folders(root: &Path, line: &str) -> Vec<PathBuf> {
    let (mount, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => ("sys/fs/cgroup", group),
        [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
            ("sys/fs/cgroup/memory", group)
        }
        _ => return Vec::new(),
    };
    Path::new(group.trim_start_matches('/')).ancestors().map(|group| root.join(mount).join(group)).collect()
}

/// Cached files are given up on demand, so they do not count as used.
fn room_in_group(folder: &Path) -> Option<u64> {
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap_or_default();
    let limit = ["memory.max", "memory.limit_in_bytes"].iter().find_map(|name| number_after(&read(name), ""))?;
    let statistics = read("memory.stat");
    let sum =
        |keys: [&str; 2]| Some(number_after(&statistics, keys[0])? + number_after(&statistics, keys[1]).unwrap_or(0));
    Some(limit.saturating_sub(sum(["anon ", "shmem "]).or(sum(["total_rss ", "total_shmem "])).unwrap_or(0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            std::fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(path), text).unwrap();
        }
        room_bytes(root.path())
    }

    #[test]
    fn a_jobs_limit_binds_its_steps_in_either_version_of_control_groups() {
        let second = [
            ("proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "3000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.stat", "anon_thp 1\nanon 500\nfile 2000\nshmem 100\n"),
        ];
        let first = [
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/job\n"),
            ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "3000\n"),
            ("sys/fs/cgroup/memory/job/memory.stat", "total_cache 2000\ntotal_rss 700\n"),
        ];
        assert_eq!([room(&second), room(&first), room(&[])], [Some(2400), Some(2300), None]);
    }

    #[test]
    fn ulimit_counts_what_is_mapped_already() {
        let limits = "Max data size   unlimited  unlimited  bytes\nMax address space   10240  unlimited  bytes\n";
        assert_eq!(
            room(&[("proc/self/limits", limits), ("proc/self/status", "VmSize:\t 4 kB\nVmData: 2 kB\n")]),
            Some(6144)
        );
    }
}
