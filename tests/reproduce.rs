//! `ringfuse reproduce`, `--preset paper` and `--lambda auto`, run as a user would.

use std::path::Path;
use std::process::{Command, Output};

fn ringfuse(folder: &Path, line: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_ringfuse")).current_dir(folder).args(line.split(' ')).output().unwrap()
}

fn succeeds(folder: &Path, line: &str) -> String {
    let output = ringfuse(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn with_a_small_cube() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let cube = ringfuse_core::testing::landscape(32, 32);
    let peak = cube.values().fold(0.0, |most: f32, &value| most.max(value));
    let scaled = ringfuse::Cube::new(&cube.values() * (255.0 / peak));
    ringfuse::write(folder.path().join("a&b.tif"), &scaled, false).unwrap();
    folder
}

#[test]
fn the_tables_hold_what_the_same_commands_give_and_nothing_is_overwritten() {
    let folder = with_a_small_cube();
    let line = "reproduce a&b.tif -o out --r1 2,3 --r2 8,20 --only ranks,signatures,departures,convergence";
    let claims = succeeds(folder.path(), line);
    assert_eq!(
        claims.lines().filter(|line| line.ends_with("hold |") || line.ends_with("holds |")).count(),
        6,
        "{claims}"
    );
    let read = |name: &str| std::fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    assert_eq!(read("claims.md"), claims);
    for name in ["ranks-a_b-ctrf", "ranks-a_b-nctrf", "lambda-a_b", "convergence-a_b", "signature-a_b-1"] {
        roxmltree::Document::parse(&read(&format!("{name}.svg"))).unwrap();
    }

    let psnr = |flags: &str| {
        let line = format!("fuse --reference a&b.tif --ratio 4 --snr 30 -o x.tif --overwrite --json {flags}");
        let report: serde_json::Value = serde_json::from_str(&succeeds(folder.path(), &line)).unwrap();
        report["scores"]["psnr"].as_f64().unwrap()
    };
    let departures = read("departures.csv");
    for (row, flags) in [
        ("from the interpolated HSI", "--preset paper --set random-start=0 --set sharpen=0"),
        ("at the automatic λ", "--method nctrf --lambda auto"),
    ] {
        let figures = departures.lines().find_map(|line| line.strip_prefix(row)).unwrap();
        let listed: f64 = figures.split(',').nth(1).unwrap().parse().unwrap();
        assert!((listed - psnr(flags)).abs() < 0.05, "{row}");
    }

    let again = ringfuse(folder.path(), line);
    assert!(!again.status.success() && String::from_utf8_lossy(&again.stderr).contains("out: is not empty"));
}

#[test]
fn the_table_over_noise_levels_has_eight_methods_that_gain_as_the_noise_falls() {
    let folder = with_a_small_cube();
    succeeds(folder.path(), "reproduce a&b.tif -o out --only noise");
    let table = std::fs::read_to_string(folder.path().join("out/noise.csv")).unwrap();
    let psnr: Vec<f64> = table.lines().skip(1).map(|row| row.split(',').nth(2).unwrap().parse().unwrap()).collect();
    assert!(psnr.len() == 24 && (0..8).all(|method| psnr[method] < psnr[method + 16]), "{table}");
}
