//! Products in the forms that portals and cloud archives give them.

use super::scene::*;
use ndarray::{Array3, s};
use ringfuse::{Cube, Input, Nodata, read};

fn counts(bands: std::ops::Range<usize>) -> Array3<u16> {
    values().slice(s![bands, .., ..]).mapv(|value| value as u16)
}

fn put_bands(folder: &Folder, start: &str, ends: &str) {
    for (at, end) in ends.split(' ').enumerate() {
        folder.tiff(&format!("{start}{end}.tif"), &counts(at % 6..at % 6 + 1), &[]);
    }
}

#[track_caller]
fn assert_scaled(cube: &Cube, bands: usize, gain: f32, offset: f32) {
    let is_right = |(at, got): (_, &f32)| (got - (value(at) * gain + offset)).abs() < 1e-6;
    assert!(cube.bands().len() == bands && cube.values().indexed_iter().all(is_right), "{:?}", cube.values());
}

#[test]
fn planetscope_is_reflectance_without_what_its_mask_flags() {
    let (folder, scene) = (Folder::new(), "20240601_093000_12_24a1_3B_");
    folder.tiff(&format!("{scene}AnalyticMS_SR_clip.tif"), &counts(0..4), &[]);
    let mut mask = Array3::<u8>::zeros((8, 5, 7));
    // Snow and haze stay; shadow, cloud and what was not imaged go.
    [(1, 0), (3, 1), (2, 2), (5, 3), (7, 4)].into_iter().for_each(|(band, col)| mask[[band, 2, col]] = 1);
    folder.tiff(&format!("{scene}udm2_clip.tif"), &mask, &[]);
    let cube = read(folder.path("")).unwrap();
    assert_eq!((&holes(&cube)[..3], holes(&cube).len()), (&[(0, 2, 2), (0, 2, 3), (0, 2, 4)][..], 12));
    assert_eq!(wavelengths(&cube), [490.0, 565.0, 665.0, 865.0]);
    let mut input = Input::new(folder.path(""));
    input.nodata = Some(Nodata::None);
    assert_scaled(&input.read().unwrap(), 4, 1e-4, 0.0);

    let (other, image) = ("20170601_093000_0f4e_3B_AnalyticMS", counts(0..4));
    folder.tiff(&format!("{other}.tif"), &image, &[]);
    assert_refused(read(folder.path("")), &format!("{other}.tif and {scene}"));
    assert!(read(folder.path(&format!("{other}.tif"))).unwrap().warnings().concat().contains("values are counts"));
    let gains = "<ps:reflectanceCoefficient>2e-5</ps:reflectanceCoefficient>".repeat(4);
    let xml = format!("<a xmlns:ps=\"p\"><Instrument><shortName>PS2</shortName></Instrument>{gains}</a>");
    let cube = read(folder.put(&format!("{other}_metadata.xml"), xml)).unwrap();
    assert_scaled(&cube, 4, 2e-5, 0.0);
    assert_eq!(wavelengths(&cube), [485.0, 545.0, 630.0, 820.0]);
}

#[test]
fn landsats_scanner_is_scaled_and_gap_masks_are_no_bands() {
    let gains: String =
        (1..=7).map(|band| format!("RADIANCE_MULT_BAND_{band} = 0.5\nRADIANCE_ADD_BAND_{band} = -2\n")).collect();
    for (scene, ends, bands, last_nm) in [
        ("LE07_L1TP_02_T1_", "B1 B2 B3 B4 B5 B7 GM_B1 GM_B2 GM_B6_VCID_1 GM_B7", 6, 2215.0),
        ("LM02_L1TP_02_T2_", "B4 B5 B6 B7 QA_PIXEL", 4, 950.0),
        ("LM05_L1TP_02_T2_", "B1 B2 B3 B4", 4, 950.0),
    ] {
        let folder = Folder::new();
        put_bands(&folder, scene, ends);
        assert!(read(folder.path("")).unwrap().warnings().concat().contains("values are counts"));
        folder.put(&format!("{scene}MTL.txt"), &gains);
        let cube = read(folder.path("")).unwrap();
        assert_scaled(&cube, bands, 0.5, -2.0);
        assert_eq!(wavelengths(&cube)[bands - 1], last_nm);
    }
}

#[test]
fn sentinel_2_from_a_cloud_archive_is_reflectance() {
    let offsets: String =
        (0..13).map(|id| format!("<BOA_ADD_OFFSET band_id=\"{id}\">-1000</BOA_ADD_OFFSET>")).collect();
    let xml = format!(
        "<Level-2A_User_Product><BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>{offsets}</Level-2A_User_Product>"
    );
    for (ends, metadata) in
        [("B02 B03 B04 B08 SCL", "product_metadata.xml"), ("blue green red nir scl", "metadata.xml")]
    {
        let folder = Folder::new();
        put_bands(&folder, "", ends);
        for path in [folder.put(metadata, &xml), folder.path("")] {
            let cube = read(path).unwrap();
            assert_scaled(&cube, 4, 1e-4, -0.1);
            assert_eq!(wavelengths(&cube), [490.0, 560.0, 665.0, 842.0]);
        }
    }
    let folder = Folder::new();
    put_bands(&folder, "T33UUU_20230601T100000_", "B02 B03");
    assert!(read(folder.path("")).unwrap().warnings().concat().contains("values are counts"));
}

#[test]
fn snaps_error_layers_are_no_bands_however_long_its_history() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("p.data")).unwrap();
    let mut bands = String::new();
    for (at, end) in (0..6).flat_map(|at| ["", "_err", "_unc"].map(|end| (at, end))) {
        let (name, nm, is_logarithm) = (format!("Oa0{at}_radiance{end}"), NM[at], end == "_unc");
        folder.put(
            &format!("p.data/{name}.img"),
            counts(at..at + 1).iter().flat_map(|count| count.to_be_bytes()).collect::<Vec<u8>>(),
        );
        let header =
            format!("ENVI\nsamples = 7\nlines = 5\nbands = 1\ndata type = 12\nbyte order = 1\nwavelength = {{{nm}}}");
        folder.put(&format!("p.data/{name}.hdr"), header);
        bands += &format!(
            "<Spectral_Band_Info><BAND_NAME>{name}</BAND_NAME><BAND_WAVELEN>{nm}</BAND_WAVELEN><BANDWIDTH>15</BANDWIDTH>\
             <LOG10_SCALED>{is_logarithm}</LOG10_SCALED></Spectral_Band_Info>"
        );
    }
    let history = "<MDATTR name=\"line\">0.123456789</MDATTR>\n".repeat(500_000);
    let text = format!("<Dimap_Document>{bands}<Dataset_Sources>{history}</Dataset_Sources></Dimap_Document>");
    let cube = read(folder.put("p.dim", &text)).unwrap();
    assert_eq!(
        (cube.values(), wavelengths(&cube), cube.bands()[5].fwhm_nm),
        (values().view(), NM.to_vec(), Some(15.0))
    );
    assert_refused(read(folder.put("p.dim", &text[..900])), "XML is damaged");

    let each_thrice =
        Array3::from_shape_fn((18, 5, 7), |(layer, row, col)| value((layer / 3, row, col)) / (1 + layer % 3) as f32);
    folder.tiff_with_tag("c.tif", &each_thrice, 65000, &format!("<Dimap_Document>{bands}</Dimap_Document>"));
    let cube = read(folder.path("c.tif")).unwrap();
    assert_eq!((cube.values(), wavelengths(&cube)), (values().view(), NM.to_vec()));
}

#[test]
fn desis_is_placed_unmirrored_by_its_numbered_corners() {
    for corners in [[(13, 53), (14, 53), (14, 52), (13, 52)], [(13, 53), (13, 52), (14, 52), (14, 53)]] {
        let point = |(number, (lon, lat))| {
            format!(
                "<point><frame>point_{number}</frame><latitude>{lat}</latitude><longitude>{lon}</longitude></point>"
            )
        };
        let points: String = (1..).zip(corners).map(point).collect();
        let bands = NM.map(|nm| format!("<wavelengthCenterOfBand>{nm}</wavelengthCenterOfBand>")).concat();
        let folder = Folder::new();
        folder.tiff("D-SPECTRAL_IMAGE.tif", &counts(0..6), &[]);
        folder.put("D-METADATA.xml", format!("<hsi_doc><spatialCoverage>{points}</spatialCoverage>{bands}</hsi_doc>"));
        ringfuse::write(folder.path("c.tif"), &read(folder.path("")).unwrap(), false).unwrap();
        let report = folder.gdal("gdalinfo", "c.tif");
        assert!(
            ["(0,0) -> (13,53,0)", "(7,0) -> (14,53,0)", "(0,5) -> (13,52,0)"]
                .iter()
                .all(|point| report.contains(point)),
            "{report}"
        );
    }
}

#[test]
fn prismas_rounded_corners_put_the_pan_band_on_the_cube() {
    let mut input = Input::new(fixture("prisma_rounded.he5"));
    let cube = input.read().unwrap().georef().unwrap().map_from_pixel;
    input.variable = Some("pan".into());
    let pan = input.read().unwrap().georef().unwrap().map_from_pixel;
    assert_eq!([[cube[0], cube[3]], [pan[0], pan[3]]], [[545_007.75, 5_800_000.5]; 2]);
}
