//! RPCs, as GDAL's metadata holds them.

use super::dataset;
use crate::fields::Fields;
use crate::text::number;
use gdal::{Dataset, Metadata};
use ringfuse_core::cube::Rpc;

const DOMAIN: &str = "RPC";
/// In the order of [`Rpc::numbers`], with how many numbers each has.
#[rustfmt::skip]
const KEYS: [(&str, usize); 14] = [
    ("LINE_OFF", 1), ("SAMP_OFF", 1), ("LAT_OFF", 1), ("LONG_OFF", 1), ("HEIGHT_OFF", 1),
    ("LINE_SCALE", 1), ("SAMP_SCALE", 1), ("LAT_SCALE", 1), ("LONG_SCALE", 1), ("HEIGHT_SCALE", 1),
    ("LINE_NUM_COEFF", 20), ("LINE_DEN_COEFF", 20), ("SAMP_NUM_COEFF", 20), ("SAMP_DEN_COEFF", 20),
];

pub(super) fn read(file: &Dataset) -> Option<Rpc> {
    // SAFETY: the dataset is live.
    let fields = Fields::from_items(&unsafe { dataset::metadata(file.c_dataset(), DOMAIN) });
    // In a text file beside the image, a unit may follow the number.
    let numbers = |(key, count): (&str, usize)| {
        let text = fields.text(&key.to_lowercase().replace('_', " ")).unwrap_or_default();
        text.split_whitespace().take(count).map_while(number)
    };
    Rpc::from_numbers(&KEYS.into_iter().flat_map(numbers).collect::<Vec<_>>())
}

pub(super) fn write(file: &mut Dataset, rpc: &Rpc) -> gdal::errors::Result<()> {
    let mut numbers = rpc.numbers().into_iter().map(|number| format!("{number:e}"));
    KEYS.into_iter().try_for_each(|(key, count)| {
        file.set_metadata_item(key, &numbers.by_ref().take(count).collect::<Vec<_>>().join(" "), DOMAIN)
    })
}
