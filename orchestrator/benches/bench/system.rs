//! Readings from Linux's `/proc`. A process that has ended reads as zero.

use std::fs;

/// The CPU time of all of a process's threads, in user code and in the kernel.
pub fn cpu_seconds(pid: u32) -> f64 {
    let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let nanoseconds = threads.filter_map(|thread| {
        fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').next()?.parse::<f64>().ok()
    });
    nanoseconds.sum::<f64>() / 1e9
}

/// A process's proportional set size: its own pages, and its share of those that it shares.
pub fn megabytes(pid: u32) -> f64 {
    field(&format!("/proc/{pid}/smaps_rollup"), "Pss:") / 1024.0
}

/// The processes that `parent` has started.
pub fn children(parent: u32) -> Vec<u32> {
    let pids = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = pids.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(|pid| field(&format!("/proc/{pid}/status"), "PPid:") == f64::from(parent)).collect()
}

/// What the machine can still give to programs. Its fall includes the kernel's sockets and page tables.
pub fn available_megabytes() -> f64 {
    field("/proc/meminfo", "MemAvailable:") / 1024.0
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The processor and memory, in words.
pub fn hardware() -> String {
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors.lines().find_map(|line| line.strip_prefix("model name")?.split(": ").nth(1));
    let vectors = if processors.contains("avx512ifma") { "with" } else { "without" };
    let gigabytes = field("/proc/meminfo", "MemTotal:") / f64::from(1 << 20);
    format!(
        "{} cores of {}, {vectors} AVX-512, {gigabytes:.0} GB",
        cores(),
        model.unwrap_or("an unnamed CPU")
    )
}

/// The number after `label`. Sizes are in kilobytes.
fn field(path: &str, label: &str) -> f64 {
    let text = fs::read_to_string(path).unwrap_or_default();
    let word = text.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next());
    word.and_then(|number| number.parse().ok()).unwrap_or(0.0)
}
