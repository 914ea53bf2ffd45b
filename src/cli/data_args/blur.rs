//! The flags that state the HSI's blur.

use ringfuse_core::sensor::{Edges, Psf};
use ringfuse_core::{Blur, Result};
use std::path::Path;

#[derive(clap::Args)]
pub struct BlurArgs {
    /// The HSI's blur in fine pixels: estimate, box, box:WIDTH, gaussian:FWHM, or a file of weights (CSV, .npy, .mat or an
    /// image) [default: estimate; box when degrading]
    #[arg(long, value_name = "SPEC|FILE", value_parser = parse_blur)]
    psf: Option<(Blur, Option<Psf>)>,
    /// What the blur saw past the image's edge: auto, trim, mirror, zero or wrap. When degrading, auto is trim
    #[arg(long, value_name = "RULE", default_value_t)]
    pub edges: Edges,
}

impl BlurArgs {
    /// The blur by name, or else `usual`, and the weights that take its place.
    pub fn blur(&self, usual: Blur) -> (Blur, Option<Psf>) {
        match &self.psf {
            Some((blur, None)) => (*blur, None),
            other => (usual, other.clone().and_then(|(_, psf)| psf)),
        }
    }
}

fn parse_blur(text: &str) -> Result<(Blur, Option<Psf>)> {
    let is_named = ["box:", "gaussian:"].iter().any(|name| text.trim().to_lowercase().starts_with(name));
    match text.parse() {
        Err(_) if Path::new(text).is_file() || (!is_named && text.contains(['.', '/', '\\'])) => {
            Ok((Blur::Estimate, Some(Psf::File(text.into()))))
        }
        blur => Ok((blur?, None)),
    }
}
