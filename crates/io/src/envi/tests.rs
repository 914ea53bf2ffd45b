use super::{Fields, cube_header};
use crate::mangle::{edits, mangled, seeded};
use crate::text::decode;
use proptest::prelude::*;
use ringfuse_core::Band;
use ringfuse_core::cube::Header;
use ringfuse_core::updated;

fn described(text: &str, bands: usize) -> Result<Header, String> {
    let (fields, mut header) = (Fields::parse(text)?, Header::new("c", 1, 1, vec![Band::default(); bands]));
    fields.describe_bands(&mut header, "the header");
    fields.physical(&mut header)?;
    Ok(header)
}

#[test]
fn braces_may_nest_or_be_unbalanced_inside_a_description() {
    for description in ["{a {b} c = d}", "{a { b}", "{\nsamples = 9\n}"] {
        let fields = Fields::parse(&format!("description = {description}\nsamples = 7\nbbl = {{1}}")).unwrap();
        assert_eq!(fields.count("samples"), Ok(Some(7)), "{description}");
    }
}

#[test]
fn an_unclosed_list_is_reported_and_does_not_swallow_the_next() {
    assert!(Fields::parse("wavelength = {1, 2\nfwhm = {3, 4}\n").unwrap_err().contains("'wavelength' is never closed"));
}

#[test]
fn sizes_that_disagree_are_refused() {
    assert!(Fields::parse("bands = 3\nbands = 4").unwrap().count("bands").unwrap_err().contains("both 3 and 4"));
}

fn band() -> impl Strategy<Value = Band> {
    ("[a-zA-Zé=(][a-z0-9 =µ()]{0,12}[a-z]", 300_000..2_500_000, 1000..50_000, any::<bool>()).prop_map(
        |(name, pm, width, bad)| {
            updated!(Band {
                name: Some(name),
                wavelength_nm: Some(f64::from(pm) / 1e3),
                fwhm_nm: Some(f64::from(width) / 1e3),
                bad,
                ..Band::default()
            })
        },
    )
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn written_headers_read_back(bands in prop::collection::vec(band(), 1..40), description in "\\PC{0,40}") {
        let header = Header { description: Some(description), ..Header::new("c", 3, 2, bands) };
        let text = cube_header(&header, None).unwrap();
        prop_assert_eq!(Fields::parse(&text).unwrap().count("samples"), Ok(Some(3)));
        prop_assert_eq!(described(&text, header.bands.len()).unwrap().bands, header.bands);
    }

    #[test]
    fn mangled_headers_never_panic(bands in prop::collection::vec(band(), 1..4), edits in edits()) {
        let text = cube_header(&Header::new("c", 3, 2, bands.clone()), None).unwrap();
        let text = decode(&mangled(text.into_bytes(), &edits));
        let _ = described(&text, bands.len());
        let fields = Fields::parse(&text).unwrap_or_default();
        let _ = super::read::Layout::of(&fields, "c.hdr".as_ref()).map(|layout| layout.end());
    }
}
