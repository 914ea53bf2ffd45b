//! Inputs and limits that must not end in a crash or a misleading message.

use super::pairs::{fuse, pair};
use super::scene::*;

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

#[cfg(target_os = "linux")]
#[test]
fn many_threads_fit_under_a_limit_on_address_space() {
    let (folder, line) =
        (Folder::new(), "ulimit -v 6291456 && exec \"$0\" fuse --sample --window 0,0,64,64 --threads 256 -o f.tif");
    let mut shell = std::process::Command::new("sh");
    let output =
        shell.args(["-c", line, env!("CARGO_BIN_EXE_ringfuse")]).current_dir(folder.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
