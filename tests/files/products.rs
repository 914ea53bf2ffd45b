//! Products as they are downloaded, named by their folder, their metadata or their image.

use super::scene::*;
use ndarray::{Array3, s};
use ringfuse::{Cube, Input, read};

fn counts(bands: std::ops::Range<usize>) -> Array3<u16> {
    values().slice(s![bands, .., ..]).mapv(|value| value as u16)
}

/// Saves a band of the scene under each name, with 0 in the first pixel.
fn put_bands(folder: &Folder, names: impl IntoIterator<Item = String>) {
    for (index, name) in names.into_iter().enumerate() {
        let mut image = counts(index % 6..index % 6 + 1);
        image[[0, 0, 0]] = 0;
        std::fs::create_dir_all(folder.path(&name).parent().unwrap()).unwrap();
        folder.tiff(&name, &image, &[]).set_geo_transform(&GRID).unwrap();
    }
}

/// Checks that each name gives the scene under this conversion, with nodata in the first pixel only.
#[track_caller]
fn assert_product(folder: &Folder, names: &[&str], gain: f32, offset: f32) -> Cube {
    let check = |name: &&str| {
        let cube = read(folder.path(name)).unwrap();
        let is_right = |(at, &got): ((usize, usize, usize), &f32)| match at {
            (_, 0, 0) => got.is_nan(),
            _ => (got - (value(at) * gain + offset)).abs() < 1e-6,
        };
        assert!(cube.bands().len() == 6 && cube.values().indexed_iter().all(is_right), "{name}: {:?}", cube.values());
        cube
    };
    names.iter().map(check).collect::<Vec<_>>().remove(0)
}

fn dlr_metadata(root: &str, width_tag: &str, gain_tag: &str, more: &str) -> String {
    let band = |nm| {
        let shape = format!("<wavelengthCenterOfBand>{nm}</wavelengthCenterOfBand><{width_tag}>8</{width_tag}>");
        format!("<band>{shape}<{gain_tag}>0.0001</{gain_tag}></band>")
    };
    let bands = NM.map(band).concat();
    format!("<?xml version=\"1.0\"?>\n<{root}><backgroundValue>0</backgroundValue>{more}{bands}</{root}>")
}

#[test]
fn enmap_and_desis_open_by_any_of_their_names() {
    let more = "<level>L2A</level><startTime>2022-07-24T10:45:26Z</startTime>";
    for (image, metadata, text) in [
        ("E-SPECTRAL_IMAGE_COG.tiff", "E-METADATA.XML", dlr_metadata("level_X", "FWHMOfBand", "GainOfBand", more)),
        (
            "D-SPECTRAL_IMAGE.tif",
            "D-METADATA.xml",
            dlr_metadata("hsi_doc", "wavelengthWidthOfBand", "gainOfBand", more),
        ),
    ] {
        let (folder, mut stored) = (Folder::new(), counts(0..6));
        stored.slice_mut(s![.., 0, 0]).fill(0);
        folder.tiff(image, &stored, &[]);
        folder.tiff("E-QL_VNIR.TIF", &counts(0..3), &[]);
        folder.put(metadata, &text);
        let cube = assert_product(&folder, &["", metadata, image], 1e-4, 0.0);
        assert_eq!((wavelengths(&cube), cube.bands()[0].fwhm_nm), (NM.to_vec(), Some(8.0)));
        let report = info(&folder.path(""));
        assert_eq!((&report["unit"], &report["acquired"]), (&"reflectance".into(), &"2022-07-24T10:45:26Z".into()));
        folder.put(metadata, &text[..200]);
        assert_refused(read(folder.path(image)), "XML is damaged");
    }
}

#[test]
fn enmap_level_1b_gives_each_detector_its_own_bands_and_the_corners() {
    let corner = |(frame, lat, lon)| {
        format!("<point><frame>{frame}</frame><latitude>{lat}</latitude><longitude>{lon}</longitude></point>")
    };
    let corners =
        [("upper_left", 53, 13), ("lower_left", 52, 13), ("lower_right", 52, 14), ("center", 0, 0)].map(corner);
    let folder = Folder::new();
    let coverage = format!("<spatialCoverage>{}</spatialCoverage>", corners.concat());
    folder.put("E-METADATA.XML", dlr_metadata("level_X", "FWHMOfBand", "GainOfBand", &coverage));
    folder.tiff("E-SPECTRAL_IMAGE_VNIR.TIF", &counts(0..4), &[]);
    folder.tiff("E-SPECTRAL_IMAGE_SWIR.TIF", &counts(4..6), &[]);
    assert_eq!(wavelengths(&read(folder.path("E-SPECTRAL_IMAGE_SWIR.TIF")).unwrap()), NM[4..]);
    assert_eq!(
        info(&folder.path("E-SPECTRAL_IMAGE_VNIR.TIF"))["geolocation"]["first"],
        serde_json::json!([0.0, 0.0, 13.0, 53.0])
    );
    assert_refused(read(folder.path("")), "open E-SPECTRAL_IMAGE_SWIR.TIF or E-SPECTRAL_IMAGE_VNIR.TIF");
}

#[test]
fn sentinel_2_is_reflectance_with_or_without_the_offset() {
    let folder = Folder::new();
    let names =
        ["R10m/T_B02_10m", "R10m/T_B03_10m", "R10m/T_B04_10m", "R20m/T_B8A_20m", "R20m/T_B11_20m", "R20m/T_B12_20m"];
    let others = ["R20m/T_B02_20m", "R20m/T_SCL_20m", "../QI_DATA/MSK_DETFOO_B05"];
    put_bands(&folder, names.iter().chain(&others).map(|name| format!("S2.SAFE/GRANULE/L2A/IMG_DATA/{name}.tif")));
    folder.tiff("S2.SAFE/S2-ql.tif", &counts(0..3), &[]);
    folder.put("S2.SAFE/manifest.safe", "<manifest/>");
    let offsets: String =
        (0..13).map(|id| format!("<BOA_ADD_OFFSET band_id=\"{id}\">-1000</BOA_ADD_OFFSET>")).collect();
    for (listed, offset) in [(&*offsets, -0.1), ("", 0.0)] {
        let scale = "<AOT_QUANTIFICATION_VALUE>1000</AOT_QUANTIFICATION_VALUE><BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>";
        folder.put("S2.SAFE/MTD_MSIL2A.xml", format!("<n1:Product xmlns:n1=\"n\">{scale}{listed}</n1:Product>"));
        let names = ["", "S2.SAFE", "S2.SAFE/MTD_MSIL2A.xml", "S2.SAFE/manifest.safe", "S2.SAFE/GRANULE/L2A/IMG_DATA"];
        let cube = assert_product(&folder, &names, 1e-4, offset);
        assert_eq!(wavelengths(&cube), [490.0, 560.0, 665.0, 865.0, 1610.0, 2190.0]);
        assert_eq!(cube.georef().unwrap().map_from_pixel, GRID);
    }
}

#[test]
fn landsat_takes_the_gains_of_its_own_level_and_leaves_out_thermal_bands() {
    type Form = fn(String, f64) -> String;
    let gains = |gain: f64, offset: f64, form: Form| -> String {
        let band = |band| {
            form(format!("REFLECTANCE_MULT_BAND_{band}"), gain) + &form(format!("REFLECTANCE_ADD_BAND_{band}"), offset)
        };
        (1..=9).map(band).collect()
    };
    let forms: [(&str, Form); 3] = [
        ("txt", |key, value| format!("    {key} = {value:E}\n")),
        ("xml", |key, value| format!("<{key}>{value}</{key}>")),
        ("json", |key, value| format!("\"{key}\": \"{value}\",\n")),
    ];
    for (end, form) in forms {
        let (level_2, level_1) = (gains(2.75e-5, -0.2, form), gains(2e-5, -0.1, form));
        let sun = form("SUN_ELEVATION".into(), 30.0);
        let text =
            format!("{sun}LEVEL2_SURFACE_REFLECTANCE_PARAMETERS\n{level_2}LEVEL1_RADIOMETRIC_RESCALING\n{level_1}");
        for (scene, bands, gain, offset) in [
            ("LC09_L2SP_02_T1", "SR_B2 SR_B3 SR_B4 SR_B5 SR_B6 SR_B7 ST_B10 QA_PIXEL", 2.75e-5, -0.2),
            ("LE71930242002200", "B1 B2 B3 B4 B5 B7 B6_VCID_1 B6_VCID_2 B8", 4e-5, -0.2),
        ] {
            let (folder, metadata) = (Folder::new(), format!("{scene}_MTL.{end}"));
            put_bands(&folder, bands.split(' ').map(|band| format!("{scene}_{band}.TIF")));
            folder.put(&metadata, &text);
            assert!(wavelengths(&assert_product(&folder, &["", &metadata], gain, offset))[5] > 2200.0);
            std::fs::remove_file(folder.path(&metadata)).unwrap();
            assert!(read(folder.path("")).unwrap().warnings().concat().contains("values are counts"));
        }
    }
}

#[test]
fn hls_is_scaled_by_its_tags() {
    let folder = Folder::new();
    for (index, band) in ["B02", "B03", "B04", "B05", "B06", "B07", "B10", "Fmask"].into_iter().enumerate() {
        let mut image = counts(index % 6..index % 6 + 1).mapv(|count| count as i16);
        image[[0, 0, 0]] = -9999;
        let mut file = folder.tiff(&format!("HLS.L30.T33UUU.2023152T100000.v2.0.{band}.tif"), &image, &[]);
        for (key, value) in [("scale_factor", "0.0001"), ("_FillValue", "-9999")] {
            gdal::Metadata::set_metadata_item(&mut file, key, value, "").unwrap();
        }
    }
    assert_eq!(wavelengths(&assert_product(&folder, &[""], 1e-4, 0.0))[3], 865.0);
}

fn dimap(names: &[&str]) -> String {
    let band = |(at, name): (usize, &&str)| {
        let nm = NM.get(at).unwrap_or(&0.0);
        format!(
            "<Spectral_Band_Info><BAND_NAME>{name}</BAND_NAME><BAND_WAVELEN>{nm}</BAND_WAVELEN>\
             <SCALING_FACTOR>1.0E-4</SCALING_FACTOR><NO_DATA_VALUE_USED>true</NO_DATA_VALUE_USED>\
             <NO_DATA_VALUE>1.0</NO_DATA_VALUE></Spectral_Band_Info>"
        )
    };
    format!("<Dimap_Document>{}</Dimap_Document>", names.iter().enumerate().map(band).collect::<String>())
}

#[test]
fn snaps_folder_and_geotiff_take_their_bands_from_its_xml() {
    let (folder, names) = (Folder::new(), ["B2", "B3", "B4", "B8A", "B11", "B12", "view_zenith_B2", "other"]);
    std::fs::create_dir(folder.path("p.data")).unwrap();
    let mut stored = counts(0..6);
    stored.slice_mut(s![.., 0, 0]).fill(1);
    for (index, name) in names.iter().enumerate() {
        let bytes: Vec<u8> = stored.slice(s![index % 6, .., ..]).iter().flat_map(|count| count.to_be_bytes()).collect();
        folder.put(&format!("p.data/{name}.img"), bytes);
        folder.put(
            &format!("p.data/{name}.hdr"),
            "ENVI\nsamples = 7\nlines = 5\nbands = 1\ndata type = 12\nbyte order = 1",
        );
    }
    folder.put("p.dim", dimap(&names));
    assert_eq!(wavelengths(&assert_product(&folder, &["", "p.dim", "p.data"], 1e-4, 0.0)), NM);

    // GDAL writes the text as the copyright, which is the last tag, and that is renumbered as SNAP's.
    let mut file = folder.tiff("c.tif", &stored, &["ENDIANNESS=BIG"]);
    gdal::Metadata::set_metadata_item(&mut file, "TIFFTAG_COPYRIGHT", &dimap(&names[..6]), "").unwrap();
    drop(file);
    let mut bytes = std::fs::read(folder.path("c.tif")).unwrap();
    let entry = bytes.windows(4).rposition(|entry| entry == [0x82, 0x98, 0, 2]).unwrap();
    bytes[entry..entry + 2].copy_from_slice(&65000u16.to_be_bytes());
    folder.put("c.tif", bytes);
    assert_eq!(wavelengths(&assert_product(&folder, &["c.tif"], 1e-4, 0.0)), NM);
}

#[test]
fn neon_hdf_eos_and_snaps_netcdf_come_on_their_grids() {
    for name in ["neon.h5", "eos_grid.h5", "snap.nc"] {
        let cube = read(fixture(name)).unwrap();
        let georef = cube.georef().expect(name);
        assert_eq!(
            (cube.values(), wavelengths(&cube), georef.map_from_pixel),
            (values().view(), NM.to_vec(), GRID),
            "{name}"
        );
        assert!(georef.crs_wkt.as_ref().unwrap().contains("32633"), "{name}");
    }
    assert_eq!(bad_bands(&read(fixture("neon.h5")).unwrap()), [4]);
}

#[test]
fn a_granules_folder_gives_its_cube() {
    for (fixture_name, names) in [
        ("emit.nc", &["EMIT_L2A_RFL_001.nc", "EMIT_L2A_RFLUNCERT_001.nc", "EMIT_L2A_MASK_001.nc"][..]),
        ("prisma_l1.he5", &["PRS_L1_STD.he5"]),
        ("neon.h5", &["NEON_D17_reflectance.h5"]),
    ] {
        let folder = Folder::new();
        folder.tiff("browse.tif", &counts(0..3), &[]);
        names.iter().for_each(|name| drop(folder.put(name, "not the cube")));
        std::fs::copy(fixture(fixture_name), folder.path(names[0])).unwrap();
        assert_eq!(read(folder.path("")).unwrap().values(), values(), "{fixture_name}");
    }
}

#[test]
fn prismas_pan_band_is_scaled_and_shares_the_cubes_ground() {
    let mut input = Input::new(fixture("prisma_pan.he5"));
    input.variable = Some("pan".into());
    let pan = input.read().unwrap();
    assert_eq!((pan.values()[[0, 29, 41]], holes(&pan)), (500.0, vec![(0, 0, 0)]));
    assert_eq!(pan.georef().unwrap().map_from_pixel, [GRID[0], 5.0, 0.0, GRID[3], 0.0, -5.0]);
}
