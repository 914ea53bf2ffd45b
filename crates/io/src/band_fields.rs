//! What a header's fields say about the bands.

use crate::fields::Fields;
use crate::physical::Physical;
use ringfuse_core::cube::Header;

impl Fields {
    /// Fills in names, wavelengths and bad bands. A list that does not fit is dropped with a warning.
    pub fn describe_bands(&self, header: &mut Header, source: &str) {
        let bands = header.bands.len();
        match self.wavelengths() {
            Ok(Some(list)) => list.offer(header, source),
            Ok(None) => {}
            Err(cause) => header.warnings.push(format!("{cause}; the wavelengths were ignored")),
        }
        let first = |keys: &[&str]| keys.iter().find_map(|key| self.text(key));
        header.label_bands(first(&["data units"]), first(&["acquisition time", "start time", "sensing time"]));
        match self.names("band names") {
            Some(names) if names.len() == bands => {
                for (band, name) in header.bands.iter_mut().zip(names).filter(|(_, name)| !name.is_empty()) {
                    band.name.get_or_insert(name);
                }
            }
            Some(names) => {
                header.warnings.push(format!("{} band names are listed for {bands} bands; ignored", names.len()))
            }
            None => {}
        }
        match self.numbers("bbl") {
            Ok(Some(flags)) if flags.len() == bands => {
                header.bands.iter_mut().zip(flags).for_each(|(band, flag)| band.bad |= flag == 0.0);
            }
            Ok(Some(flags)) => {
                header
                    .warnings
                    .push(format!("the bad-band list has {} entries for {bands} bands; ignored", flags.len()));
            }
            Ok(None) => {}
            Err(cause) => header.warnings.push(format!("{cause}; the bad-band list was ignored")),
        }
    }

    /// Each band's conversion. A fault here would change the values, so it is an error.
    pub fn physical(&self, header: &mut Header) -> Result<Vec<Physical>, String> {
        let bands = header.bands.len();
        let per_band = |key: &str, default: f64| match self.numbers(key)? {
            None => Ok(vec![default; bands]),
            Some(values) if values.iter().any(|value| !value.is_finite()) => Err(format!("'{key}' is not finite")),
            Some(values) if values.len() == bands => Ok(values),
            Some(values) if values.len() == 1 => Ok(vec![values[0]; bands]),
            Some(values) => Err(format!("'{key}' lists {} values for {bands} bands", values.len())),
        };
        let (gains, offsets) = (per_band("data gain values", 1.0)?, per_band("data offset values", 0.0)?);
        let nodata = match (self.number("data ignore value"), self.numbers("data ignore value")) {
            (_, Ok(Some(values))) if values.len() == bands && bands > 2 => values.into_iter().map(Some).collect(),
            (Err(_), _) if self.word("data ignore value").is_some_and(|word| word == "none") => vec![None; bands],
            (value, _) => vec![value?; bands],
        };
        let mut factor = self.number("reflectance scale factor")?.unwrap_or(1.0);
        if !(factor.is_finite() && factor > 0.0) {
            header.warnings.push(format!("the reflectance scale factor of {factor} was ignored"));
            factor = 1.0;
        } else if factor != 1.0 && gains.iter().all(|gain| (gain * factor - 1.0).abs() < 1e-6) {
            header.warnings.push("the gains repeat the reflectance scale factor, so it was applied once".into());
            factor = 1.0;
        }
        let band = |at: usize| Physical { nodata: nodata[at], gain: gains[at] / factor, offset: offsets[at] / factor };
        Ok((0..bands).map(band).collect())
    }
}
