//! Zarr stores, laid out here as xarray writes them.

use super::scene::*;
use flate2::{Compression, write::GzEncoder};
use ndarray::s;
use ringfuse::read;
use serde_json::{Value, json};
use std::io::Write;

fn put(folder: &Folder, name: &str, bytes: impl AsRef<[u8]>) {
    std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
    folder.put(name, bytes);
}

/// An array of doubles, gzipped, in two chunks along its first axis if that is even.
fn put_array(folder: &Folder, version: u8, name: &str, axes: &[(&str, usize)], values: &[f64], mut attributes: Value) {
    let (names, shape): (Vec<&str>, Vec<usize>) = axes.iter().copied().unzip();
    let parts = 2 - shape[0] % 2;
    let chunk = [&[shape[0] / parts], &shape[1..]].concat();
    if version == 2 {
        attributes["_ARRAY_DIMENSIONS"] = json!(names);
        let layout = json!({"zarr_format": 2, "shape": shape, "chunks": chunk, "dtype": "<f8", "order": "C",
            "compressor": {"id": "gzip", "level": 1}, "filters": null, "fill_value": "NaN"});
        put(folder, &format!("c.zarr/{name}/.zarray"), layout.to_string());
        put(folder, &format!("c.zarr/{name}/.zattrs"), attributes.to_string());
        put(folder, "c.zarr/.zgroup", r#"{"zarr_format": 2}"#);
    } else {
        let node = json!({"zarr_format": 3, "node_type": "array", "shape": shape, "data_type": "float64", "fill_value": 0.0,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "gzip", "configuration": {"level": 1}}],
            "dimension_names": names, "attributes": attributes});
        put(folder, &format!("c.zarr/{name}/zarr.json"), node.to_string());
        put(folder, "c.zarr/zarr.json", r#"{"zarr_format": 3, "node_type": "group"}"#);
    }
    for (at, part) in values.chunks(values.len() / parts).enumerate() {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        part.iter().for_each(|value| encoder.write_all(&value.to_le_bytes()).unwrap());
        let key = format!("{at}{}", ".0".repeat(shape.len() - 1));
        let key = if version == 2 { key } else { format!("c/{}", key.replace('.', "/")) };
        put(folder, &format!("c.zarr/{name}/{key}"), encoder.finish().unwrap());
    }
}

/// The scene, packed so that its first value is stored as 0.
fn store(version: u8) -> Folder {
    let (folder, stored): (_, Vec<f64>) =
        (Folder::new(), values().iter().map(|&value| 2.0 * f64::from(value - 1.0)).collect());
    let packing = json!({"scale_factor": 0.5, "add_offset": 1.0});
    put_array(&folder, version, "reflectance", &[("band", 6), ("y", 5), ("x", 7)], &stored, packing);
    for (name, count, first, step) in [("x", 7, GRID[0], GRID[1]), ("y", 5, GRID[3], GRID[5])] {
        let centres: Vec<f64> = (0..count).map(|at| first + step * (at as f64 + 0.5)).collect();
        put_array(&folder, version, name, &[(name, count)], &centres, json!({}));
    }
    folder
}

#[test]
fn both_versions_give_the_scene_on_its_grid() {
    for (version, metadata, chunk) in [(2, ".zgroup", "1.0.0"), (3, "zarr.json", "c/1/0/0")] {
        let folder = store(version);
        put_array(&folder, version, "wavelength", &[("band", 6)], &NM.map(|nm| nm / 1e3), json!({"units": "um"}));
        for name in ["c.zarr", "", &format!("c.zarr/{metadata}")] {
            let cube = read(folder.path(name)).unwrap();
            assert_eq!((cube.values(), wavelengths(&cube)), (values().view(), NM.to_vec()), "{version} {name}");
            assert_eq!(cube.georef().unwrap().map_from_pixel, GRID);
        }
        assert_eq!(read(folder.path("c.zarr/reflectance")).unwrap().values(), values());
        folder.put(&format!("c.zarr/reflectance/{chunk}"), b"\x1f\x8b");
        assert_refused(read(folder.path("c.zarr")), "c.zarr: is truncated or damaged");
    }
}

#[test]
fn gdals_own_store_is_read() {
    let folder = Folder::new();
    folder.tiff("c.tif", &values().slice(s![..1, .., ..]).to_owned(), &[]).set_geo_transform(&GRID).unwrap();
    folder.gdal("gdal_translate", "-of Zarr -a_srs EPSG:32633 -co COMPRESS=ZLIB -co BLOCKSIZE=2,4 c.tif c.zarr");
    let cube = read(folder.path("c.zarr")).unwrap();
    assert_eq!((cube.values(), cube.georef().unwrap().map_from_pixel), (values().slice(s![..1, .., ..]), GRID));
    assert!(cube.georef().unwrap().crs_wkt.as_ref().unwrap().contains("32633"));
}

#[test]
fn of_two_lists_of_wavelengths_the_one_on_the_cubes_axis_counts() {
    let (folder, other) = (store(2), NM.map(|nm| nm + 100.0));
    put_array(&folder, 2, "wavelength", &[("other", 6)], &other, json!({}));
    put_array(&folder, 2, "fwhm", &[("other", 6)], &[50.0; 6], json!({}));
    put_array(&folder, 2, "wavelengths", &[("band", 6)], &NM, json!({}));
    put_array(&folder, 2, "own_fwhm", &[("band", 6)], &[9.0; 6], json!({}));
    let cube = read(folder.path("c.zarr")).unwrap();
    assert_eq!((wavelengths(&cube), cube.bands()[0].fwhm_nm, cube.warnings()), (NM.to_vec(), Some(9.0), &[][..]));
    put_array(&folder, 2, "wavelength", &[("band", 6)], &other, json!({}));
    assert!(read(folder.path("c.zarr")).unwrap().warnings().concat().contains("could be its wavelengths"));
}
