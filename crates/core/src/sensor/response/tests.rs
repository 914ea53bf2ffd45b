use super::*;
use ndarray::array;

fn cube(centres: impl IntoIterator<Item = f64>) -> Header {
    let band = |nm| Band { wavelength_nm: Some(nm), ..Band::default() };
    Header::new("hsi.tif", 1, 1, centres.into_iter().map(band).collect())
}

fn every_10_nm(last: u32) -> Header {
    cube((400..=last).step_by(10).map(f64::from))
}

fn plain(bands: usize) -> Header {
    Header::new("msi.tif", 1, 1, vec![Band::default(); bands])
}

fn resolve(response: &str, hsi: &Header, msi: Option<&Header>) -> Result<ResponseMatrix> {
    Ok(response.parse::<Response>()?.resolve(hsi, msi, &crate::ArraysOnly)?.unwrap())
}

fn names(matrix: &ResponseMatrix) -> String {
    matrix.bands.iter().filter_map(|band| band.name.clone()).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_band_of_every_sensor_sums_to_one_around_its_centre() {
    let hsi = every_10_nm(2500);
    for sensor in SENSORS {
        for subset in sensor.subsets() {
            let matrix = resolve(sensor.name, &hsi, Some(&plain(subset.len()))).unwrap();
            assert_eq!(names(&matrix), subset.join(" "));
            for (row, band) in matrix.weights.rows().into_iter().zip(&matrix.bands) {
                let centre: f64 =
                    row.iter().zip(&hsi.bands).map(|(weight, band)| weight * band.wavelength_nm.unwrap()).sum();
                assert!(
                    (row.sum() - 1.0).abs() < 1e-12 && (centre - band.wavelength_nm.unwrap()).abs() < 2.0,
                    "{band:?}"
                );
            }
        }
    }
}

#[test]
fn an_msi_picks_its_bands_by_name_or_wavelength() {
    let (hsi, mut msi) = (every_10_nm(2500), plain(3));
    assert!(resolve("Sentinel 2", &hsi, Some(&msi)).unwrap_err().to_string().contains("msi.tif has 3 bands"));
    msi.bands.iter_mut().zip(["B04", "SR_B8A", "b2"]).for_each(|(band, name)| band.name = Some(name.into()));
    assert_eq!(names(&resolve("SENTINEL_2", &hsi, Some(&msi)).unwrap()), "B4 B8A B2");
    let mut numbered = plain(4);
    numbered.bands.iter_mut().zip(1..).for_each(|(band, number)| band.name = Some(format!("B{number}")));
    assert_eq!(names(&resolve("s2", &hsi, Some(&numbered)).unwrap()), "B2 B3 B4 B8");
    assert_eq!(names(&resolve("sentinel2", &hsi, Some(&cube([842.0, 865.0, 490.0]))).unwrap()), "B8 B8A B2");
}

#[test]
fn uncovered_bands_are_zeroed_for_an_msi_and_dropped_for_a_simulation() {
    let matrix = resolve("landsat", &every_10_nm(1000), Some(&plain(6))).unwrap();
    assert_eq!(matrix.weights.sum_axis(Axis(1)).mapv(f64::round), array![1.0, 1.0, 1.0, 1.0, 0.0, 0.0]);
    assert!(matrix.warnings[0].ends_with("B6, B7"));
    assert_eq!(names(&resolve("landsat", &every_10_nm(1000), None).unwrap()), "B1 B2 B3 B4 B5");
    assert!(resolve("rgb", &cube([2000.0, 2010.0]), None).unwrap_err().to_string().contains("cover no band"));
    assert!(resolve("rgb", &plain(30), None).unwrap_err().to_string().contains("no wavelengths"));
}

#[test]
fn an_unknown_word_lists_the_sensors() {
    assert!("sentinal".parse::<Response>().unwrap_err().to_string().contains("sentinel-2, "));
    assert_eq!("Estimate".parse::<Response>().unwrap(), Response::Estimate);
    assert_eq!("rgb.csv".parse::<Response>().unwrap(), Response::Table("rgb.csv".into()));
}

#[test]
fn auxiliary_and_skipped_bands_get_no_response_and_do_not_count() {
    let hsi = every_10_nm(2500);
    let export = |names: &str| {
        let band =
            |name: &str| Band { name: Some(name.replace('-', "")), bad: name.starts_with('-'), ..Band::default() };
        Header::new("msi.tif", 1, 1, names.split(' ').map(band).collect())
    };
    for (bands, used) in [
        ("B2 B3 B4 B8 SCL QA60", "B2 B3 B4 B8"),
        ("AOT blue green red nir WVP", "B2 B3 B4 B8"),
        ("B2 B3 B4 B8 -mine -yours", "B2 B3 B4 B8"),
        ("a b c d -e -f -g", "B2 B3 B4 B8"),
    ] {
        let matrix = resolve("sentinel-2", &hsi, Some(&export(bands))).unwrap();
        let rows = matrix.weights.rows().into_iter().zip(&matrix.bands).filter(|(row, _)| row.sum() > 0.0);
        assert_eq!(rows.filter_map(|(_, band)| band.name.clone()).collect::<Vec<_>>().join(" "), used, "{bands}");
    }
    let refusal = resolve("sentinel-2", &hsi, Some(&export("B2 B3 B4 B8 mine yours"))).unwrap_err();
    assert!(refusal.to_string().contains("skip MSI bands 5,6"));
}
