//! What a result keeps of its inputs' places, and what ENVI cannot keep.

use super::scene::*;
use gdal::Metadata;
use ndarray::Array3;
use ringfuse::{Cube, Georef};

/// Saves a pair at ratio 2, and leaves the MSI open to be placed.
fn pair(folder: &Folder) -> gdal::Dataset {
    let ground =
        |band: usize, row: f32, col: f32| 2.0 + band as f32 + (0.3 * row).sin() * (0.2 * col + band as f32 / 9.0).cos();
    let coarse = |(band, row, col): (usize, usize, usize)| ground(band, 2.0 * row as f32 + 0.5, 2.0 * col as f32 + 0.5);
    folder.tiff("hsi.tif", &Array3::from_shape_fn((6, 16, 16), coarse), &[]);
    folder.tiff(
        "msi.tif",
        &Array3::from_shape_fn((2, 32, 32), |(band, row, col)| ground(3 * band + 1, row as f32, col as f32)),
        &[],
    )
}

/// Gives what the program says of a failure.
fn fuse(folder: &Folder, line: &str) -> Result<(), String> {
    let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
    program.args("fuse --hsi hsi.tif --method cubic --psf box --force --overwrite".split(' ').chain(line.split(' ')));
    let output = program.current_dir(folder.path("")).output().unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8_lossy(&output.stderr).into_owned())
}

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

#[test]
fn what_cannot_be_converted_is_not_said_to_lie_apart() {
    let folder = Folder::new();
    drop(pair(&folder));
    folder.gdal("gdal_translate", "-a_srs EPSG:32633 -a_ullr 500000 5800000 500320 5799680 hsi.tif placed.tif");
    std::fs::rename(folder.path("placed.tif"), folder.path("hsi.tif")).unwrap();
    folder.put("mars.prj", r#"GEOGCS["Mars",DATUM["Mars",SPHEROID["Mars",3396190,169.9]],PRIMEM["Zero",0],UNIT["degree",0.0174532925199433]]"#);
    folder.put("bench.prj", r#"LOCAL_CS["Bench",UNIT["metre",1]]"#);
    for crs in ["mars.prj", "bench.prj"] {
        folder.gdal("gdal_translate", &format!("-a_srs {crs} -a_ullr 1 2 2 1 msi.tif other.tif"));
        let message = fuse(&folder, "--msi other.tif -o f.tif").unwrap_err();
        assert!(message.contains("cannot be converted") && !message.contains("overlap"), "{message}");
    }
}

#[test]
fn namesakes_that_are_no_data_do_not_hold_an_envi_header() {
    let folder = Folder::new();
    drop(pair(&folder));
    folder.put("k.notes", "fused on Monday");
    ["k.img", "k.ring", "k.img"]
        .into_iter()
        .for_each(|name| fuse(&folder, &format!("--msi msi.tif -o {name}")).unwrap());
    assert!(fuse(&folder, "--msi msi.tif -o k.dat").unwrap_err().contains("is the header of k.img"));
}

#[test]
fn a_window_past_every_limit_is_cut_to_the_scene() {
    let folder = Folder::new();
    drop(pair(&folder));
    fuse(&folder, &format!("--msi msi.tif -o f.tif --window 2,0,{0},{0}", usize::MAX)).unwrap();
    assert_eq!(ringfuse::read(folder.path("f.tif")).unwrap().values().dim(), (6, 32, 30));
    assert!(
        fuse(&folder, &format!("--msi msi.tif -o f.tif --window {0},{0},9,9", usize::MAX))
            .unwrap_err()
            .contains("lies outside")
    );
}

#[test]
fn a_response_in_a_matlab_file_is_the_one_in_a_table() {
    let folder = Folder::new();
    drop(pair(&folder));
    std::fs::copy(fixture("response.mat"), folder.path("r.mat")).unwrap();
    folder.put("r.csv", format!("{0},{0},{0},0,0,0\n0,0,0,{0},{0},{0}\n", 1.0 / 3.0));
    let simulated = |response: &str| {
        let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
        program.args("simulate hsi.tif --ratio 2 --hsi h.tif --msi m.tif --overwrite --srf".split(' ')).arg(response);
        assert!(program.current_dir(folder.path("")).status().unwrap().success());
        ringfuse::read(folder.path("m.tif")).unwrap().into_values()
    };
    assert_eq!(simulated("r.mat"), simulated("r.csv"));
}

#[test]
fn a_damaged_hdf5_file_gives_one_line() {
    let (folder, mut bytes) = (Folder::new(), std::fs::read(fixture("groups.h5")).unwrap());
    bytes[90..1500].fill(0xff);
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"))
        .arg("info")
        .arg(folder.put("c.h5", bytes))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(said.lines().count() == 1 && said.contains("c.h5"), "{said}");
}
