//! Fill that files do not declare, and the user's word on it.

use super::scene::*;
use ndarray::{Array3, Axis};
use ringfuse::{Cube, Input, Nodata, read};

fn is_outside(row: usize, col: usize) -> bool {
    row + col < 12
}

/// A scene with `fill` of each band in one corner, and a black pond in the middle.
fn swath(side: usize, fill: impl Fn(usize) -> f32) -> Array3<f32> {
    Array3::from_shape_fn((3, side, side), |(band, row, col)| match (row, col) {
        _ if is_outside(row, col) => fill(band),
        (18..22, 18..22) => 0.0,
        _ => (200 + 10 * band + (7 * row + 3 * col) % 50) as f32,
    })
}

#[track_caller]
fn assert_only_the_corner_is_nodata(cube: &Cube) {
    assert!(cube.values().indexed_iter().all(|((_, row, col), value)| value.is_nan() == is_outside(row, col)));
    assert!(matches!(cube.warnings(), [warning] if warning.contains("nodata")), "{:?}", cube.warnings());
}

#[test]
fn usual_fills_at_the_edge_are_nodata_and_a_black_pond_is_not() {
    let fills: [fn(usize) -> f32; 6] =
        [|_| 0.0, |_| 65535.0, |_| -3.2768, |_| -32768.0, |_| 9.969_21e36, |band| -0.9999 * [1.0, 0.97, 1.02][band]];
    let folder = Folder::new();
    for fill in fills {
        folder.tiff("c.tif", &swath(40, fill), &[]);
        assert_only_the_corner_is_nodata(&read(folder.path("c.tif")).unwrap());
    }
    // Only places along the edge of so large a cube are looked at, and it is searched in several strips.
    folder.tiff("c.tif", &swath(1800, |_| 0.0).mapv(|value| value as u16), &[]);
    assert_only_the_corner_is_nodata(&read(folder.path("c.tif")).unwrap());
}

#[test]
fn fill_is_known_by_its_stored_number() {
    for fill in [0.0, -9999.0] {
        let folder = Folder::new();
        for band in folder.tiff("c.tif", &swath(40, |_| fill).mapv(|value| value as i16), &[]).rasterbands() {
            let mut band = band.unwrap();
            band.set_scale(2.75e-5).and(band.set_offset(-0.2)).unwrap();
        }
        assert_only_the_corner_is_nodata(&read(folder.path("c.tif")).unwrap());
    }
}

#[test]
fn black_that_belongs_to_the_scene_stays() {
    let fading = |(_, row, col): (usize, usize, usize)| (15.0 - (row as f32 - 20.0).hypot(col as f32 - 20.0)).max(0.0);
    let speckled = |(band, row, col): (usize, usize, usize)| match (row, col) {
        (10..30, 10..30) => 200.0,
        _ => f32::from((row * row + 3 * col * col + band) % 7 == 0),
    };
    let mut lit_in_one_band = swath(40, |_| 0.0);
    lit_in_one_band.index_axis_mut(Axis(0), 1).mapv_inplace(|value| value + 1.0);
    let shape = (3, 40, 40);
    for values in [Array3::from_shape_fn(shape, fading), Array3::from_shape_fn(shape, speckled), lit_in_one_band] {
        let folder = Folder::new();
        folder.tiff("c.tif", &values, &[]);
        let cube = read(folder.path("c.tif")).unwrap();
        assert_eq!((cube.values(), cube.warnings()), (values.view(), &[][..]));
    }
}

#[test]
fn what_was_written_as_data_is_read_as_data() {
    let (folder, cube) = (Folder::new(), Cube::new(swath(40, |_| 0.0)));
    for name in ["c.tif", "d.img"] {
        ringfuse::write(folder.path(name), &cube, false).unwrap();
        assert_eq!(read(folder.path(name)).unwrap().values(), cube.values());
    }
}

#[test]
fn the_users_nodata_overrides_what_is_declared_and_guessed() {
    let (folder, mut values) = (Folder::new(), swath(40, |_| 0.0));
    (values[[0, 30, 30]], values[[1, 30, 30]]) = (-9999.0, 7.0);
    folder.tiff("c.tif", &values, &[]).rasterband(1).unwrap().set_no_data_value(Some(7.0)).unwrap();
    let mut input = Input::new(folder.path("c.tif"));
    input.nodata = Some("None".parse().unwrap());
    assert_eq!(input.read().unwrap().values(), values);
    input.nodata = Some("0".parse().unwrap());
    assert_eq!(holes(&input.read().unwrap()).len(), 3 * (78 + 16));
    assert_eq!(serde_json::from_str::<Input>(&serde_json::to_string(&input).unwrap()).unwrap(), input);
    assert_eq!([Nodata::None, Nodata::Value(-0.5)].map(|nodata| nodata.to_string()), ["none", "-0.5"]);
    assert_refused("zero".parse::<Nodata>(), "a number, or none");
}
