//! Words for how two figures compare. Lessons use these, so that no claim can contradict the figures beside it.

use ringfuse_core::analysis::figure;

/// Figures within this share of each other are said to be the same.
const SAME_SHARE: f64 = 0.005;

/// Such as "falls from 2 to 1".
pub fn change(from: f64, to: f64) -> String {
    match to - from {
        step if step.is_nan() => "is not known".into(),
        step if step.abs() <= SAME_SHARE * from.abs().max(to.abs()) => format!("stays near {}", figure(to)),
        step => format!("{} from {} to {}", if step < 0.0 { "falls" } else { "rises" }, figure(from), figure(to)),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_verb_follows_the_figures() {
        let said =
            [(2.0, 1.0), (1.0, 2.0), (1001.0, 1000.0), (f64::NAN, 1.0)].map(|(from, to)| super::change(from, to));
        assert_eq!(said, ["falls from 2 to 1", "rises from 1 to 2", "stays near 1000", "is not known"]);
    }
}
