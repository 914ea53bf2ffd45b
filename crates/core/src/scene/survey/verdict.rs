//! Whether the two images show one place at all.

use crate::geometry::Anchor;
use crate::scene::Aligned;
use crate::sensor::BandFit;
use crate::{Register, Remedy};

/// Images whose detail is all noise may still match; then the HSI explains at least this much of some MSI band.
const LEAST_EXPLAINED: f64 = 0.8;

/// Why the pair does not seem to show one place, and what to try; `None` if it does, or is too small to tell.
pub(super) fn mismatch(aligned: &Aligned, fits: &[BandFit]) -> Option<(String, Remedy)> {
    let evidence = aligned.evidence.filter(|evidence| !evidence.is_convincing())?;
    if fits.iter().any(|fit| fit.explained() > LEAST_EXPLAINED) {
        return None;
    }
    let (searched, remedy) = match (aligned.freedom, aligned.anchor) {
        (Register::None, _) => ("where it is stated to lie", Remedy::Register),
        (_, Anchor::TiePoints) => ("near the tie points", Remedy::CheckTiePoints),
        (Register::Shift, _) | (_, Anchor::Map) => ("at any shift of up to a third of the scene", Remedy::CheckMap),
        (_, Anchor::None) => ("at any shift, scale, angle or mirror", Remedy::CheckFiles),
    };
    let evidence = format!(
        "{} and {} do not seem to show one place: {searched}, the HSI explains {:.0} % of the MSI's detail, which chance could do",
        aligned.hsi.header().name,
        aligned.msi.header().name,
        100.0 * evidence.explained
    );
    Some((evidence, remedy))
}
