use super::folds::Folds;
use super::labelled::Labelled;
use super::simplex::Simplex;
use super::*;
use crate::cube::Raster;
use crate::linalg::{flat, inverse, mix, normal, seeded, to_f64};
use crate::testing::{assert_close, landscape, quick, scene_of, settings, smooth_spectra};
use crate::{Class, Cube, Error, Labels, Result, Settings, Stop};
use ndarray::{Array1, Array2, Array3, Axis, array, s};
use proptest::prelude::*;
use rand::RngExt;
use std::sync::Arc;

fn shared(cube: Cube) -> Arc<dyn Raster> {
    Arc::new(cube)
}

fn values(layer: Result<Layer>) -> Array3<f32> {
    layer.unwrap().to_cube(&Effort::default()).unwrap().into_values()
}

#[track_caller]
fn refused<T>(outcome: Result<T>, cause: &str) {
    let message = outcome.err().expect("it should be refused").to_string();
    assert!(message.contains(cause), "{message}");
}

fn labels(map: Array2<u16>) -> Labels {
    let count = map.iter().copied().max().unwrap();
    Labels::new(map, (0..count.into()).map(|index| Class::new(format!("c{}", index + 1), index)).collect())
}

/// Three materials in random shares, with a pure pixel of each along the diagonal.
fn mixture(side: usize, noise: f32) -> (Arc<dyn Raster>, Array2<f32>, Array3<f32>) {
    let (random, spectra) = (&mut seeded(1), smooth_spectra(30, 3));
    let mut shares = normal((3, side, side), random).exp().pow2();
    shares /= &shares.sum_axis(Axis(0));
    (0..3).for_each(|pure| shares.slice_mut(s![.., pure, pure]).assign(&Array2::<f32>::eye(3).row(pure)));
    (shared(Cube::new(mix(&spectra, &shares) + noise * normal((30, side, side), random))), spectra, shares)
}

fn maths(cube: &Arc<dyn Raster>, text: &str) -> Result<Layer> {
    band_maths(cube, &[text.into()], &Effort::default())
}

#[test]
fn expressions_follow_the_usual_rules() {
    let pixel = Cube::new(array![[[2.0]], [[3.0]], [[f32::NAN]]]).with_wavelengths_nm(&[670.0, 803.0, 810.0]);
    let cube = shared(pixel.unwrap());
    for (text, wanted) in [
        ("b1 + b2 * 4", 14.0),
        ("b1 - b2 - 1", -2.0),
        ("12 / b1 / b2", 2.0),
        ("-b1^2", -4.0),
        ("b1 ** b2 ^ 2", 512.0),
        ("b1^-1 * 6", 3.0),
        ("1e-1*R670−b2", -2.8),
        ("max(b1, sqrt(abs(-b2 * 3))) + log10(100)", 5.0),
        ("(b1 <= 2) + (b1 + 2 < b2)", 1.0),
        ("2 * ndvi", 0.4),
        ("b1 / 0", f32::NAN),
        ("b1 / 0 > 1", f32::NAN),
        ("min(b3, 1)", f32::NAN),
    ] {
        let found = values(maths(&cube, text))[[0, 0, 0]];
        assert!((found - wanted).abs() < 1e-6 || (found.is_nan() && wanted.is_nan()), "{text}: {found}");
    }
    for (text, cause) in [
        ("", "empty"),
        ("(b1 + b2", "')' is missing"),
        ("b1 b2", "missing before 'b2'"),
        ("b1 +", "missing at the end"),
        ("nir - b1", "'nir' is no"),
        ("b4", "b4 is no band"),
        ("b0", "b0 is no band"),
        ("r1600", "1600 nm"),
        ("1 + 1", "no band is named"),
        (&"(".repeat(5000), "nested"),
    ] {
        refused(maths(&cube, text), cause);
    }
    refused(maths(&shared(Cube::new(Array3::ones((2, 1, 1)))), "NDVI"), "needs wavelengths");
    assert!(maths(&cube, "SAVI").unwrap().header().warnings[0].contains("reflectance from 0 to 1"));
    assert!(maths(&cube, "r800 - r801").unwrap().header().warnings[0].contains("the same band"));
    let sample = shared(crate::sample().unwrap());
    assert!(INDICES.iter().all(|index| maths(&sample, index.name).is_ok()));
}

#[test]
fn principal_components_are_uncorrelated_and_hold_all_of_a_low_rank_cube() {
    let (cube, ..) = mixture(20, 0.0);
    let scores = to_f64(&flat(&values(principal_components(&cube, 2, &Effort::default()))));
    let (gram, bands) = (scores.dot(&scores.t()) / 400.0, to_f64(&flat(&cube.read(cube.header().whole()).unwrap())));
    let total = bands.var_axis(Axis(1), 0.0).sum();
    assert!((gram.diag().sum() / total - 1.0).abs() < 1e-4 && gram[[0, 1]].abs() < 1e-4 * total);
    assert!(gram[[0, 0]] > gram[[1, 1]]);
    refused(principal_components(&cube, 31, &Effort::default()), "30 usable bands");
    refused(noise_fractions(&cube, 3, &Effort::default()), "only 2 independent");
    let tiny = noise_fractions(&mixture(5, 0.01).0, 1, &Effort::default()).unwrap();
    assert!(tiny.header().warnings[0].contains("25 pixels are too few"));
}

#[test]
fn the_first_noise_fraction_finds_a_faint_ramp_beside_a_loud_band_of_noise() {
    let ramp = Array2::from_shape_fn((40, 40), |(_, col)| col as f32 / 40.0);
    let cube = normal((3, 40, 40), &mut seeded(2)) * array![50.0, 0.05, 0.05].into_shape_with_order((3, 1, 1)).unwrap();
    let cube = shared(Cube::new(cube + &ramp));
    let likeness = |layer| {
        let (first, ramp) = (values(layer).index_axis_move(Axis(0), 0), &ramp - ramp.mean().unwrap());
        (&first * &ramp).mean().unwrap() / first.std(0.0) / ramp.std(0.0)
    };
    assert!(likeness(noise_fractions(&cube, 1, &Effort::default())) > 0.98);
    assert!(likeness(principal_components(&cube, 1, &Effort::default())).abs() < 0.1);
}

#[test]
fn a_layer_is_the_same_on_factors_on_values_and_in_little_memory() {
    let scene = scene_of(landscape(64, 72), Some(35.0));
    for method in ["cubic", "nctrf"] {
        let fusion = scene.fuse(&Settings { tile: Some(32), iterations: Some(2), ..settings(method) }).unwrap();
        let (formed, weights) = (shared(fusion.cube().unwrap()), normal((2, 3), &mut seeded(0)));
        let (factored, window): (Arc<dyn Raster>, _) = (fusion.fused, "5,7,60,40".parse().unwrap());
        let wanted = mix(&weights, &formed.read_bands(window, &[9, 2, 30]).unwrap());
        assert_close(&factored.read_mixed(window, &[9, 2, 30], &weights).unwrap(), &wanted, 1e-4);
        let tight = Effort::default().within(Some(400_000));
        let wanted = values(principal_components(&formed, 3, &tight));
        assert_close(&values(principal_components(&factored, 3, &Effort::default())), &wanted, 1e-3);
        refused(principal_components(&formed, 3, &Effort::default().within(Some(1000))), "memory");
    }
}

#[test]
fn the_pure_pixels_are_found_and_give_the_true_shares() {
    let ((cube, _, shares), effort) = (mixture(24, 0.0), Effort::default());
    let mut members = find_endmembers(&cube, 3, &effort).unwrap();
    members.sort_by(|a, b| a.name.cmp(&b.name));
    assert_eq!(
        members.iter().map(|member| &*member.name).collect::<Vec<_>>(),
        ["Pixel 0, 0", "Pixel 1, 1", "Pixel 2, 2"]
    );
    let found = values(unmix(&cube, &members, &effort));
    assert_close(&found.slice(s![..3, .., ..]), &shares, 1e-4);
    assert!(found.slice(s![3, .., ..]).iter().all(|&residual| residual < 1e-5));
    assert!(values(unmix(&cube, &members[..2], &effort))[[2, 2, 2]] > 0.1, "what is left out shows in the residual");
    refused(find_endmembers(&cube, 4, &effort), "only 3 spectra");
    members.push(members[0].clone());
    assert!(unmix(&cube, &members, &effort).unwrap().header().warnings[0].contains("mixture of the others"));
}

#[test]
fn every_classifier_maps_unlabelled_ground_and_says_how_well() {
    let (cube, _, shares) = mixture(60, 0.002);
    let truth = shares.map_axis(Axis(0), |own| (0..3).max_by(|&a, &b| own[a].total_cmp(&own[b])).unwrap() as u16 + 1);
    let mut known = Labels { numbers: vec![7, 20, 300], ..labels(truth.clone()) };
    known.map.slice_mut(s![.., 30..]).fill(0);
    for classifier in Classifier::ALL {
        let map = classify(&cube, &known, classifier, USUAL_GAP, &Effort::default()).unwrap();
        let found = map.to_labels(&Effort::default()).unwrap().0.at_their_numbers().unwrap();
        let right = ndarray::Zip::from(&found.map)
            .and(&truth)
            .map_collect(|&found, &truth| f64::from(u32::from(found) == known.numbers[usize::from(truth) - 1]));
        let (right, accuracy) = (right.slice(s![.., 30..]).mean().unwrap(), map.accuracy.unwrap());
        assert!(right > 0.88 && (accuracy.overall() - right).abs() < 0.04, "{classifier:?}: {right}, {accuracy:?}");
        assert_eq!((accuracy.confusion.sum(), &*found.classes[299].name), (1800, "c3"));
    }
}

#[test]
fn plots_whose_classes_are_drawn_by_lot_score_no_better_than_chance() {
    let random = &mut seeded(3);
    let (plots, classes) =
        (normal((40, 10, 10), random), Array2::from_shape_simple_fn((10, 10), || random.random_range(1..5)));
    let cube = Array3::from_shape_fn((40, 60, 60), |(band, row, col)| 5.0 + plots[[band, row / 6, col / 6]]);
    let cube = shared(Cube::new(cube + 0.02 * normal((40, 60, 60), random)));
    let map = Array2::from_shape_fn((60, 60), |(r, c)| classes[[r / 6, c / 6]] * u16::from(r % 6 < 4 && c % 6 < 4));
    for classifier in Classifier::ALL {
        let found = classify(&cube, &labels(map.clone()), classifier, USUAL_GAP, &Effort::default()).unwrap();
        assert!(found.accuracy.unwrap().overall() < 0.4, "{classifier:?}");
    }
}

#[test]
fn small_classes_nodata_and_single_patches_are_named() {
    let mut cube = normal((4, 20, 20), &mut seeded(4)) + 9.0;
    cube[[1, 0, 0]] = f32::NAN;
    cube.slice_mut(s![3, .., ..]).fill(f32::NAN);
    let mut map = Array2::from_shape_fn((20, 20), |(row, _)| 1 + row as u16 / 10);
    map.slice_mut(s![19, 17..]).fill(3);
    let (cube, effort) = (shared(Cube::new(cube)), Effort::default());
    let found = classify(&cube, &labels(map.clone()), Classifier::default(), USUAL_GAP, &effort).unwrap();
    let (mapped, said) = found.to_labels(&effort).map(|(labels, said)| (labels.map, said.join("\n"))).unwrap();
    for part in ["lack band 4", "1 labelled pixels are nodata", "c3 (3)", "too high: c1, c2", "1 of 400 pixels"] {
        assert!(said.contains(part), "{part}: {said}");
    }
    assert!(mapped[[0, 0]] == 0 && mapped.iter().skip(1).all(|label| [1, 2].contains(label)));
    map.mapv_inplace(|label| if label == 2 { 0 } else { label });
    refused(classify(&cube, &labels(map.clone()), Classifier::default(), 2, &effort), "c2 (0), c3 (3)");
    let stop = Stop::default();
    stop.request();
    assert!(matches!(separability(&*cube, &labels(map), &Effort::new(&stop, &|_| ())), Err(Error::Stopped)));
}

#[test]
fn a_library_is_matched_by_angle_whatever_the_brightness() {
    let cube = shared(Cube::new(array![[[1.0, 90.0, 0.0]], [[0.2, 100.0, 0.0]]]));
    let members = [Endmember::new("flat", vec![1.0, 1.0]), Endmember::new("falling", vec![500.0, 0.0])];
    let map = classify_by_library(&cube, &members, &Effort::default()).unwrap();
    assert_eq!(map.to_labels(&Effort::default()).unwrap().0.map, array![[2, 1, 0]]);
}

#[test]
fn two_gaussians_have_the_textbook_distance_in_the_band_that_parts_them() {
    let mut cube = normal((5, 100, 100), &mut seeded(5));
    cube.slice_mut(s![3, 50.., ..]).mapv_inplace(|value| 2.0 * value + 3.0);
    let halves = labels(Array2::from_shape_fn((100, 100), |(row, _)| 1 + row as u16 / 50));
    let found = separability(&Cube::new(cube), &halves, &Effort::default()).unwrap();
    // Variances of 1 and 4, and means 3 apart.
    let wanted = 2.0 * (1.0 - (-(9.0 / 20.0 + 0.5 * 1.25_f64.ln())).exp());
    assert!((found.pairs[0].distance - wanted).abs() < 0.04 && (found.by_band([0, 1])[3] - wanted).abs() < 0.04);
    assert!(found.pairs[0].bands[0] == 3 && found.by_band([0, 1])[0] < 0.01);
}

#[test]
fn the_verdict_follows_the_fused_cube_and_needs_the_folds_to_agree() {
    // Stripes too thin for the HSI, which differ in two bands whose sum is all that the MSI sees.
    let map = Array2::from_shape_fn((48, 48), |(row, col)| (1 + col as u16 % 2) * u16::from(row % 12 < 8));
    let mut truth = 0.01 * normal((40, 48, 48), &mut seeded(6)) + 1.0;
    truth.slice_mut(s![0, .., ..;2]).mapv_inplace(|value| value + 0.5);
    truth.slice_mut(s![1, .., ..;2]).mapv_inplace(|value| value - 0.5);
    let (scene, truth) = (scene_of(Cube::new(truth.clone()), None), Cube::new(truth));
    let benefit = |fused: &dyn Raster| {
        fusion_benefit(&scene, fused, &labels(map.clone()), Classifier::default(), &Effort::default()).unwrap()
    };
    let mut found = benefit(&truth);
    assert!(found.fused.overall() == 1.0 && found.stacked.overall() < 0.6 && found.hsi.overall() < 0.6);
    assert!(found.hsi.overall() > 0.45, "neighbours of the other class must not push it below chance");
    assert!(found.verdict().starts_with("Fusion helped") && found.verdict().contains("It beats"));
    std::mem::swap(&mut found.fused, &mut found.msi);
    assert!(found.verdict().starts_with("Fusion did not help") && found.verdict().contains("the MSI alone"));
    let blurred = interpolated_hsi(&scene, &Stop::default()).unwrap();
    assert!(benefit(&*blurred).verdict().starts_with("Fusion made no clear difference"));
}

#[test]
fn a_lasso_holds_the_pixels_inside_it_and_the_density_counts_them_all() {
    let (x, y) = (array![[1.0, 3.0, 1.0, f32::NAN]], array![[1.0, 3.0, 5.0, 1.0]]);
    assert_eq!(lasso(&x, &y, &[[0.0, 0.0], [4.0, 0.0], [0.0, 4.0]]).unwrap(), array![[true, false, false, false]]);
    assert_eq!(Density::of(&x, &y, 2).unwrap().counts.sum_axis(Axis(0)), array![2, 1]);
    refused(lasso(&x, &y, &[[0.0, 0.0]]), "three corners");
}

proptest! {
    #![proptest_config(quick(40))]

    /// Against trying every set of shares that could be above zero.
    #[test]
    fn shares_are_the_best_that_are_allowed(seed: u64, count in 2..6_usize) {
        let random = &mut seeded(seed);
        let (members, pixel) = (to_f64(&normal((count, 6), random)) / 2.0, to_f64(&normal(6, random)) / 3.0);
        let (gram, target) = (members.dot(&members.t()), members.dot(&pixel));
        let shares = Array1::from(Simplex::new(&gram).minimum(target.as_slice().unwrap()).to_vec());
        prop_assert!(shares.iter().all(|&share| share >= 0.0) && (shares.sum() - 1.0).abs() < 1e-9);
        let least = (1..1 << count).filter_map(|set: usize| {
            let offsets = members.select(Axis(0), &Vec::from_iter((0..count).filter(|at| set >> at & 1 == 1))) - &pixel;
            let weights = inverse(&offsets.dot(&offsets.t())).sum_axis(Axis(0));
            weights.iter().all(|&weight| weight >= 0.0).then(|| 1.0 / weights.sum())
        });
        prop_assert!(((shares.dot(&members) - &pixel).pow2().sum() - least.fold(f64::MAX, f64::min)).abs() < 1e-7);
    }

    #[test]
    fn folds_test_each_pixel_once_and_keep_their_gap_or_say_so(seed: u64, plot in 1..12_usize, gap in 1..5_usize) {
        let random = &mut seeded(seed);
        let classes = Array2::from_shape_simple_fn((30, 30), || random.random_range(0..4));
        let map = Array2::from_shape_fn((30, 30), |(row, col)| classes[[row / plot, col / plot]]);
        let cube = Cube::new(Array3::ones((1, 30, 30)));
        let Ok(labelled) = Labelled::read(&[&cube], &labels(map), 5, &Effort::default()) else { return Ok(()) };
        let (pixels, folds) = (&labelled.pixels, Folds::new(&labelled.pixels, labelled.classes.len(), gap));
        let mut tested: Vec<usize> = folds.folds.iter().flat_map(|fold| fold.tested.clone()).collect();
        tested.sort_unstable();
        prop_assert!(tested.into_iter().eq(0..pixels.len()));
        for fold in &folds.folds {
            prop_assert!((0..labelled.classes.len()).all(|class| fold.learnt.iter().any(|&at| pixels[at].class == class)));
            for (a, b) in fold.learnt.iter().flat_map(|&a| fold.tested.iter().map(move |&b| (pixels[a], pixels[b]))) {
                let apart = a.row.abs_diff(b.row).max(a.col.abs_diff(b.col));
                prop_assert!(apart > 0 && (a.class != b.class || apart > 1 || a.patch == b.patch));
                prop_assert!(a.class != b.class || folds.is_close[a.class] || (apart > gap && a.patch != b.patch));
            }
        }
    }

    #[test]
    fn no_text_makes_band_maths_panic(parts in prop::collection::vec(0..16_usize, 0..10)) {
        let words = ["b1", "r", "2", "e", "-", "+", "*", "^", "(", ")", ",", "min", "ln", " ", "é", "<"];
        let text: String = parts.into_iter().map(|part| words[part]).collect();
        match maths(&shared(Cube::new(Array3::ones((1, 1, 1)))), &text) {
            Ok(layer) => prop_assert!(!values(Ok(layer))[[0, 0, 0]].is_infinite()),
            Err(error) => prop_assert!(error.to_string().contains(text.trim())),
        }
    }
}
