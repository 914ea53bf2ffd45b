//! `derive`, `classify` and `scatter` through the binary, and the same through the library.

use ringfuse::materials::{Classifier, Image};
use ringfuse::ndarray::{Array3, Axis, s};
use ringfuse::{Cube, Georef, Input};
use serde_json::Value;
use std::process::Command;
use tempfile::TempDir;

const PLACE: [f64; 6] = [500_000.0, 10.0, 0.0, 4_000_000.0, 0.0, -10.0];

/// Whether it worked, its standard output and its standard error. Arguments are parted by `|`.
fn ringfuse(folder: &TempDir, line: &str) -> (bool, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ringfuse"));
    let output = command.args(line.split('|')).current_dir(folder.path()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

#[track_caller]
fn made(folder: &TempDir, line: &str, name: &str) -> (Cube, String) {
    let (worked, printed, said) = ringfuse(folder, &format!("{line}|-o|{name}"));
    assert!(worked, "{line}: {said}");
    (ringfuse::read(folder.path().join(name)).unwrap(), printed)
}

/// `cube.tif`, with grass on the left and soil on the right; `labels.tif`, with plots numbered 7 and 40; and
/// `library.csv`, in per cent.
fn fields() -> TempDir {
    let (folder, spectra) = (tempfile::tempdir().unwrap(), [[0.05, 0.04, 0.5, 0.3], [0.15, 0.25, 0.3, 0.4]]);
    let noise = |index: usize| (index * 7919 % 101) as f32 * 1e-5;
    let values =
        Array3::from_shape_fn((4, 30, 20), |(b, row, col)| spectra[col / 10][b] + noise(b * 600 + row * 20 + col));
    let cube = Cube::new(values).with_wavelengths_nm(&[550.0, 670.0, 800.0, 1600.0]).unwrap();
    let plots = Array3::from_shape_fn((1, 30, 20), |(_, row, col)| [7.0, 40.0][col / 10] * f32::from(row % 6 < 2));
    for (name, cube) in [("cube.tif", cube), ("labels.tif", Cube::new(plots))] {
        ringfuse::write(folder.path().join(name), &cube.with_georef(Georef::new(PLACE, None)), false).unwrap();
    }
    std::fs::write(folder.path().join("library.csv"), "nm,grass,soil\n550,5,15\n670,4,25\n800,50,30\n1600,30,40\n")
        .unwrap();
    folder
}

#[test]
fn layers_keep_their_place_and_their_names() {
    let folder = fields();
    let (index, printed) = made(&folder, "derive|cube.tif|--expression|NDVI|--expression|-b1", "index.img");
    assert!((index.values()[[0, 0, 0]] - 0.46 / 0.54).abs() < 0.01 && (index.values()[[1, 0, 19]] + 0.15).abs() < 0.01);
    assert!(index.georef().unwrap().map_from_pixel == PLACE && printed.contains("r670 is band 2"));
    assert_eq!(index.bands()[0].name.as_deref(), Some("NDVI"));
    for (number, source) in ["--unmix|library.csv", "--unmix-classes|labels.tif", "--unmix-found|2"].iter().enumerate()
    {
        let shares = made(&folder, &format!("derive|cube.tif|{source}"), &format!("{number}.tif")).0.into_values();
        assert!((shares[[0, 5, 3]] - shares[[0, 5, 15]]).abs() > 0.98 && shares[[2, 5, 3]] < 0.002, "{source}");
    }
    let image = Image::open(&Input::new(folder.path().join("cube.tif"))).unwrap();
    assert_eq!(
        made(&folder, "derive|cube.tif|--mnf|2", "mnf.tif").0.values(),
        image.mnf(2).unwrap().cube().unwrap().values()
    );
    assert!(image.pca(1).unwrap().save(folder.path().join("cube.tif"), true).is_err(), "an input is never replaced");
}

#[test]
fn a_map_keeps_the_numbers_of_its_labels() {
    let folder = fields();
    for (name, flags) in [("map.tif", "--confusion|a.csv|--separability|b.csv"), ("map.img", "--classifier|forest")] {
        let (map, printed) = made(&folder, &format!("classify|cube.tif|--labels|labels.tif|--json|{flags}"), name);
        assert!(map.values().indexed_iter().all(|((_, _, col), &number)| number == [7.0, 40.0][col / 10]), "{name}");
        let report: Value = serde_json::from_str(&printed).unwrap();
        assert!(report["accuracy"] == 1.0 && report["classes"][1]["number"] == 40 && report["confusion"][0][0] == 100);
        assert_eq!(map.georef().unwrap().map_from_pixel, PLACE);
    }
    assert!(std::fs::read_to_string(folder.path().join("b.csv")).unwrap().contains("Class 7,Class 40,2,"));
    let (map, printed) = made(&folder, "classify|cube.tif|--library|library.csv", "angles.tif");
    assert!(map.values().slice(s![0, 0, 9..11]).to_vec() == [1.0, 2.0] && printed.contains("2  soil"));

    let image = Image::open(&Input::new(folder.path().join("cube.tif"))).unwrap();
    let labels = image.read_classes(&Input::new(folder.path().join("labels.tif"))).unwrap();
    image.classify(&labels, Classifier::Angle).unwrap().save(folder.path().join("own.tif"), false).unwrap();
    assert_eq!(ringfuse::read_labels(&Input::new(folder.path().join("own.tif"))).unwrap().numbers, [7, 40]);
}

#[test]
fn a_lasso_becomes_a_class_map() {
    let (map, printed) = made(&fields(), "scatter|cube.tif|-x|r670|-y|NDVI|--lasso|-1,0.5 1,0.5 0,2", "grass.tif");
    assert_eq!(map.values().index_axis(Axis(0), 0).row(0).iter().filter(|&&number| number == 1.0).count(), 10);
    assert_eq!(printed, "the lasso holds 300 pixels\n");
}

#[test]
fn bad_input_is_named_and_leaves_no_file() {
    let folder = fields();
    for (line, cause) in [
        ("derive|cube.tif|--expression|r2200 / r800", "2200 nm"),
        ("derive|cube.tif|--expression|b1 +* b2", "before '* b2'"),
        ("derive|cube.tif|--pca|9", "4 usable bands"),
        ("derive|cube.tif|--pca|2|--memory|100b", "memory"),
        ("derive|cube.tif|--unmix|library.csv|--only|clay", "named 'clay'"),
        ("classify|cube.tif|--labels|cube.tif", "a class map has one"),
    ] {
        let (worked, _, said) = ringfuse(&folder, &format!("{line}|-o|out.tif"));
        assert!(!worked && said.contains(cause) && !folder.path().join("out.tif").exists(), "{line}: {said}");
    }
}

#[test]
fn the_table_of_what_fusion_gained_ends_in_a_sentence() {
    let (worked, printed, said) =
        ringfuse(&fields(), "classes|--sample|--method|cubic|--window|0,0,64,64|--did-fusion-help");
    let rows: Vec<&str> = printed.lines().collect();
    assert!(worked && rows.len() == 6 && rows[5].contains("Fusion "), "{printed}{said}");
    // The method is the interpolation itself, so those two rows must agree.
    assert_eq!(rows[1].strip_prefix("\"HSI, interpolated\""), rows[4].strip_prefix("Fused"));
}
