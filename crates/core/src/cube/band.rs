//! What is known of one band.

/// What is known of one band.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Band {
    /// The name that the file gives it.
    pub name: Option<String>,
    /// Its centre wavelength.
    pub wavelength_nm: Option<f64>,
    /// Its full width at half maximum.
    pub fwhm_nm: Option<f64>,
    /// A bad band stays out of fitting, measures, stretches and plots.
    pub bad: bool,
    /// The unit of its values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub unit: Option<String>,
    /// When it was measured, as the file writes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub acquired: Option<String>,
}
