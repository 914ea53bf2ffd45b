//! A 1000×1000×224 HSI and a 3000×3000×10 MSI through the program itself. It needs 10 GB of disk.

use crate::Outcome;
use crate::data::Generator;
use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

pub fn run() -> Outcome {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    for (name, cube) in ["hsi.tif", "msi.tif"].into_iter().zip(Generator::new(224)?.pair(3000, 3, 10)) {
        ringfuse::write(folder.path().join(name), &cube, false)?;
    }
    let started = Instant::now();
    let mut child = Command::new(env!("CARGO_BIN_EXE_ringfuse"))
        .args(["fuse", "--hsi", "hsi.tif", "--msi", "msi.tif", "-o", "fused.tif"])
        .current_dir(folder.path())
        .spawn()?;
    let mut peak_kib = None;
    while child.try_wait()?.is_none() {
        peak_kib = peak_memory_kib(child.id()).or(peak_kib);
        std::thread::sleep(Duration::from_millis(100));
    }
    let (seconds, bytes) = (started.elapsed().as_secs_f64(), std::fs::metadata(folder.path().join("fused.tif"))?.len());
    let peak = peak_kib.map_or("not known on this system".into(), |kib| format!("{} MiB", kib / 1024));
    println!("  {:.2} GB in {seconds:.0} s; peak memory {peak}", bytes as f64 / 1e9);
    std::fs::remove_file(folder.path().join("fused.tif"))?;
    let plain = plain_write_seconds(&folder.path().join("plain"), bytes)?;
    println!("  writing and syncing as many bytes alone: {plain:.0} s, so {:.1}× as long", seconds / plain);
    Ok(())
}

fn plain_write_seconds(path: &Path, bytes: u64) -> std::io::Result<f64> {
    let block: Vec<u8> = (0..1_u32 << 22).flat_map(u32::to_le_bytes).collect();
    let (mut file, started) = (std::fs::File::create_new(path)?, Instant::now());
    (0..bytes.div_ceil(block.len() as u64)).try_for_each(|_| file.write_all(&block))?;
    file.sync_all()?;
    Ok(started.elapsed().as_secs_f64())
}

/// The most memory that a process has held, where Linux tells it.
fn peak_memory_kib(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().trim_end_matches(" kB").parse().ok()
}
