//! Swaths and control points.

use super::scene::*;
use serde_json::{Value, json};

#[track_caller]
fn assert_near(got: &Value, wanted: [f64; 4]) {
    let is_near = wanted.iter().enumerate().all(|(at, wanted)| (got[at].as_f64().unwrap() - wanted).abs() < 1e-8);
    assert!(is_near, "{got} is not {wanted:?}");
}

#[test]
fn arrays_of_longitude_and_latitude_place_each_pixel() {
    for name in ["emit.nc", "cf_swath.nc", "prisma_l1.he5"] {
        let report = info(&fixture(name));
        let place = &report["geolocation"];
        assert_eq!((&place["kind"], &place["points"]), (&json!("pixels"), &json!(34)), "{name}");
        assert_eq!((&report["crs"], &report["spectrum"][2]), (&json!("WGS 84 (EPSG:4326)"), &json!(215.0)), "{name}");
        assert_near(&place["first"], [1.5, 0.5, 13.001, 52.0]);
        assert_near(&place["bounds"], [13.0001, 51.996, 13.0064, 52.0]);
    }
}

/// A pixel-interleaved location file with `position(column, row)` for each pixel but the first.
fn put_location(folder: &Folder, name: &str, more: &str, position: fn(f64, f64) -> [f64; 2]) {
    let pixel = |at: u8| if at == 0 { [-9999.0; 2] } else { position((at % 7).into(), (at / 7).into()) };
    folder.put(name, (0..35).flat_map(pixel).flat_map(f64::to_le_bytes).collect::<Vec<u8>>());
    let layout = "ENVI\nsamples = 7\nlines = 5\nbands = 2\ndata type = 5\ninterleave = bip\nbyte order = 0\n";
    folder.put(&format!("{name}.hdr"), format!("{layout}{more}"));
}

#[test]
fn a_location_file_places_its_own_scene_and_is_never_replaced() {
    let folder = Folder::new();
    let cube = folder.put_envi("ang2014t19_rdn_v1c_img", "");
    put_location(&folder, "ang2014t20_rdn_v1c_loc", "", |col, row| [col + 1.0, row]);
    assert!(info(&cube)["geolocation"].is_null());

    let zone = "description = {IGM (easting, northing)\nUTM zone 12 South}";
    put_location(&folder, "ang2014t19_rdn_v1c_igm", zone, |col, row| [5e5 + 0.01 * col, 7e6 - 0.01 * row]);
    assert_eq!(info(&cube)["crs"], "WGS 84 / UTM zone 12S (EPSG:32712)");
    assert_near(&info(&cube)["geolocation"]["first"], [1.5, 0.5, 500_000.01, 7e6]);

    put_location(&folder, "ang2014t19_rdn_v1c_LOC", "band names = {Latitude, Longitude}", |col, row| {
        [40.0 - row, 250.0 + col]
    });
    assert_near(&info(&cube)["geolocation"]["bounds"], [250.0, 36.0, 256.0, 40.0]);
    let read = ringfuse::read(&cube).unwrap();
    assert_refused(ringfuse::write(folder.path("ang2014t19_rdn_v1c_LOC.hdr"), &read, true), "is an input");
}

#[test]
fn control_points_are_read_from_geotiff_and_envi() {
    let folder = Folder::new();
    folder.tiff("plain.tif", &values(), &[]);
    let points = "-gcp 1 0 500030 5800000 -gcp 7 0 500210 5800000 -gcp 0 5 500000 5799850";
    folder.gdal("gdal_translate", &format!("-a_srs EPSG:32633 {points} plain.tif c.tif"));
    let report = info(&folder.path("c.tif"));
    assert_eq!((&report["geolocation"]["points"], report["crs"].to_string().contains("32633")), (&json!(3), true));
    assert_near(&report["geolocation"]["first"], [1.0, 0.0, 500_030.0, 5_800_000.0]);

    let report =
        info(&folder.put_envi("c.img", "geo points = {1.5, 1.5, 52, 13,\n7.5, 1.5, 52, 14,\n1.5, 5.5, 51, 13}"));
    assert_near(&report["geolocation"]["first"], [0.5, 0.5, 13.0, 52.0]);
    let in_line = info(&folder.put_envi("c.img", "geo points = {1, 1, 52, 13, 2, 2, 53, 14, 3, 3, 54, 15}"));
    assert!(in_line["geolocation"].is_null() && in_line["warnings"].to_string().contains("not in line"));
}
