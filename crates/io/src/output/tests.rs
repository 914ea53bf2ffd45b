use super::Destination;
use crate::read;
use ndarray::Array3;
use ringfuse_core::cube::Raster;
use ringfuse_core::{Band, Cube, Error, Window, updated};
use std::path::Path;

fn cube() -> Cube {
    Cube::new(Array3::from_shape_fn((3, 5, 7), |(band, row, col)| (100 * band + 10 * row + col) as f32))
}

fn listing(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> =
        folder.read_dir().unwrap().map(|entry| crate::file_name(&entry.unwrap().path())).collect();
    names.sort();
    names
}

#[test]
fn windows_make_up_the_cube_and_nothing_shows_until_the_end() {
    for name in ["c.tif", "c.img"] {
        let (folder, cube) = (tempfile::tempdir().unwrap(), cube());
        let (path, mut header) = (folder.path().join(name), cube.header().clone());
        header.description = Some("ringfuse fuse --rank 4,200,4 --hsi \"é & <a>.tif\"".into());
        let mut writer = Destination::cube(&path, &[], false).unwrap().create(&header).unwrap();
        for (rows, cols) in [(0..2, 0..3), (0..2, 3..7), (2..5, 0..7)] {
            let window = Window::from_ranges(rows, cols);
            writer.write(window, cube.read(window).unwrap().view()).unwrap();
        }
        let [staging] = &listing(folder.path())[..] else { panic!("one hidden folder is expected") };
        assert!(read(folder.path().join(staging).join("data")).is_err());
        writer.finish().unwrap();
        let back = read(&path).unwrap();
        assert_eq!((back.values(), &back.header().description), (cube.values(), &header.description));
    }
}

#[test]
fn a_stopped_or_incomplete_write_keeps_the_old_file_and_leaves_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c.tif");
    std::fs::write(&path, "old").unwrap();
    let destination = Destination::cube(&path, &[], true).unwrap();
    assert!(matches!(destination.write_raster(&cube(), &mut |_| false), Err(Error::Stopped)));
    assert!(destination.create(cube().header()).unwrap().finish().is_err());
    assert_eq!((listing(folder.path()), std::fs::read(&path).unwrap()), (vec!["c.tif".into()], b"old".to_vec()));
}

#[test]
fn a_killed_runs_leftovers_are_removed_but_a_live_runs_are_not() {
    let folder = tempfile::tempdir().unwrap();
    let lock = |name: &str| {
        std::fs::create_dir(folder.path().join(name)).unwrap();
        std::fs::File::create(folder.path().join(name).join("lock")).unwrap()
    };
    let (_killed, live) = (lock(".ringfuse-partial-killed"), lock(".ringfuse-partial-live"));
    live.lock().unwrap();
    Destination::file(&folder.path().join("t.csv"), &[], false).unwrap().write_bytes(b"1").unwrap();
    assert_eq!(listing(folder.path()), [".ringfuse-partial-live", "t.csv"]);
}

#[test]
fn a_name_taken_during_the_work_is_not_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    let destination = Destination::file(&path, &[], false).unwrap();
    std::fs::write(&path, "theirs").unwrap();
    assert!(matches!(destination.write_bytes(b"ours"), Err(Error::Exists { .. })));
}

#[test]
fn a_cube_too_large_for_the_disk_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let huge = ringfuse_core::cube::Header::new("c", 900_000, 900_000, vec![Band::default(); 9000]);
    let refusal = Destination::cube(&folder.path().join("c.tif"), &[], false).unwrap().check_space(&huge);
    assert!(refusal.unwrap_err().to_string().contains("the disk has"));
}

#[test]
fn a_library_keeps_one_name_for_each_spectrum() {
    let folder = tempfile::tempdir().unwrap();
    let bands = [450.5, 550.0].map(|nm| updated!(Band { wavelength_nm: Some(nm), ..Band::default() }));
    let spectra = [("corn, {wet}".into(), vec![1.0, 2.0]), ("=soy".into(), vec![3.0, 4.0])];
    Destination::library(&folder.path().join("c.sli"), &[], false).unwrap().write_library(&bands, &spectra).unwrap();
    let fields = crate::fields::Fields::parse(&std::fs::read_to_string(folder.path().join("c.hdr")).unwrap()).unwrap();
    assert_eq!(fields.names("spectra names").unwrap(), ["corn; (wet)", "=soy"]);
    assert_eq!((fields.count("samples"), fields.numbers("wavelength")), (Ok(Some(2)), Ok(Some(vec![450.5, 550.0]))));
    assert_eq!(
        std::fs::read(folder.path().join("c.sli")).unwrap(),
        bytemuck::cast_slice::<f32, u8>(&[1.0, 2.0, 3.0, 4.0])
    );
}

#[test]
fn of_writers_that_race_for_a_name_exactly_one_succeeds() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c.img");
    let cubes = [cube(), Cube::new(Array3::ones((1, 2, 2)))];
    // Both have passed every check before either finishes.
    let writers = cubes.each_ref().map(|cube| {
        let mut writer = Destination::cube(&path, &[], false).unwrap().create(cube.header()).unwrap();
        writer.write(cube.header().whole(), cube.values()).unwrap();
        writer
    });
    let outcomes = writers.map(super::CubeWriter::finish);
    assert!(matches!(outcomes, [Ok(()), Err(Error::Exists { .. })]));
    assert_eq!((read(&path).unwrap().values(), listing(folder.path()).len()), (cubes[0].values(), 2));
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    std::fs::write(&path, "old").unwrap();
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o660)).unwrap();
    Destination::file(&path, &[], true).unwrap().write_bytes(b"new").unwrap();
    assert_eq!(
        (path.metadata().unwrap().permissions().mode() & 0o777, std::fs::read(&path).unwrap()),
        (0o660, b"new".into())
    );
}

#[test]
fn another_nodes_unfinished_output_is_left_until_it_is_long_idle() {
    let folder = tempfile::tempdir().unwrap();
    for (name, days) in [(".ringfuse-partial-busy", 1), (".ringfuse-partial-idle", 30)] {
        let lock = folder.path().join(name).join("lock");
        std::fs::create_dir(folder.path().join(name)).and_then(|()| std::fs::write(&lock, "another node")).unwrap();
        let written = std::time::SystemTime::now() - std::time::Duration::from_secs(days * 86_400);
        std::fs::File::options().write(true).open(lock).unwrap().set_modified(written).unwrap();
    }
    Destination::file(&folder.path().join("t.csv"), &[], false).unwrap().write_bytes(b"1").unwrap();
    assert_eq!(listing(folder.path()), [".ringfuse-partial-busy", "t.csv"]);
}
