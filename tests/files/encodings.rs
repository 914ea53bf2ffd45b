//! Compressed, tiled and int16 outputs, as GDAL's tools see them.

use super::scene::*;
use gdal::Metadata;
use ndarray::Array3;
use ringfuse::read;
use serde_json::{Value, json};

/// Has `simulate` copy `c.tif` to `name`.
fn copy(folder: &Folder, name: &str, flags: &str) -> std::process::Output {
    let line =
        format!("simulate --reference c.tif --ratio 2 --hsi h.tif --msi m.tif --overwrite --truth {name} {flags}");
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
    command.args(line.split_whitespace()).current_dir(folder.path("")).output().unwrap()
}

fn scene() -> (Folder, Array3<f32>) {
    let mut values =
        Array3::from_shape_fn((3, 300, 600), |(band, row, col)| (band * band * 600 * row + col) as f32 / 8.0);
    values[[1, 7, 9]] = f32::NAN;
    let folder = Folder::new();
    let mut file = folder.tiff("c.tif", &values, &[]);
    file.set_geo_transform(&GRID).and(file.set_metadata_item("start_time", "2022-07-24T10:45:26", "")).unwrap();
    drop(file);
    let band = |number| format!("<PAMRasterBand band=\"{number}\"><UnitType>W/m2</UnitType></PAMRasterBand>");
    folder.put("c.tif.aux.xml", format!("<PAMDataset>{}</PAMDataset>", [1, 2, 3].map(band).concat()));
    (folder, values)
}

#[test]
fn compression_and_overviews_lose_nothing() {
    let (folder, values) = scene();
    assert!(copy(&folder, "t.tif", "--compress --overviews").status.success());
    assert_eq!(read(folder.path("t.tif")).unwrap().values().mapv(f32::to_bits), values.mapv(f32::to_bits));
    let report: Value = serde_json::from_str(&folder.gdal("gdalinfo", "-json t.tif")).unwrap();
    let band = &report["bands"][2];
    assert_eq!((&band["block"], &band["unit"]), (&json!([256, 256]), &json!("W/m2")));
    assert_eq!(band["overviews"], json!([{"size": [300, 150]}, {"size": [150, 75]}]));
    assert_eq!(
        (&report["metadata"]["IMAGE_STRUCTURE"]["COMPRESSION"], &report["geoTransform"]),
        (&json!("DEFLATE"), &json!(GRID))
    );
    // The mean of the first two columns.
    assert_eq!(folder.gdal("gdallocationinfo", "-valonly -b 1 -overview 1 t.tif 0 0").trim(), "0.0625");
}

#[test]
fn int16_is_within_a_step_once_gdal_unscales_it_and_keeps_units_and_dates() {
    let (folder, values) = scene();
    for name in ["t.tif", "u.img"] {
        assert!(copy(&folder, name, "--int16").status.success());
        assert!(folder.gdal("gdalinfo", name).contains("Type=Int16"));
        folder.gdal("gdal_translate", &format!("-unscale -ot Float32 {name} back.tif"));
        for cube in [name, "back.tif"].map(|name| read(folder.path(name)).unwrap()) {
            assert_eq!(holes(&cube), [(1, 7, 9)], "{name}");
            for (got, wanted) in cube.values().outer_iter().zip(values.outer_iter()) {
                let step = wanted[[299, 599]] / 64_000.0;
                assert!((&got - &wanted).fold(0.0, |most, error| error.abs().max(most)) <= 1.01 * step, "{name}");
            }
        }
        let report = info(&folder.path(name));
        assert_eq!((&report["unit"], &report["acquired"]), (&json!("W/m2"), &json!("2022-07-24T10:45:26")), "{name}");
    }
    assert!(String::from_utf8_lossy(&copy(&folder, "v.img", "--compress").stderr).contains("write a .tif"));
}
