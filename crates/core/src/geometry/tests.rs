use super::*;
use crate::linalg::{normal, seeded};
use crate::sensor::Kernel;
use crate::testing::{assert_close, quick};
use crate::{Cube, Window};
use ndarray::{Array2, Array3, s};
use proptest::prelude::*;
use std::sync::Arc;

/// 20×24 coarse pixels of about three fine ones, rotated and a little bent, that reach past a 50×56 fine grid.
fn bent(radians: f64, mirrored: bool) -> Lattice {
    let map = Affine::similarity(3.0, radians, mirrored).through([10.0, 12.0], [25.0, 28.0]);
    Lattice::mesh((20, 24), (50, 56), |place| plus(map.apply(place), [(place[1] / 5.0).sin(), (place[0] / 4.0).cos()]))
}

const KERNELS: [Kernel; 2] = [Kernel { box_width: 0.0, sigma: 1.4, shift: 0.0 }; 2];

#[test]
fn a_mesh_that_happens_to_be_parallel_has_the_separable_maps() {
    let parallel = Lattice::spanning((48, 60), (12, 15));
    let (mesh, random) = (parallel.displaced(|_| [0.0; 2]), &mut seeded(0));
    let kernels = [Kernel { box_width: 3.0, sigma: 0.8, shift: 0.4 }, Kernel::gaussian(1.7)];
    let (fine, coarse) = (normal((9, 48, 60), random), normal((9, 12, 15), random));
    assert_close(
        &mesh.footprints(&kernels.into()).apply(&fine),
        &parallel.footprints(&kernels.into()).apply(&fine),
        0.01,
    );
    assert_close(&mesh.cubic().apply(&coarse), &parallel.cubic().apply(&coarse), 1e-4);
    assert_eq!(mesh.owners(), parallel.owners());
}

#[test]
fn footprints_undo_the_kriging_on_a_bent_mesh() {
    let lattice = bent(0.5, false);
    let coarse = crate::sensor::Separable::gaussian((20, 24), 0.7).apply(&normal((2, 20, 24), &mut seeded(1)));
    let back = lattice
        .footprints(&KERNELS.into())
        .apply(&Interpolator::new(&lattice, &KERNELS.into(), &lattice.cubic()).apply(&coarse));
    let inner = lattice.inside(2.0).mapv(f32::from);
    assert_close(&(back * &inner), &(coarse * &inner), 0.05);
}

#[test]
fn repeated_pixels_are_undone_at_any_ratio_and_others_are_left() {
    let own = normal((3, 15, 18), &mut seeded(2));
    let raster = |values: Array3<f32>| Arc::new(Cube::new(values)) as Arc<dyn crate::cube::Raster>;
    for (ratio, cut) in [(3.0, 0), (7.5, 2), (1.5, 0)] {
        let index = |at: usize| (((at + cut) as f64 + 0.5) / ratio) as usize;
        let [rows, cols] = [15.0, 18.0].map(|size: f64| (size * ratio) as usize - cut);
        let enlarged = Array3::from_shape_fn((3, rows, cols), |(band, row, col)| own[[band, index(row), index(col)]]);
        let (restored, axes) = without_repeats(&raster(enlarged)).unwrap().unwrap();
        assert_eq!(restored.read(restored.header().whole()).unwrap(), own, "at {ratio}");
        assert!((axes[1].ratio - ratio).abs() < 0.03 && (axes[1].origin + cut as f64).abs() < 0.5, "{axes:?}");
    }
    let mut patchy = own.clone();
    patchy.slice_mut(s![.., ..7, ..]).fill(1.0);
    assert!(without_repeats(&raster(own)).unwrap().is_none() && without_repeats(&raster(patchy)).unwrap().is_none());
}

proptest! {
    #![proptest_config(quick(12))]
    #[test]
    fn a_mesh_is_inverted_and_cut_in_place(radians in -3.2..3.2, mirrored: bool, row in 0..30_usize, col in 0..30_usize) {
        let (lattice, place) = (bent(radians, mirrored), [row as f64 + 0.5, col as f64 + 0.5]);
        prop_assert!(distance(lattice.to_fine(lattice.inverse()(place)), place) < 0.01);
        let (part, coarse) = lattice.part(Window { col, row, width: 12, height: 9 }, 0);
        let (own, whole) = (part.inverse()([4.5, 6.5]), lattice.inverse()(plus(place, [4.0, 6.0])));
        let is_on_mesh = (1.0..19.0).contains(&whole[0]) && (1.0..23.0).contains(&whole[1]);
        prop_assert!(!is_on_mesh || distance(plus(own, [coarse.row as f64, coarse.col as f64]), whole) < 0.02);
    }

    #[test]
    fn footprints_have_the_right_transpose_and_keep_a_constant(radians in -3.2..3.2, mirrored: bool) {
        let (footprints, random) = (bent(radians, mirrored).footprints(&KERNELS.into()), &mut seeded(3));
        let (fine, coarse) = (normal((11, 50, 56), random), normal((11, 20, 24), random));
        let (there, back) = ((footprints.apply(&fine) * &coarse).sum(), (footprints.apply_transposed(&coarse) * &fine).sum());
        prop_assert!((there - back).abs() < 1e-2);
        prop_assert!(footprints.apply_one(&Array2::ones((50, 56))).iter().all(|sum| (sum - 1.0).abs() < 1e-5));
    }
}
