//! What a sweep teaches, in plain words: which rank to take, and what goes wrong on each side of it.

use super::{SweepCell, figure};

/// Errors within this share of each other are alike.
const ALIKE: f64 = 0.02;
/// The smallest ring within this share of the least error is the one to take.
const AS_GOOD: f64 = 0.01;

/// Advice from the `cells` of one method, by their `error`, which is called the `measure`. Every claim is of a cell that was tried.
pub fn advice(cells: &[&SweepCell], measure: &str, error: &dyn Fn(&SweepCell) -> f64) -> Option<String> {
    let known = || cells.iter().copied().filter(|cell| error(cell).is_finite());
    let least = known().min_by(|a, b| error(a).total_cmp(&error(b)))?;
    let as_good = known().filter(|cell| error(cell) <= (1.0 + AS_GOOD) * error(least));
    let best = as_good.min_by(|a, b| a.unknowns.cmp(&b.unknowns).then(error(a).total_cmp(&error(b))))?;
    let worst = |is_beside: &dyn Fn(&SweepCell) -> bool| {
        known().filter(|cell| *cell != best && is_beside(cell)).max_by(|a, b| error(a).total_cmp(&error(b)))
    };
    let rise = |cell: &SweepCell| match error(cell) / error(best) {
        times if times <= 1.0 + ALIKE => None,
        times if times < 1.5 => Some(format!("the error is {:.0} % higher", 100.0 * (times - 1.0))),
        times => Some(format!("the error is {times:.1} times as large")),
    };
    let spectra = |cell: &SweepCell| cell.rank.r1 * cell.rank.r3;
    let (rank, is_of_lambda) = (best.rank, known().any(|cell| cell.lambda != best.lambda));
    let at_lambda = if is_of_lambda { format!(" at λ {}", figure(best.lambda)) } else { String::new() };
    let why = if best == least { "" } else { ", the smallest within 1 % of the best" };
    let mut sentences = vec![format!("Take rank {rank}{at_lambda}{why}: its {measure} is {}.", figure(error(best)))];

    let mut side = |cell: Option<&SweepCell>, what: &str, place: &dyn Fn(&SweepCell) -> String, fault: &str| {
        sentences.push(match cell.map(|cell| (place(cell), rise(cell))) {
            None => format!("{what} was not tried."),
            Some((_, None)) => format!("{what} makes no difference that matters."),
            Some((place, Some(rise))) => format!("{what} {fault}: at {place} {rise}."),
        })
    };
    if is_of_lambda {
        let place = |cell: &SweepCell| figure(cell.lambda);
        let beside = |is_less: bool| worst(&|cell| cell.rank == rank && (cell.lambda < best.lambda) == is_less);
        side(beside(true), "A smaller λ", &place, "leaves spare spectra, which fit the noise");
        side(beside(false), "A larger λ", &place, "drops spectra that the scene needs");
    } else {
        let place = |cell: &SweepCell| cell.rank.to_string();
        let coarser = worst(&|cell| spectra(cell) == spectra(best) && cell.rank.r2 < rank.r2);
        side(coarser, "A smaller R2", &place, "blurs the detail");
        let plainer = worst(&|cell| spectra(cell) < spectra(best) && cell.rank.r2 == rank.r2);
        side(plainer, "A smaller R1", &place, "has too few spectra for the materials");
        let larger = worst(&|cell| spectra(cell) >= spectra(best) && cell.rank.r2 >= rank.r2);
        side(larger, "A larger ring", &place, "fits the noise and makes up detail");
    }
    Some(sentences.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Method, Rank};

    fn advised(errors: &[(usize, usize, f64, f64)]) -> String {
        let cell = |&(r1, r2, lambda, error): &(usize, usize, f64, f64)| SweepCell {
            method: Method::NCTRF,
            rank: Rank::new(r1, r2, r1),
            lambda,
            unknowns: (r1 * r2) as u64,
            seconds: 0.0,
            hsi_rmse: 0.0,
            msi_rmse: 0.0,
            reference_rmse: Some(error),
            psnr: None,
            held_out_rmse: None,
            guide_rmse: None,
        };
        let cells: Vec<SweepCell> = errors.iter().map(cell).collect();
        advice(&Vec::from_iter(&cells), "RMSE", &SweepCell::error).unwrap()
    }

    #[test]
    fn each_side_is_told_by_its_own_cells() {
        assert_eq!(
            advised(&[(2, 50, 0.0, 2.0), (2, 5, 0.0, 6.0), (1, 50, 0.0, 2.03), (4, 90, 0.0, 2.5), (1, 5, 0.0, 9.0)]),
            "Take rank 2,50,2: its RMSE is 2. A smaller R2 blurs the detail: at 2,5,2 the error is 3.0 times as large. \
             A smaller R1 makes no difference that matters. A larger ring fits the noise and makes up detail: at 4,90,4 the error is 25 % higher."
        );
        assert!(
            advised(&[(2, 50, 0.0, 2.0), (2, 30, 0.0, 2.01)]).starts_with("Take rank 2,30,2, the smallest within 1 %")
        );
        assert!(
            advised(&[(2, 50, 10.0, 2.0), (2, 50, 1.0, 3.0)]).ends_with("times as large. A larger λ was not tried.")
        );
    }
}
