//! Alpha bands, and fill at the ends of a type's range.

use super::scene::*;
use gdal::raster::GdalType;
use ndarray::{Array3, s};
use ringfuse::{Input, Nodata, read};

const SIDE: usize = 40;

fn rough(band: usize, row: usize, col: usize) -> f32 {
    (20 + 9 * band + (7 * row * row + 13 * col * col + 5 * band) % 61) as f32
}

/// Three bands and their alpha, which rises from the left edge to `full` in column 5.
fn feathered(full: f32) -> Array3<f32> {
    Array3::from_shape_fn((4, SIDE, SIDE), |(band, row, col)| match (band, col) {
        (3, _) => full * (col.saturating_sub(1) as f32 / 4.0).min(1.0),
        (_, 0..2) => 0.0,
        _ => rough(band, row, col),
    })
}

#[test]
fn alpha_of_any_depth_labelled_or_not_hides_what_is_not_opaque() {
    for (kind, full) in [("Byte", 255.0), ("UInt16", 255.0), ("UInt16", 4095.0), ("UInt16", 65535.0), ("Float32", 1.0)]
    {
        for form in
            ["-colorinterp_4 alpha a.tif c.tif", "-co PHOTOMETRIC=MINISBLACK a.tif c.tif", "-of ENVI a.tif c.img"]
        {
            let folder = Folder::new();
            folder.tiff("a.tif", &feathered(full), &[]);
            folder.gdal("gdal_translate", &format!("-ot {kind} {form}"));
            let cube = read(folder.path(&form[form.len() - 5..])).unwrap();
            assert_eq!((cube.bands().len(), holes(&cube).len()), (3, 3 * 5 * SIDE), "{kind} {full} {form}");
            assert_eq!(cube.values().slice(s![.., .., 5..]), feathered(full).slice(s![..3, .., 5..]));
            assert_eq!(cube.warnings().concat().contains("read as alpha"), !form.contains("alpha"));
        }
    }
}

#[test]
fn a_saturated_band_a_white_background_and_what_the_user_calls_data_are_no_alpha() {
    let saturated =
        |(band, row, col)| if band == 3 { (4.0 * rough(band, row, col)).min(255.0) } else { rough(band, row, col) };
    let on_white = |(band, row, col)| if col < 15 && row < 15 { rough(band, row, col) } else { 255.0 };
    let (folder, shape) = (Folder::new(), (4, SIDE, SIDE));
    for values in [Array3::from_shape_fn(shape, saturated), Array3::from_shape_fn(shape, on_white)] {
        for options in [&[][..], &["PHOTOMETRIC=MINISBLACK"]] {
            folder.tiff("c.tif", &values.mapv(|value| value as u8), options);
            assert_eq!(read(folder.path("c.tif")).unwrap().bands().len(), 4, "{options:?}");
        }
    }
    folder.tiff("c.tif", &feathered(255.0), &[]);
    let mut input = Input::new(folder.path("c.tif"));
    input.nodata = Some(Nodata::None);
    assert_eq!(input.read().unwrap().values(), feathered(255.0));
}

#[test]
fn the_ends_of_every_type_are_fill_in_a_corner() {
    fn check<T: GdalType + Copy + From<u8> + std::fmt::Debug>(fill: T) {
        let value = |(band, row, col)| if row + col < 12 { fill } else { T::from(rough(band, row, col) as u8) };
        let folder = Folder::new();
        folder.tiff("c.tif", &Array3::from_shape_fn((3, SIDE, SIDE), value), &[]);
        let cube = read(folder.path("c.tif")).unwrap();
        assert!(
            cube.values().indexed_iter().all(|((_, row, col), value)| value.is_nan() == (row + col < 12)),
            "{fill:?}"
        );
        assert!(matches!(cube.warnings(), [warning] if warning.contains("nodata")), "{fill:?}: {:?}", cube.warnings());
    }
    check(u8::MAX);
    check(i16::MAX);
    check(u32::MAX);
    [i32::MIN, i32::MAX].into_iter().for_each(check);
    [f32::MIN, f32::MAX].into_iter().for_each(check);
    [f64::MIN, f64::MAX].into_iter().for_each(check);
}

#[test]
fn a_white_roof_at_the_edge_of_a_photograph_is_data() {
    let roof = |(band, row, col)| if row < 6 && (15..25).contains(&col) { 255 } else { rough(band, row, col) as u8 };
    let folder = Folder::new();
    folder.tiff("c.tif", &Array3::from_shape_fn((3, SIDE, SIDE), roof), &[]);
    assert_eq!(holes(&read(folder.path("c.tif")).unwrap()), []);
}
