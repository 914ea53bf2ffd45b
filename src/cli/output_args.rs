//! The flags that say how cubes are stored.

use ringfuse_io::Encoding;

#[derive(clap::Args)]
#[command(next_help_heading = "Storing cubes")]
pub struct OutputArgs {
    /// Compress a GeoTIFF, without loss
    #[arg(long)]
    compress: bool,
    /// Store int16 with a gain and an offset for each band: half the size, in 64,000 steps
    #[arg(long)]
    int16: bool,
    /// Write a GeoTIFF in tiles with overviews, which a GIS draws quickly at any size
    #[arg(long)]
    overviews: bool,
}

impl OutputArgs {
    pub fn encoding(&self) -> Encoding {
        Encoding { compressed: self.compress, int16: self.int16, tiled: self.overviews }
    }
}
