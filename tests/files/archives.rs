//! Downloads that are still packed. The archives are laid out here byte by byte.

use super::scene::*;
use flate2::{Compression, write::GzEncoder};
use ndarray::s;
use ringfuse::{Error, Input, read};
use std::io::Write;

type Files = Vec<(String, Vec<u8>)>;

/// Without compression. Each file declares `size` if there is one.
fn zip_declaring(files: &Files, size: Option<u32>) -> Vec<u8> {
    let (mut body, mut index) = (Vec::new(), Vec::new());
    for (name, bytes) in files {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        let length = bytes.len() as u32;
        let numbers = [crc.sum(), length, size.unwrap_or(length), name.len() as u32].map(u32::to_le_bytes).concat();
        let shared = [b"\x14\0\0\0\0\0\0\0\x21\0", &numbers[..]].concat();
        index.extend(
            [b"PK\x01\x02\x14\0", &shared[..], &[0; 10], &(body.len() as u32).to_le_bytes(), name.as_bytes()].concat(),
        );
        body.extend([b"PK\x03\x04", &shared[..], name.as_bytes(), bytes].concat());
    }
    let (count, sizes) =
        ((files.len() as u16).to_le_bytes(), [index.len(), body.len()].map(|size| (size as u32).to_le_bytes()));
    [&body[..], &index, b"PK\x05\x06\0\0\0\0", &count, &count, &sizes.concat(), &[0; 2]].concat()
}

fn zip(files: &Files) -> Vec<u8> {
    zip_declaring(files, None)
}

/// With a `link`, the entry is a symbolic link to that path.
fn tar_header(name: &str, size: usize, link: &str) -> Vec<u8> {
    let kind = if link.is_empty() { 0 } else { 2 };
    let mut header = format!(
        "{name:\0<100}0000644\0{0:07}\0{0:07}\0{size:011o}\0{0:011}\0        {kind}{link:\0<100}ustar\0{0:02}",
        0
    )
    .into_bytes();
    header.resize(512, 0);
    let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
    header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    header
}

fn tar(files: &Files) -> Vec<u8> {
    let mut archive = Vec::new();
    for (name, bytes) in files {
        archive.extend([&tar_header(name, bytes.len(), "")[..], bytes].concat());
        archive.resize(archive.len().next_multiple_of(512), 0);
    }
    [archive, vec![0; 1024]].concat()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Takes all the files out of the folder, and names them as lying `under` a path.
fn taken(folder: &Folder, under: &str) -> Files {
    let take = |entry: std::fs::DirEntry| {
        let bytes = std::fs::read(entry.path()).unwrap();
        std::fs::remove_file(entry.path()).unwrap();
        (format!("{under}{}", entry.file_name().display()), bytes)
    };
    folder.path("").read_dir().unwrap().flatten().map(take).collect()
}

fn envi_download(folder: &Folder) -> Files {
    folder.put_envi("c", &format!("wavelength = {NM:?}"));
    folder.tiff("c_quicklook.tif", &values().slice(s![..3, .., ..]).to_owned(), &[]);
    folder.tiff("outline.tif", &values().slice(s![..1, .., ..]).to_owned(), &[]);
    [taken(folder, "order/scene/"), vec![("order/docs/readme.txt".into(), b"thanks".into())]].concat()
}

#[test]
fn the_cube_is_found_in_any_archive() {
    let folder = Folder::new();
    let files = envi_download(&folder);
    let nested = gzip(&tar(&vec![("a/product.ZIP".into(), zip(&files))]));
    for (name, bytes) in
        [("d.zip", zip(&files)), ("d.tar", tar(&files)), ("d.tgz", gzip(&tar(&files))), ("n.tar.gz", nested)]
    {
        let cube = read(folder.put(name, bytes)).unwrap();
        assert_eq!((cube.values(), wavelengths(&cube)), (values().view(), NM.to_vec()), "{name}");
        assert!(cube.warnings().concat().contains("outline.tif"), "{:?}", cube.warnings());
    }
    folder.tiff("c.tif", &values(), &[]);
    let packed = folder.put("one.tif.gz", gzip(&std::fs::read(folder.path("c.tif")).unwrap()));
    assert_eq!(read(packed).unwrap().values(), values());
}

#[test]
fn a_folder_of_bands_is_stacked_and_nothing_is_left_behind() {
    let (folder, temporary) = (Folder::new(), Folder::new());
    for band in 0..6 {
        folder.tiff(&format!("b_{band}.tif"), &values().slice(s![band..=band, .., ..]).to_owned(), &[]);
    }
    let path = folder.put("d.zip", zip(&taken(&folder, "bands/")));
    assert_eq!(read(&path).unwrap().values(), values());
    let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
    assert!(program.arg("info").arg(path).env("TMPDIR", temporary.path("")).output().unwrap().status.success());
    assert_eq!(temporary.path("").read_dir().unwrap().count(), 0);
}

#[test]
fn a_vrt_stands_for_its_sources() {
    let folder = Folder::new();
    folder.tiff("c.tif", &values(), &[]);
    folder.gdal("gdal_translate", "-of VRT -b 1 -b 2 c.tif two.vrt");
    assert_eq!(read(folder.put("d.zip", zip(&taken(&folder, "")))).unwrap().values(), values().slice(s![..2, .., ..]));
}

#[test]
fn of_two_cubes_the_user_chooses() {
    let folder = Folder::new();
    folder.tiff("hsi.tif", &values(), &[]);
    folder.tiff("msi.tif", &values().slice(s![..3, .., ..]).to_owned(), &[]);
    let mut input = Input::new(folder.put("d.zip", zip(&taken(&folder, "pair/"))));
    let Err(Error::WhichVariable { path, variables }) = input.read() else { panic!("one was chosen") };
    assert_eq!((path, variables), (input.path.clone(), vec!["pair/hsi.tif".into(), "pair/msi.tif".into()]));
    input.variable = Some("msi.tif".into());
    assert_eq!(input.read().unwrap().bands().len(), 3);
}

#[test]
fn paths_outside_bombs_and_damage_are_refused() {
    let folder = Folder::new();
    let mut files = envi_download(&folder);
    let outside = folder.path("escaped.txt").display().to_string();
    for name in ["../escaped.txt", "a/../../escaped.txt", "..\\escaped.txt", "C:\\escaped.txt", &outside] {
        let files = [files.clone(), vec![(name.into(), b"x".into())]].concat();
        assert_refused(read(folder.put("d.zip", zip(&files))), "outside itself");
        assert_refused(read(folder.put("d.tar", tar(&files))), "outside itself");
    }
    assert_refused(read(folder.put("d.tar", tar_header("c.tif", 0, &outside))), "outside itself");
    assert!(!folder.path("escaped.txt").exists());
    assert_refused(read(folder.put("d.zip", zip_declaring(&files, Some(1 << 30)))), "more than 512.0 MiB");
    assert_refused(read(folder.put("d.tgz", gzip(&tar_header("c.img", 1 << 30, "")))), "more than 512.0 MiB");
    assert_refused(read(folder.put("d.zip", zip_declaring(&files, Some(3)))), "damaged");
    for (name, bytes) in [("d.zip", zip(&files)), ("d.tgz", gzip(&tar(&files)))] {
        assert_refused(read(folder.put(name, &bytes[..bytes.len() - 30])), "truncated or damaged");
    }
    files.iter_mut().filter(|file| file.0.ends_with("/c")).for_each(|file| file.1.truncate(100));
    assert_refused(read(folder.put("d.zip", zip(&files))), "d.zip/order/scene/c: holds 100 bytes");
}

#[test]
fn a_shapefile_may_be_zipped_but_needs_its_index() {
    let (folder, shapes) = (Folder::new(), Folder::new());
    let point =
        r#"{"type":"Feature","properties":{"class":"oak"},"geometry":{"type":"Point","coordinates":[2.5,3.5]}}"#;
    shapes.gdal("ogr2ogr", &format!("s.shp {}", folder.put("s.geojson", point).display()));
    let classes = |path: std::path::PathBuf| {
        let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
        let output = program.args(["classes", "--sample", "--method", "cubic", "--labels"]).arg(path).output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    let files = taken(&shapes, "");
    assert!(classes(folder.put("s.zip", zip(&files))).contains("oak"));
    files.iter().filter(|file| file.0 != "s.shx").for_each(|file| drop(folder.put(&file.0, &file.1)));
    assert!(classes(folder.path("s.shp")).contains("has no s.shx beside it"));
}
