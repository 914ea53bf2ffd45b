//! What the two sensors do to a scene: blur, sampling, spectral response and noise; simulated, or estimated from a pair.

mod axis;
mod blur;
mod blur_fit;
mod correlation;
mod holes;
mod hsi_noise;
mod msi_noise;
mod operator;
mod presets;
mod response;
mod response_fit;
mod sharpness;
mod simulate;
mod tone;

pub use axis::Axis;
pub(crate) use axis::cubic_taps;
pub use blur::{Blur, Kernel};
pub(crate) use blur_fit::{BlurFit, BlurSample};
pub(crate) use correlation::Correlation;
pub(crate) use holes::{around_holes, fill_holes, local_means};
pub use hsi_noise::Moments;
pub(crate) use msi_noise::flat_patch_variances;
pub(crate) use operator::{Operator, Separable};
pub use presets::{SENSORS, bell};
pub use response::Response;
pub use response::ResponseMatrix;
pub(crate) use response_fit::{BandFit, ResponseFit};
pub(crate) use sharpness::Sharpness;
pub use simulate::simulate_raster;
pub use simulate::{Degradation, simulate};
pub(crate) use tone::Tone;
