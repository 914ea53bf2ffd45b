//! The less usual ways in which files mark values, bands and places.

use super::scene::*;
use gdal::Metadata;
use ndarray::{Array3, Axis, s};
use ringfuse::{Cube, Error, Input, read};

fn variable(file: &str, name: &str) -> Cube {
    let mut input = Input::new(fixture(file));
    input.variable = Some(name.into());
    input.read().unwrap()
}

#[test]
fn each_of_cfs_marks_of_a_missing_value_is_nodata() {
    for name in [
        "unwritten",
        "unwritten_short",
        "listed",
        "beside_fill",
        "ranged",
        "float_range",
        "as_text",
        "capped",
        "physical_range",
    ] {
        let cube = variable("missing.nc", name);
        assert_eq!((holes(&cube), cube.values()[[5, 4, 6]]), (vec![(2, 1, 4)], 547.0), "{name}");
    }
}

#[test]
fn cf_coordinates_give_the_grid_in_the_units_of_its_crs() {
    let degrees = [13.0, 0.5, 0.0, 52.0, 0.0, -0.25];
    for (name, grid, code) in
        [("in_km", GRID, "32633"), ("in_degrees", degrees, "4326"), ("by_transform", GRID, "32633")]
    {
        let cube = variable("grids.nc", name);
        let georef = cube.georef().expect(name);
        assert!(georef.map_from_pixel.iter().zip(grid).all(|(got, wanted)| (got - wanted).abs() < 1e-6), "{georef:?}");
        assert!(georef.crs_wkt.as_ref().unwrap().contains(code) && cube.values() == values(), "{name}");
    }
}

#[test]
fn two_quantities_with_a_variable_for_each_band_need_a_choice() {
    let refusal = read(fixture("two_series.nc"));
    assert!(matches!(refusal, Err(Error::WhichVariable { variables, .. }) if variables == ["rhos_*", "rhot_*"]));
    let cube = variable("two_series.nc", "rhos_*");
    assert_eq!((cube.values(), wavelengths(&cube)), (values().view(), NM.map(f64::trunc).to_vec()));
}

#[test]
fn gdalwarps_alpha_is_a_mask_in_every_type_of_integer() {
    let folder = Folder::new();
    folder.tiff("c.tif", &values(), &[]).set_geo_transform(&GRID).unwrap();
    for kind in ["Byte", "Int16", "UInt16", "Int32", "UInt32"] {
        folder.gdal(
            "gdalwarp",
            &format!("-dstalpha -ot {kind} -tr 30 30 -te 499970 5799850 500210 5800000 c.tif {kind}.tif"),
        );
        let cube = read(folder.path(&format!("{kind}.tif"))).unwrap();
        assert_eq!(
            (cube.bands().len(), holes(&cube).len(), cube.warnings().concat().contains("not declared")),
            (6, 30, false),
            "{kind}"
        );
    }
}

#[test]
fn signed_bytes_keep_their_sign() {
    let (folder, signed) = (Folder::new(), values().mapv(|value| (value / 5.0 - 60.0) as i8));
    // GDAL 3.7 gave signed bytes a type of their own, and clips unsigned ones that are written to it.
    if gdal::version::VersionInfo::version_num().parse::<u32>().unwrap() < 3_070_000 {
        folder.tiff("c.tif", &signed.mapv(i8::cast_unsigned), &["PIXELTYPE=SIGNEDBYTE"]);
    } else {
        folder.tiff("wide.tif", &signed.mapv(i16::from), &[]);
        folder.gdal("gdal_translate", "-ot Int8 wide.tif c.tif");
    }
    assert_eq!(read(folder.path("c.tif")).unwrap().values(), signed.mapv(f32::from));
}

#[test]
fn pages_are_bands_but_a_thumbnail_is_not() {
    let folder = Folder::new();
    folder.tiff("all.tif", &values(), &[]);
    folder.gdal("gdal_translate", "-b 1 all.tif pages.tif");
    for part in (2..=6).map(|band| format!("-b {band}")).chain(["-b 1 -outsize 2 2".into()]) {
        folder.gdal("gdal_translate", &format!("{part} -co APPEND_SUBDATASET=YES all.tif pages.tif"));
    }
    let cube = read(folder.path("pages.tif")).unwrap();
    assert_eq!((cube.values(), cube.warnings().len()), (values().view(), 1));
}

#[test]
fn wavelengths_come_from_domains_names_and_other_headers_but_not_from_years_or_frames() {
    let folder = Folder::new();
    for (band, nm) in folder.tiff("domain.tif", &values(), &[]).rasterbands().zip(NM) {
        band.unwrap().set_metadata_item("wavelength", &nm.to_string(), "ENVI").unwrap();
    }
    let list = NM.map(|nm| nm.to_string());
    folder.put("esri.bil", [1u8, 2].repeat(105));
    folder.put(
        "esri.hdr",
        format!("NROWS 5\nNCOLS 7\nNBANDS 6\nNBITS 8\nWAVELENGTHS\n{}\nWAVELENGTHS_END", list.join("\n")),
    );
    folder.put_envi("names.img", &format!("band names = {{Band_{}}}", list.join(", Band_")));
    folder.put_envi("numpy.img", &format!("wavelength = [ {}]\nsensor type = x", list.join("\n ")));
    for name in ["domain.tif", "esri.bil", "names.img", "numpy.img"] {
        assert_eq!(wavelengths(&read(folder.path(name)).unwrap()), NM, "{name}");
    }
    for fields in [
        "wavelength units = decimal year\nwavelength = {2015.1, 2015.2, 2015.3, 2015.5, 2015.7, 2015.9}",
        "band names = {y1990, y1995, y2000, y2005, y2010, y2015}",
        "band names = {f400, f401, f402, f403, f405, f406}",
    ] {
        assert!(wavelengths(&read(folder.put_envi("c.img", fields)).unwrap()).is_empty(), "{fields}");
    }
}

#[test]
fn an_envi_grid_turns_about_its_tie_pixel_and_a_strange_datum_is_reported() {
    let folder = Folder::new();
    let open = |datum: &str| {
        let line = format!("map info = {{UTM, 6, 5, 400000, 5800000, 30, 30, 33, North, {datum}, rotation=30}}");
        read(folder.put_envi("c.img", &line)).unwrap()
    };
    let t = open("WGS-84").georef().unwrap().map_from_pixel;
    assert!((t[0] + 5.0 * t[1] + 4.0 * t[2] - 4e5).abs() + (t[3] + 5.0 * t[4] + 4.0 * t[5] - 5.8e6).abs() < 1e-6);
    assert!((t[4] - 15.0).abs() < 1e-9 && open("WGS-84").warnings().is_empty());
    assert!(open("Potsdam").warnings().concat().contains("unknown datum 'Potsdam'"));
}

#[test]
fn numpy_files_from_python_2_open() {
    let header = format!("{:<69}\n", "{'descr': '<f4', 'fortran_order': False, 'shape': (5L, 7L, 6L), }");
    let data: Vec<u8> = values().permuted_axes([1, 2, 0]).iter().flat_map(|value| value.to_le_bytes()).collect();
    let bytes = [b"\x93NUMPY\x01\x00\x46\x00", header.as_bytes(), &data].concat();
    assert_eq!(read(Folder::new().put("c.npy", bytes)).unwrap().values(), values());
}

#[test]
fn thermal_quality_and_auxiliary_bands_are_bad() {
    let folder = Folder::new();
    for (fields, bad) in [
        ("band names = {B2, B11, AOT, SCL, QA60, MSK_CLDPRB}", &[2, 3, 4, 5][..]),
        ("band names = {SR_B2, SR_B7, SR_QA_AEROSOL, ST_B10, B11, QA_PIXEL}", &[2, 3, 4, 5]),
        ("wavelength = {480, 560, 660, 830, 11450, 2215}", &[4]),
        ("wavelength = {8000, 8500, 9000, 9500, 10000, 11000}", &[]),
    ] {
        assert_eq!(bad_bands(&read(folder.put_envi("c.img", fields)).unwrap()), bad, "{fields}");
    }
}

#[test]
fn a_mask_beside_an_image_is_used_only_if_it_is_a_tiff() {
    let (folder, mut mask) = (Folder::new(), Array3::from_elem((1, 5, 7), 255u8));
    mask.slice_mut(s![.., 1, 4]).fill(0);
    folder.tiff("c.tif", &values().select(Axis(0), &[0]), &[]);
    folder.tiff("c.tif.msk", &mask, &[]).set_metadata_item("INTERNAL_MASK_FLAGS_1", "2", "").unwrap();
    assert_eq!(holes(&read(folder.path("c.tif")).unwrap()), [(0, 1, 4)]);
    std::fs::rename(folder.path("c.tif.msk"), folder.path("other.tif")).unwrap();
    folder.gdal("gdal_translate", "-of VRT other.tif c.tif.msk");
    let cube = read(folder.path("c.tif")).unwrap();
    assert!(holes(&cube).is_empty() && cube.warnings().concat().contains("c.tif.msk was ignored"));
}
