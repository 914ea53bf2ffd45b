//! What a result keeps of its inputs' places, and what ENVI cannot keep.

use super::pairs::{fuse, pair};
use super::scene::*;
use gdal::Metadata;
use ringfuse::{Cube, Georef};

/// Where GDAL puts a place in the image, as longitude and latitude.
fn on_map(folder: &Folder, name: &str, method: &str, [col, row]: [usize; 2]) -> Vec<f64> {
    let places = std::fs::File::open(folder.put("places.txt", format!("{col} {row}\n"))).unwrap();
    let mut tool = std::process::Command::new("gdaltransform");
    let output = tool.args(method.split(' ')).arg(folder.path(name)).stdin(places).output().unwrap();
    String::from_utf8_lossy(&output.stdout).split_whitespace().take(2).map(|word| word.parse().unwrap()).collect()
}

#[test]
fn rpcs_and_control_points_follow_the_window_into_every_output() {
    let folder = Folder::new();
    let mut msi = pair(&folder);
    let term = |at: usize, value: i32| {
        Vec::from_iter((0..20).map(|own| if own == at { value } else { 0 }.to_string())).join(" ")
    };
    let polynomials =
        [("LINE_NUM", term(2, -1)), ("LINE_DEN", term(0, 1)), ("SAMP_NUM", term(1, 1)), ("SAMP_DEN", term(0, 1))];
    polynomials.iter().for_each(|(key, terms)| msi.set_metadata_item(&format!("{key}_COEFF"), terms, "RPC").unwrap());
    for (key, offset, scale) in
        [("LINE", 15.0, 16.0), ("SAMP", 17.0, 18.0), ("LAT", 38.9, 0.01), ("LONG", -77.0, 0.02), ("HEIGHT", 0.0, 500.0)]
    {
        msi.set_metadata_item(&format!("{key}_OFF"), &offset.to_string(), "RPC").unwrap();
        msi.set_metadata_item(&format!("{key}_SCALE"), &scale.to_string(), "RPC").unwrap();
    }
    drop(msi);
    folder.gdal(
        "gdal_translate",
        "-a_srs EPSG:4326 -gcp 0 0 13 53 -gcp 32 0 14 53.1 -gcp 0 32 13.2 52 msi.tif points.tif",
    );
    for (msi, method) in [("msi.tif", "-rpc"), ("points.tif", "-order 1")] {
        let wanted = on_map(&folder, msi, method, [9, 14]);
        for output in ["f.tif", "f.img", "z.tif --compress", "f.ring"] {
            fuse(&folder, &format!("--msi {msi} --window 4,8,20,16 -o {output}")).unwrap();
        }
        for (from, to) in [("f.ring", "r.tif"), ("f.img", "e.tif")] {
            ringfuse::write(folder.path(to), &ringfuse::read(folder.path(from)).unwrap(), true).unwrap();
        }
        for name in ["f.tif", "f.img", "z.tif", "r.tif", "e.tif"] {
            let got = on_map(&folder, name, method, [5, 6]);
            assert!((got[0] - wanted[0]).hypot(got[1] - wanted[1]) < 1e-9, "{name} of {msi}: {got:?}, not {wanted:?}");
        }
    }
}

#[test]
fn a_coordinate_system_is_kept_or_the_format_is_refused() {
    for (definition, mark, fits_envi) in [
        ("+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +R=6371229", "+o_lat_p=39.25", false),
        ("+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80", "+sweep=x", false),
        ("+proj=geos +h=35785831 +ellps=GRS80", "+proj=geos", true),
        ("EPSG:27700", "+proj=tmerc", true),
        ("EPSG:3035", "+proj=laea", true),
        ("EPSG:3857", "+proj=merc", true),
        ("EPSG:26918+6360", "+zone=18", true),
    ] {
        let cube =
            Cube::new(values()).with_georef(Georef::new([1.0, 0.5, 0.0, 9.0, 0.0, -0.5], Some(wkt_of(definition))));
        let folder = Folder::new();
        for name in ["c.tif", "d.img"] {
            let written = ringfuse::write(folder.path(name), &cube, false);
            if name == "d.img" && !fits_envi {
                assert_refused(written, "cannot hold this coordinate system");
            } else {
                written.expect(definition);
                assert!(folder.gdal("gdalsrsinfo", &format!("-o proj4 {name}")).contains(mark), "{name}: {definition}");
            }
        }
    }
}

fn wkt_of(definition: &str) -> String {
    let output = std::process::Command::new("gdalsrsinfo").args(["-o", "wkt2", "--single-line", definition]).output();
    String::from_utf8(output.unwrap().stdout).unwrap().trim().into()
}
