//! The subcommands, through the binary.

use ringfuse::ndarray::s;
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};
use tempfile::TempDir;

fn ringfuse(folder: &Path, line: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_ringfuse")).args(line.split_whitespace()).current_dir(folder).output().unwrap()
}

#[track_caller]
fn succeeds(folder: &TempDir, line: &str) -> String {
    let output = ringfuse(folder.path(), line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn json(folder: &TempDir, line: &str) -> Value {
    serde_json::from_str(&succeeds(folder, &format!("{line} --json"))).unwrap()
}

#[track_caller]
fn fails(folder: &TempDir, line: &str, code: i32, message: &str) {
    let output = ringfuse(folder.path(), line);
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(code) && said.contains(message) && output.stdout.is_empty(),
        "{line}: {:?}, {said}",
        output.status
    );
}

/// A corner of the sample as `truth.tif`, degraded into `hsi.img` and `msi.tif`.
fn pair() -> TempDir {
    let (folder, sample) = (tempfile::tempdir().unwrap(), ringfuse::sample().unwrap());
    let wavelengths: Vec<f64> = sample.bands().iter().step_by(4).map(|band| band.wavelength_nm.unwrap()).collect();
    let corner = ringfuse::Cube::new(sample.values().slice(s![..;4, ..65, ..80]).to_owned())
        .with_wavelengths_nm(&wavelengths)
        .unwrap();
    ringfuse::write(folder.path().join("truth.tif"), &corner, false).unwrap();
    succeeds(
        &folder,
        "simulate --reference truth.tif --ratio 4 --psf gaussian:4 --srf landsat --snr 35 --seed 3 --hsi hsi.img --msi msi.tif",
    );
    folder
}

const PAIR: &str = "--hsi hsi.img --msi msi.tif";

#[test]
fn a_simulated_pair_is_fused_with_no_flags_and_scored() {
    let folder = pair();
    let report = json(&folder, &format!("fuse {PAIR} -o fused.tif --reference truth.tif --check"));
    assert_eq!((&report["method"], &report["width"], &report["height"]), (&"guided".into(), &80.into(), &64.into()));
    assert!(
        (report["sensors"]["blur_across"]["fwhm"].as_f64().unwrap() - 4.0).abs() < 0.4,
        "{}",
        report["sensors"]["blur_across"]
    );
    assert!(report["rank_reason"].is_string() && report["check"]["psnr"].is_number());
    let scores = json(&folder, "score --reference truth.tif --fused fused.tif --ratio 4");
    assert_eq!(scores, report["scores"]);
    let cubic = json(&folder, &format!("fuse {PAIR} -o cubic.img --reference truth.tif --method cubic"));
    assert!(scores["psnr"].as_f64().unwrap() > cubic["scores"]["psnr"].as_f64().unwrap() + 4.0);
    assert_eq!(json(&folder, "info fused.tif")["wavelengths_nm"], json(&folder, "info truth.tif")["wavelengths_nm"]);
    assert!(std::fs::read_to_string(folder.path().join("cubic.hdr")).unwrap().contains("--method cubic"));
}

#[test]
fn score_goes_by_the_map_where_both_cubes_are_on_it() {
    let folder = pair();
    let truth = ringfuse::read(folder.path().join("truth.tif")).unwrap().into_values();
    for (name, rows, cols) in [("all.tif", 0..65, 0..80), ("a.tif", 5..45, 10..50), ("b.tif", 20..60, 10..50)] {
        let grid = [30.0 * cols.start as f64, 30.0, 0.0, -30.0 * rows.start as f64, 0.0, -30.0];
        let cube = ringfuse::Cube::new(truth.slice(s![.., rows, cols]).to_owned());
        ringfuse::write(folder.path().join(name), &cube.with_georef(ringfuse::Georef::new(grid, None)), false).unwrap();
    }
    assert_eq!(json(&folder, "score --reference all.tif --fused a.tif --ratio 4")["rmse"], 0.0);
    let apart = ringfuse(folder.path(), "score --reference b.tif --fused a.tif --ratio 4");
    assert!(String::from_utf8_lossy(&apart.stderr).contains("lie differently on the map"));
}

#[test]
fn the_flags_reach_the_solver_and_the_result_repeats() {
    let folder = pair();
    let flags = "--method nctrf --rank 2,20,3 --lambda 5 --iterations 4 --tolerance 0 --psf gaussian:4 --srf landsat --skip-bands 21-22 --window 8,4,48,40";
    let report = json(&folder, &format!("fuse {PAIR} {flags} -o a.ring"));
    assert_eq!(
        (&report["rank"], &report["iterations"], &report["warnings"]),
        (&vec![2, 20, 3].into(), &4.into(), &Value::Array(Vec::new()))
    );
    succeeds(&folder, &format!("fuse {PAIR} {flags} --threads 1 -o b.tif"));
    let info = json(&folder, "info a.ring");
    assert_eq!((&info["width"], &info["bad_bands"]), (&48.into(), &vec![21, 22].into()));
    assert!(json(&folder, "score --reference a.ring --fused b.tif --ratio 4")["rmse"].as_f64().unwrap() < 0.1);
}

#[test]
fn bad_input_exits_with_1_and_bad_usage_with_2() {
    let folder = pair();
    for (line, code, message) in [
        ("fuse --hsi msi.tif --msi hsi.img -o f.tif", 1, "swapped"),
        ("fuse --hsi gone.tif --msi msi.tif -o f.tif", 1, "gone.tif"),
        ("fuse --hsi hsi.img --msi msi.tif -o nowhere/f.tif", 1, "nowhere"),
        ("fuse --hsi hsi.img --msi msi.tif -o msi.tif --overwrite", 1, "input"),
        ("fuse --hsi hsi.img --msi msi.tif -o hsi.dat --overwrite", 1, "hsi.hdr"),
        ("fuse --hsi hsi.img --msi msi.tif -o truth.tif", 1, "--overwrite"),
        ("fuse --hsi hsi.img --msi msi.tif -o f.tif --reference hsi.img", 1, "80×64×50"),
        ("fuse --hsi hsi.img --msi msi.tif -o f.tif --srf rgb", 1, "bands"),
        ("fuse --hsi hsi.img --msi msi.tif -o f.tif --method nctrf --rank 90,90000,90", 1, "iB of memory"),
        ("fuse --hsi hsi.img --msi msi.tif -o f.tif --set size=3", 1, "no parameter"),
        ("simulate --reference truth.tif --ratio 4 --hsi c.img --msi c.dat", 1, "c.img"),
        ("simulate --reference truth.tif --ratio 400 --hsi a.tif --msi b.tif", 1, "ratio"),
        ("score --reference truth.tif --fused hsi.img --ratio 4", 1, "20×16×50"),
        ("fuse --hsi hsi.img -o f.tif", 2, "--msi"),
        ("fuse --hsi hsi.img --msi msi.tif -o f.tif --rank 4,0,4", 2, "no rank"),
        ("fuse --hsi hsi.img --msi msi.tif -o f.tif --method best", 2, "guided"),
        ("fuse --hsi hsi.img --msi msi.tif -o f.tif --psf disc", 2, "no blur"),
        ("fsue", 2, "neither a subcommand nor a file"),
    ] {
        fails(&folder, line, code, message);
    }
    let mut left: Vec<_> = std::fs::read_dir(folder.path()).unwrap().map(|file| file.unwrap().file_name()).collect();
    left.sort();
    assert_eq!(left, ["hsi.hdr", "hsi.img", "msi.tif", "truth.tif"]);
}

#[test]
fn sweep_compare_and_classes_give_their_tables() {
    let folder = pair();
    let column = |table: &str, name: &str| -> Vec<String> {
        let index = table.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
        table.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().to_owned()).collect()
    };
    let sweep = succeeds(&folder, &format!("sweep {PAIR} --r1 2,3 --r2 10,30"));
    assert_eq!(
        (column(&sweep, "r2"), column(&sweep, "psnr")),
        (["10", "30", "10", "30"].map(String::from).into(), vec![String::new(); 4])
    );
    assert!(column(&sweep, "held_out_rmse").iter().all(|rmse| rmse.parse::<f64>().unwrap() > 0.0));
    assert!(column(&sweep, "guide_rmse").iter().all(|rmse| rmse.parse::<f64>().unwrap() > 0.0));

    let compared =
        succeeds(&folder, "compare --reference truth.tif --ratio 4 --snr 20,40 --noise-seed 0,1 --method guide,glp");
    let psnr: Vec<f64> = column(&compared, "PSNR").iter().map(|psnr| psnr.parse().unwrap()).collect();
    assert!(psnr.len() == 8 && psnr[0] > psnr[1] && psnr[0] != psnr[2] && psnr[4] > psnr[0] + 3.0, "{compared}");
    succeeds(&folder, &format!("compare {PAIR} --method cubic,guide -o reduced.md"));
    assert!(std::fs::read_to_string(folder.path().join("reduced.md")).unwrap().contains("| guide | **"));

    let too_small = succeeds(&folder, "compare --reference truth.tif --ratio 12 --method cubic,mhf-net");
    assert_eq!(column(&too_small, "method"), ["cubic"]);

    let classes = succeeds(
        &folder,
        &format!("classes {PAIR} --reference truth.tif --clusters 3 --spectra spectra.csv --library means.sli"),
    );
    assert_eq!(
        column(&classes, "pixels").iter().map(|pixels| pixels.parse::<usize>().unwrap()).sum::<usize>(),
        80 * 64
    );
    assert_eq!(std::fs::read_to_string(folder.path().join("spectra.csv")).unwrap().lines().count(), 1 + 3 * 3 * 50);
    assert_eq!(std::fs::metadata(folder.path().join("means.sli")).unwrap().len(), 3 * 3 * 50 * 4);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_leaves_nothing_behind() {
    let folder = pair();
    let line = format!("fuse {PAIR} -o fused.tif --method nctrf --rank 3,40,3 --iterations 1000000 --tolerance 0");
    let mut child =
        Command::new(env!("CARGO_BIN_EXE_ringfuse")).args(line.split(' ')).current_dir(folder.path()).spawn().unwrap();
    let entries = || std::fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    let is_staging = |path: &std::path::PathBuf| std::fs::read_dir(path).is_ok_and(|files| files.count() > 0);
    while !entries().iter().any(is_staging) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    assert_eq!((child.wait().unwrap().code(), entries().len()), (Some(130), 4));
}

#[test]
fn threads_may_come_before_the_subcommand_and_nodata_may_be_negative() {
    let folder = tempfile::tempdir().unwrap();
    let cube = ringfuse::Cube::new(ringfuse::ndarray::array![[[-1.0, 2.0]]]);
    ringfuse::write(folder.path().join("c.tif"), &cube, false).unwrap();
    assert!(json(&folder, "--threads 1 info c.tif --pixel 0,0 --nodata -1")["spectrum"][0].is_null());
}

#[cfg(target_os = "linux")]
fn in_shell(folder: &TempDir, script: &str) -> Output {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_ringfuse")]).current_dir(folder.path()).output().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_hang_up_ends_a_run_unless_it_is_ignored() {
    // The run waits on the pipe for its wavelengths, so the signal is sure to find it started and not finished.
    let folder = tempfile::tempdir().unwrap();
    let cube = ringfuse::Cube::new(ringfuse::ndarray::Array3::ones((2, 1, 1)));
    ringfuse::write(folder.path().join("c.tif"), &cube, false).unwrap();
    for (start, then, code) in
        [("nohup", "sleep 0.2; echo 450 550 >&3; exec 3>&-;", 0), ("env --default-signal=HUP", "", 130)]
    {
        let run = format!(
            "rm -f w; mkfifo w; {start} $0 info c.tif --wavelengths w & exec 3>w; kill -HUP $!; {then} wait $!"
        );
        assert_eq!(in_shell(&folder, &run).status.code(), Some(code), "{start}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_cube_too_large_for_ulimit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let made = in_shell(&folder, "gdal_create -outsize 20000 20000 -bands 2 -co TILED=YES -co SPARSE_OK=YES c.tif");
    assert!(made.status.success());
    for line in ["score --fused c.tif", "simulate --hsi h.tif --msi m.tif"] {
        let output =
            in_shell(&folder, &format!("ulimit -v 3000000; $0 {line} --reference c.tif --ratio 4 --threads 1"));
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && said.contains("of memory"), "{line}: {said}");
    }
}

#[test]
fn fuse_writes_how_far_to_trust_it_tile_by_tile_and_says_where_the_hsi_lies() {
    let folder = pair();
    let read = |name: &str| ringfuse::read(folder.path().join(name)).unwrap().into_values();
    let mut msi = read("msi.tif");
    msi.slice_mut(s![.., 3..6, 40..45]).fill(f32::NAN);
    ringfuse::write(folder.path().join("holed.tif"), &ringfuse::Cube::new(msi), false).unwrap();
    let data = "fuse --hsi hsi.img --msi holed.tif";
    let report =
        json(&folder, &format!("{data} -o fused.tif --tile 40 --uncertainty error.img --quality flags.tif --check"));
    assert!(
        report["tiles"] == 4 && report["registration"]["explained"].as_f64().unwrap() > 0.8,
        "{}",
        report["registration"]
    );
    assert!(report["check"]["gain_db"].as_f64().unwrap() > 0.0 && report["check"]["interpolation"]["psnr"].is_f64());
    assert!(report["check"]["verdict"].as_str().unwrap().contains("over interpolation"));

    let (fused, errors, flags) = (read("fused.tif"), read("error.img"), read("flags.tif"));
    assert_eq!((errors.dim(), flags.dim().0), (fused.dim(), 1));
    for ((band, row, col), value) in fused.indexed_iter() {
        assert_eq!((errors[[band, row, col]] > 0.0, flags[[0, row, col]] >= 8.0), (!value.is_nan(), value.is_nan()));
    }
    assert!(fused[[0, 4, 42]].is_nan());
    fails(&folder, &format!("{data} -o twice.img --quality twice.dat"), 1, "two outputs");
    fails(&folder, &format!("{data} -o x.tif --uncertainty holed.tif --overwrite"), 1, "holed.tif");
    fails(&folder, &format!("{data} -o x.tif --tie-points missing.csv"), 1, "missing.csv");
    fails(&folder, &format!("{data} -o x.tif --conflicts both"), 2, "hsi, msi or nodata");
}

#[test]
fn a_ring_of_format_2_on_a_rotated_hsi_holds_the_cube_that_was_written_with_it() {
    let read = |name: &str| ringfuse::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/v2").join(name));
    let [ring, cube] = ["mesh.ring", "mesh.tif"].map(|name| read(name).unwrap().into_values());
    assert_eq!(ring.dim(), cube.dim());
    assert!(ring.iter().zip(&cube).all(|(a, b)| (a - b).abs() < 1e-5 || (a.is_nan() && b.is_nan())));
}

#[test]
fn a_kernel_and_an_edge_rule_can_be_given_or_found_and_steps_switched_off() {
    let folder = pair();
    let smear = |row: i32| Vec::from_iter((0..8).map(|col: i32| (3 - (row - col).abs()).max(0).to_string())).join(",");
    std::fs::write(folder.path().join("smear.csv"), Vec::from_iter((0..8).map(smear)).join("\n")).unwrap();
    std::fs::write(folder.path().join("slope.csv"), "1,-1\n1,-1\n").unwrap();
    let sensor = "--psf smear.csv --edges wrap";
    succeeds(&folder, &format!("simulate --reference truth.tif --ratio 4 --snr 45 {sensor} --hsi h.tif --msi m.tif"));
    let fuse = "fuse --hsi h.tif --msi m.tif -o f.tif --overwrite";
    let run = |flags: &str| {
        let report = json(&folder, &format!("{fuse} {flags}"));
        let psnr = json(&folder, "score --reference truth.tif --fused f.tif --ratio 4")["psnr"].as_f64().unwrap();
        let has_kernel = report["steps"].as_array().unwrap().iter().any(|action| action["step"] == "kernel");
        (psnr, has_kernel, report["sensors"]["edges"].clone())
    };
    let (given, found, plain) = (run(sensor), run(""), run("--without kernel,edges"));
    assert_eq!((given.1, found.1, plain.1), (false, true, false));
    assert_eq!(found.2, "wrap");
    assert!(found.0 > given.0 - 1.0 && plain.0 < found.0 - 1.0, "{given:?} {found:?} {plain:?}");
    fails(&folder, &format!("{fuse} --psf slope.csv"), 1, "slope.csv");
    fails(&folder, &format!("{fuse} --without magic"), 2, "possible values: stripes");
}
