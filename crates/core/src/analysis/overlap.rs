//! Which part of a reference a cube is to be measured against.

use crate::cube::{Cropped, Header, Raster};
use crate::{Host, Window};
use std::sync::Arc;

/// The part of the reference that lies under `fused`, if both are on one map grid; otherwise all of it.
pub fn part_under(
    reference: Arc<dyn Raster>,
    fused: &Header,
    host: &dyn Host,
    warnings: &mut Vec<String>,
) -> Arc<dyn Raster> {
    let truth = reference.header();
    let (Some(theirs), Some(ours)) = (&truth.georef, &fused.georef) else { return reference };
    let size = [fused.width, fused.height].map(|size| size as f64);
    let [start, end] = [[0.0; 2], size].map(|[col, row]| theirs.pixel_position(ours.map_position(col, row)));
    let is_on_grid = |axis: usize| {
        let whole = start[axis].round().max(0.0);
        (start[axis] - whole).abs() < 0.01 && (end[axis] - whole - size[axis]).abs() < 0.01
    };
    let window = Window { col: start[0].round() as usize, row: start[1].round() as usize, ..fused.whole() };
    let is_inside = || end[0].round() <= truth.width as f64 && end[1].round() <= truth.height as f64;
    if host.same_crs(theirs, ours) && is_on_grid(0) && is_on_grid(1) && is_inside() {
        return Cropped::share(reference.clone(), window, &truth.bands);
    }
    warnings
        .push(format!("{} and {} lie differently on the map, but are compared pixel by pixel", truth.name, fused.name));
    reference
}
