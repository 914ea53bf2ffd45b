//! Drones' and laboratories' cameras.

use super::pairs::pair;
use super::scene::*;
use ndarray::{Array3, s};
use ringfuse::{Input, read};

fn put_with_xmp(folder: &Folder, name: &str, image: Array3<f32>, description: &str) {
    let xmp = format!("<x:xmpmeta><rdf:RDF><rdf:Description {description}</rdf:Description></rdf:RDF></x:xmpmeta>");
    folder.tiff_with_tag(name, &image, 700, &xmp);
}

fn band(band: usize) -> Array3<f32> {
    values().slice(s![band..=band, .., ..]).to_owned()
}

#[test]
fn a_file_for_each_lens_is_stacked_by_wavelength_and_two_captures_are_refused() {
    let forms: [fn(f64) -> String; 3] = [
        |nm| {
            format!(
                "><Camera:CentralWavelength>{nm}</Camera:CentralWavelength><Camera:WavelengthFWHM>32</Camera:WavelengthFWHM>"
            )
        },
        |nm| {
            format!(
                "Camera:WavelengthFWHM='32'><Camera:CentralWavelength><rdf:Seq>\n<rdf:li>{nm}</rdf:li></rdf:Seq></Camera:CentralWavelength>"
            )
        },
        |nm| format!("drone-dji:BandFreq=\"{nm}(+/-16)nm\">"),
    ];
    for form in forms {
        let folder = Folder::new();
        for (lens, at) in [0, 1, 2, 4, 3, 5].into_iter().enumerate() {
            put_with_xmp(&folder, &format!("IMG_0001_{lens}.tif"), band(at), &form(NM[at]));
        }
        put_with_xmp(&folder, "IMG_0001_7.tif", Array3::ones((1, 2, 2)), &form(11000.0));
        let cube = read(folder.path("")).unwrap();
        assert_eq!(
            (cube.values(), wavelengths(&cube), cube.bands()[0].fwhm_nm),
            (values().view(), NM.to_vec(), Some(32.0))
        );
        put_with_xmp(&folder, "IMG_0002_1.tif", band(1), &form(NM[1]));
        assert_refused(read(folder.path("")), "IMG_0001_1.tif and IMG_0002_1.tif are of different captures");
    }
}

#[test]
fn an_orthomosaic_lists_its_bands_in_xmp() {
    let (folder, list) = (Folder::new(), NM.map(|nm| format!("<rdf:li>{nm}</rdf:li>")).concat());
    put_with_xmp(
        &folder,
        "c.tif",
        values(),
        &format!("><Camera:CentralWavelength><rdf:Seq>{list}</rdf:Seq></Camera:CentralWavelength>"),
    );
    assert_eq!(wavelengths(&read(folder.path("c.tif")).unwrap()), NM);
}

#[test]
fn dark_and_white_references_of_every_form_give_reflectance() {
    // How much the references vary along the rows and the columns, and their own height and width.
    for (by_row, by_col, height, width) in [(0, 1, 2, 7), (0, 1, 9, 7), (1, 1, 5, 7), (0, 0, 1, 1)] {
        let dark = |(band, row, col): (usize, usize, usize)| (90 + band + 2 * by_row * row + 3 * by_col * col) as f32;
        let lamp = |(band, row, col): (usize, usize, usize)| {
            (1000 + 400 * band + 20 * by_row * row + 50 * by_col * col) as f32
        };
        // Noise that the mean over an even number of lines takes away.
        let noise = |(_, row, _): (usize, usize, usize)| if height == 2 { [-4.0, 4.0][row] } else { 0.0 };
        let (folder, shape) = (Folder::new(), (6, height, width));
        folder.tiff("raw.tif", &Array3::from_shape_fn((6, 5, 7), |at| dark(at) + lamp(at) * value(at) / 1e3), &[]);
        folder.tiff("dark.tif", &Array3::from_shape_fn(shape, |at| dark(at) + noise(at)), &[]);
        folder.tiff("white.tif", &Array3::from_shape_fn(shape, |at| dark(at) + lamp(at)), &[]);
        let mut input = Input::new(folder.path("raw.tif"));
        (input.dark, input.white) = (Some(folder.path("dark.tif")), Some(folder.path("white.tif")));
        if width == 1 {
            let lines = (0..6).map(|band| format!("{};{}\n", NM[band], dark((band, 0, 0))));
            input.dark = Some(folder.put("dark.csv", format!("nm;counts\n{}", String::from_iter(lines))));
        }
        let cube = input.read().unwrap();
        assert!((&cube.values() - values() / 1e3).iter().all(|error| error.abs() < 1e-6), "{shape:?}");
        assert_refused(ringfuse::write(folder.path("white.tif"), &cube, true), "is an input");
        std::mem::swap(&mut input.dark, &mut input.white);
        assert_refused(input.read(), "swapped");
    }
}

#[test]
fn a_dead_element_is_nodata_and_a_reference_of_another_camera_is_refused() {
    let (folder, mut white) = (Folder::new(), Array3::from_elem((6, 2, 7), 1000.0));
    white.slice_mut(s![2, .., 3]).fill(0.0);
    let mut input = Input::new(folder.put_envi("raw.img", ""));
    folder.tiff("white.tif", &white, &[]);
    input.white = Some(folder.path("white.tif"));
    assert_eq!(holes(&input.read().unwrap()), Vec::from_iter((0..5).map(|row| (2, row, 3))));
    for shape in [(6, 2, 6), (5, 2, 7)] {
        folder.tiff("white.tif", &Array3::<f32>::ones(shape), &[]);
        assert_refused(input.read(), "a reference needs its bands");
    }
}

#[test]
fn a_response_in_a_matlab_file_is_the_one_in_a_table() {
    let folder = Folder::new();
    drop(pair(&folder));
    std::fs::copy(fixture("response.mat"), folder.path("r.mat")).unwrap();
    folder.put("r.csv", format!("{0},{0},{0},0,0,0\n0,0,0,{0},{0},{0}\n", 1.0 / 3.0));
    let simulated = |response: &str| {
        let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
        program
            .args("simulate --reference hsi.tif --ratio 2 --hsi h.tif --msi m.tif --overwrite --srf".split(' '))
            .arg(response);
        assert!(program.current_dir(folder.path("")).output().unwrap().status.success());
        ringfuse::read(folder.path("m.tif")).unwrap().into_values()
    };
    assert_eq!(simulated("r.mat"), simulated("r.csv"));
}

#[test]
fn a_reference_in_a_file_of_arrays_is_its_cube_and_not_its_wavelengths() {
    let folder = Folder::new();
    let mut input = Input::new(folder.put_envi("raw.img", ""));
    input.white = Some(fixture("struct.mat"));
    assert_eq!(input.read().unwrap().values(), Array3::<f32>::ones((6, 5, 7)));
}
