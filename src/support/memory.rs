//! How much more memory this process may use. Only Linux tells, and only it kills for using more.

use std::fs::read_to_string;
use std::path::Path;

/// The first number after `label`, at the start of a line.
fn field(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The least limit of the process's control group and of those above it, in either version.
fn group_limit(groups: &str, root: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (folder, file, path) = match line.split_once(':')?.1.split_once(':')? {
            ("", path) => ("", "memory.max", path),
            ("memory", path) => ("memory", "memory.limit_in_bytes", path),
            _ => return None,
        };
        let limit =
            |own: &Path| field(&read_to_string(root.join(folder).join(own).join(file)).ok()?, "");
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}

/// The least that the resource limits, the control group and the machine leave.
pub(crate) fn available() -> Option<u64> {
    let [limits, status, groups, machine] =
        ["self/limits", "self/status", "self/cgroup", "meminfo"]
            .map(|name| read_to_string(Path::new("/proc").join(name)).unwrap_or_default());
    let used = |label| 1024 * field(&status, label).unwrap_or(0);
    let whole = |label| 1024 * field(&machine, label).unwrap_or(0);
    let limits = [
        (field(&limits, "Max address space"), used("VmSize:")),
        (field(&limits, "Max data size"), used("VmData:")),
        (group_limit(&groups, Path::new("/sys/fs/cgroup")), used("VmRSS:")),
        (Some(whole("MemTotal:") + whole("SwapTotal:")).filter(|&own| own > 0), used("VmRSS:")),
    ];
    limits.into_iter().filter_map(|(limit, used)| Some(limit?.saturating_sub(used))).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_is_held_to_the_least_limit_above_it() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "5000\n"),
            ("memory/old/memory.limit_in_bytes", "700\n"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), text).unwrap();
        }
        assert_eq!(group_limit("0::/job/step\n", root.path()), Some(5000));
        assert_eq!(group_limit("5:cpu:/job\n4:memory:/old\n", root.path()), Some(700));
        assert_eq!(group_limit("0::/elsewhere\n", root.path()), None);
    }
}
