use super::*;
use crate::testing::assert_close;

#[test]
fn products_match_the_naive_sum_in_any_layout() {
    let random = &mut seeded(1);
    for (rows, inner, cols) in [(1, 1, 1), (7, 3, 5), (3, 0, 2), (150, 170, 190), (2, 900, 1500)] {
        let (a, b) = (normal((rows, inner), random), normal((cols, inner), random));
        let naive =
            Array2::from_shape_fn((rows, cols), |(i, j)| (0..inner).map(|k| a[[i, k]] * b[[j, k]]).sum::<f32>());
        assert_close(&product(&a, &b.t()), &naive, 1e-5);
        assert_close(&to_f32(&cross(&a, &b)), &naive, 1e-5);
        let mut twice = naive.t().to_owned();
        add_product(&mut twice, &b, &a.t());
        assert_close(&twice, &(2.0 * &naive.t()), 1e-5);
    }
}

#[test]
fn factorisations_give_back_the_matrix() {
    let a = normal((40, 90), &mut seeded(2));
    let gram = cross(&a, &a);
    assert_close(&to_f32(&inverse(&gram).dot(&gram)), &Array2::eye(40), 1e-6);
    let axes = eigen(&gram);
    assert!(axes.values.iter().is_sorted_by(|a, b| a >= b));
    assert_close(&to_f32(&axes.map(|value| value)), &to_f32(&gram), 1e-6);
    assert!(Cholesky::new(-gram).is_none());
}

#[test]
fn a_split_recovers_a_low_rank_matrix() {
    let random = &mut seeded(3);
    for (rows, cols) in [(30, 20), (200, 300), (20, 300)] {
        let matrix = normal((rows, 6), random).dot(&normal((6, cols), random));
        let split = Split::new(&matrix, 6, random);
        assert_close(&split.left.dot(&split.right.t()), &matrix, 1e-4);
        assert_close(&split.right.t().dot(&split.right), &Array2::eye(6), 1e-4);
    }
}

#[test]
fn the_nonnegative_minimum_meets_its_optimality_conditions() {
    for seed in 0..20 {
        let random = &mut seeded(seed);
        let a = normal((15, 25), random);
        let (gram, target) = (cross(&a, &a), to_f64(&normal(15, random)));
        let x = nonnegative_minimum(&gram, &target);
        for (&x, &slope) in x.iter().zip(&(gram.dot(&x) - &target)) {
            assert!(x >= 0.0 && slope > -1e-8 && (x * slope).abs() < 1e-8, "seed {seed}: x {x}, slope {slope}");
        }
    }
}
