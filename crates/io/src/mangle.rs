//! Repeatable damage to files, for the parsers' property tests.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

/// A place, how many bytes to cut there, and what to put in.
type Edit = (Index, usize, Vec<u8>);

pub(super) fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 512, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

pub(super) fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let syntax = "[{}=,;.#%\"\n\t 0-9eµ-]{0,4}".prop_map(String::into_bytes);
    let inserted = prop_oneof![3 => syntax, 1 => prop::collection::vec(any::<u8>(), 0..4)];
    prop::collection::vec((any::<Index>(), 0..12usize, inserted), 1..8)
}

pub(super) fn mangled(mut bytes: Vec<u8>, edits: &[Edit]) -> Vec<u8> {
    for (place, cut, inserted) in edits {
        let at = place.index(bytes.len() + 1);
        bytes.splice(at..bytes.len().min(at + cut), inserted.iter().copied());
    }
    bytes
}
