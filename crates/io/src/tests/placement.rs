//! HSIs in another coordinate system than their MSI.

use crate::Files;
use crate::gdal::{epsg_wkt, reproject_points};
use ndarray::{Array2, Array3};
use ringfuse_core::cube::{ControlPoint, Geolocation, Header, MapPoints, Raster};
use ringfuse_core::geometry::{Place, plus};
use ringfuse_core::testing::ground::{Ground, about_middle, utm_grid, waves};
use ringfuse_core::{Cube, Georef, Loading, Register, Scene, SceneOptions};
use std::sync::Arc;

const SIDE: usize = 96;

fn on_map(ground: &Ground, hsi: Cube) -> Scene {
    Scene::from_cubes(hsi, ground.msi_on_map(), None, &SceneOptions::default(), &Loading::new(&Files)).unwrap()
}

fn in_degrees(places: impl Iterator<Item = Place>) -> (Vec<[f64; 2]>, Georef) {
    let wkt = gdal::spatial_ref::SpatialRef::from_epsg(4326).unwrap().to_wkt().unwrap();
    let (grid, degrees) = (utm_grid([0.0; 2], 10.0), Georef::new([0.0, 1.0, 0.0, 0.0, 0.0, -1.0], Some(wkt)));
    let mut points: Vec<[f64; 2]> = places.map(|[row, col]| grid.map_position(col, row)).collect();
    reproject_points(&grid, &degrees, &mut points).unwrap();
    (points, degrees)
}

fn located(hsi: Array3<f32>, points: MapPoints, crs_wkt: Option<String>) -> Cube {
    let cube = Cube::new(hsi);
    let header = Header { geolocation: Some(Arc::new(Geolocation { points, crs_wkt })), ..cube.header().clone() };
    Cube::from_parts(header, cube.into_values())
}

#[test]
fn a_swath_with_longitudes_up_to_360_and_gaps_in_them_is_placed_pixel_by_pixel() {
    let (ground, map) = (Ground::new(SIDE), about_middle(SIDE, 48, -25.0, false));
    let centre = |place: Place| plus(map.apply(place), waves(place));
    let (points, degrees) = in_degrees(
        ndarray::indices((48, 48)).into_iter().map(|(row, col)| centre([row as f64 + 0.5, col as f64 + 0.5])),
    );
    let mut points = Array2::from_shape_vec((48, 48), points).unwrap().mapv(|[lon, lat]| [lon + 360.0, lat]);
    points[[20, 20]] = [f64::NAN; 2];
    let scene = on_map(&ground, located(ground.seen(48, centre), MapPoints::EachPixel(points), degrees.crs_wkt));
    assert!(scene.registration().kind <= Register::Shift, "{:?}", scene.registration());
    ground.assert_loses_little(&scene, 0.5);
}

#[test]
fn two_grids_of_degrees_meet_across_a_whole_turn() {
    let (ground, (_, degrees)) = (Ground::new(SIDE), in_degrees(std::iter::empty()));
    let grid = |west: f64, step: f64| Georef::new([west, step, 0.0, 38.9, 0.0, -step], degrees.crs_wkt.clone());
    let (hsi, msi) = (
        Cube::new(ground.plain()).with_georef(grid(283.0, 3e-4)),
        Cube::new(ground.msi.clone()).with_georef(grid(-77.0, 1e-4)),
    );
    ground.assert_loses_little(&Scene::new(hsi, msi, None, &SceneOptions::default()).unwrap(), 0.1);
}

#[test]
fn control_points_place_a_raw_frame() {
    let (ground, map) = (Ground::new(SIDE), about_middle(SIDE, 44, 100.0, false));
    let pixels = [[0.0, 0.0], [0.0, 44.0], [44.0, 0.0], [40.0, 30.0]];
    let (on_ground, degrees) = in_degrees(pixels.into_iter().map(|place| map.apply(place)));
    let points =
        pixels.into_iter().zip(on_ground).map(|([row, col], map)| ControlPoint { pixel: [col, row], map }).collect();
    let hsi = located(ground.seen(44, |place| map.apply(place)), MapPoints::Control(points), degrees.crs_wkt);
    ground.assert_loses_little(&on_map(&ground, hsi), 0.5);
}

#[test]
fn a_rotated_hsi_in_another_coordinate_system_keeps_its_pixels() {
    let ground = Ground::new(SIDE);
    let (own, other) = (utm_grid([0.0; 2], 10.0), Georef::new([0.0, 1.0, 0.0, 0.0, 0.0, -1.0], epsg_wkt(32619)));
    let mut corners = [own.map_position(0.0, 0.0), own.map_position(96.0, 0.0), own.map_position(0.0, 96.0)];
    reproject_points(&own, &other, &mut corners).unwrap();
    let step = |corner: usize, part: usize| (corners[corner][part] - corners[0][part]) / 32.0;
    // Stored transposed, so its columns run down the map.
    let rotated =
        Georef::new([corners[0][0], step(2, 0), step(1, 0), corners[0][1], step(2, 1), step(1, 1)], other.crs_wkt);
    let scene = on_map(&ground, Cube::new(ground.plain().permuted_axes([0, 2, 1])).with_georef(rotated));
    assert_eq!(scene.warnings(), [""; 0]);
    ground.assert_loses_little(&scene, 0.5);
}
