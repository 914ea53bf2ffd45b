//! All that the tab works out. Each result is asked for by whatever shows it, and asks in turn for those it is made from.

use super::slow::{Pace, Same, Slow, Stage, Wait};
use crate::app::figure::{Palette, Picture, Placement, Scale, stretch};
use crate::app::session::materials::{MOST_BANDS, Members, Recipe, State, Subject};
use crate::app::tabs::classes::Source;
use crate::app::theme;
use crate::app::work::{Loaded, OpenLibrary};
use egui::Color32;
use ndarray::s;
use ringfuse_core::cube::Raster;
use ringfuse_core::materials::{self, Accuracy, Benefit, Classifier, Effort, Endmember, Separability};
use ringfuse_core::{Cube, Error, Labels, Result};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The share of a layer's pixels that is clipped at each end of its colour scale.
const CLIP_PERCENT: f32 = 1.0;

/// What the other tabs hold, during one frame.
pub struct Inputs {
    pub pace: Pace,
    pub loaded: Same<Loaded>,
    /// The run on show, or the cube that was opened alone.
    pub fused: Stage<dyn Raster>,
    pub source: Source,
    pub libraries: Vec<OpenLibrary>,
}

impl Inputs {
    /// The cube that is worked on: the one that was chosen, if these data have it.
    pub fn subject(&self, state: &State) -> Subject {
        let lacks_it = state.cube == Subject::Reference && self.loaded.scene.aligned.reference.is_none();
        if self.loaded.setup.viewing || lacks_it { Subject::Fused } else { state.cube }
    }

    /// Its name in a sentence.
    pub fn subject_name(&self, state: &State) -> &'static str {
        match self.subject(state) {
            _ if self.loaded.setup.viewing => "the cube",
            Subject::Fused => "the fused cube",
            Subject::Hsi => "the interpolated HSI",
            Subject::Msi => "the MSI",
            Subject::Reference => "the reference",
        }
    }
}

pub struct Classes {
    pub labels: Arc<Labels>,
    pub warnings: Vec<String>,
}

pub struct Mapped {
    pub labels: Arc<Labels>,
    /// The pixels of each class in the map.
    pub sizes: Vec<usize>,
    pub accuracy: Option<Accuracy>,
    pub warnings: Vec<String>,
}

/// A layer, held whole.
pub struct Made {
    pub cube: Arc<Cube>,
    pub notes: Vec<String>,
    /// The endmembers, or the components' weights.
    pub spectra: Vec<(String, Vec<f32>)>,
    /// One for each of those.
    pub colours: Vec<Color32>,
    /// One for each band.
    pub pictures: Vec<Arc<Picture>>,
    /// Shares as a blend of their colours; other layers' first three bands in colour, or else their first.
    pub overview: Arc<Picture>,
    /// Of a layer of one band: the middle of each bin, and its pixels.
    pub histogram: Vec<[f64; 2]>,
}

type AnyCube = Same<dyn Raster>;

/// What a map is made from.
#[derive(Clone, PartialEq)]
enum Teacher {
    Labels(Same<Classes>, Classifier, usize),
    Library(Chosen),
}

/// Spectra, and the names of those that are left out.
#[derive(Clone, PartialEq)]
struct Chosen(Same<Vec<Endmember>>, Vec<String>);

impl Chosen {
    fn members(&self) -> Vec<Endmember> {
        self.0.iter().filter(|member| !self.1.contains(&member.name)).cloned().collect()
    }
}

/// The cube, the recipe, the endmembers that it is given, and the classes whose colours they take.
type LayerKey = (AnyCube, Recipe, Option<Chosen>, Option<Same<Classes>>);

#[derive(Default)]
pub struct Results {
    interpolated: Slow<Same<Loaded>, Arc<dyn Raster>>,
    classes: Slow<(Same<Loaded>, Source, Option<AnyCube>), Classes>,
    means: Slow<(AnyCube, Same<Classes>), Vec<Endmember>>,
    library: Slow<(AnyCube, Vec<OpenLibrary>), Vec<Endmember>>,
    map: Slow<(AnyCube, Teacher), Mapped>,
    benefit: Slow<(Same<Loaded>, AnyCube, Same<Classes>, Classifier), Benefit>,
    separability: Slow<(AnyCube, Same<Classes>), Separability>,
    layers: BTreeMap<u32, Slow<LayerKey, Made>>,
}

impl Results {
    pub fn cube(&mut self, inputs: &Inputs, state: &State) -> Stage<dyn Raster> {
        let aligned = &inputs.loaded.scene.aligned;
        match (inputs.subject(state), &aligned.reference) {
            (Subject::Hsi, _) => {
                let make =
                    |loaded: Same<Loaded>, effort: &Effort| materials::interpolated_hsi(&loaded.scene, effort.stop());
                self.interpolated.get(&inputs.pace, inputs.loaded.clone(), make).map(|cube| Same(Arc::clone(&*cube)))
            }
            (Subject::Msi, _) => Ok(Same(aligned.msi.clone())),
            (Subject::Reference, Some(reference)) => Ok(Same(reference.clone())),
            _ => inputs.fused.clone(),
        }
    }

    /// Those of the Classes tab.
    pub fn classes(&mut self, inputs: &Inputs) -> Stage<Classes> {
        let fused = match &inputs.source {
            Source::Clusters(..) => Some(inputs.fused.clone()?),
            Source::Drawn(classes) if classes.is_empty() => {
                return Err(Wait::Hint(
                    "There are no classes yet. Open a file of them, or draw some in the Classes tab.",
                ));
            }
            _ => None,
        };
        let key = (inputs.loaded.clone(), inputs.source.clone(), fused);
        self.classes.get(&inputs.pace, key, |(loaded, source, fused), effort| {
            let placed = source.labels(&loaded, fused.as_deref(), effort.stop())?;
            Ok(Classes { labels: Arc::new(placed.labels), warnings: placed.warnings })
        })
    }

    /// The classes' means or the libraries' spectra, on the cube's bands.
    pub fn spectra(&mut self, inputs: &Inputs, state: &State, of_library: bool) -> Stage<Vec<Endmember>> {
        let cube = self.cube(inputs, state)?;
        if !of_library {
            let key = (cube, self.classes(inputs)?);
            return self.means.get(&inputs.pace, key, |(cube, classes), effort| {
                materials::class_means(&*cube, &classes.labels, effort)
            });
        } else if inputs.libraries.is_empty() {
            return Err(Wait::Hint("Open a spectral library first."));
        }
        self.library.get(&inputs.pace, (cube, inputs.libraries.clone()), |(cube, libraries), effort| {
            let members =
                |open: &OpenLibrary| Ok(materials::library_endmembers(&*cube, &open.library, open.factor, effort)?.0);
            Ok(libraries.iter().map(members).collect::<Result<Vec<_>>>()?.concat())
        })
    }

    fn chosen(&mut self, inputs: &Inputs, state: &State, of_library: bool) -> Result<Chosen, Wait> {
        Ok(Chosen(self.spectra(inputs, state, of_library)?, state.left_out.clone()))
    }

    pub fn map(&mut self, inputs: &Inputs, state: &State) -> Stage<Mapped> {
        let cube = self.cube(inputs, state)?;
        let teacher = match state.by_library {
            true => Teacher::Library(self.chosen(inputs, state, true)?),
            false => Teacher::Labels(self.classes(inputs)?, state.classifier, materials::gap_for(&inputs.loaded.scene)),
        };
        self.map.get(&inputs.pace, (cube, teacher), |(Same(cube), teacher), effort| {
            let learning = effort.part(0.0..0.8);
            let map = match teacher {
                Teacher::Labels(own, classifier, gap) => {
                    materials::classify(&cube, &own.labels, classifier, gap, &learning)
                }
                Teacher::Library(chosen) => materials::classify_by_library(&cube, &chosen.members(), &learning),
            }?;
            let (labels, warnings) = map.to_labels(&effort.part(0.8..1.0))?;
            let mut sizes = vec![0; labels.classes.len()];
            labels.map.iter().filter(|&&label| label > 0).for_each(|&label| sizes[usize::from(label) - 1] += 1);
            Ok(Mapped { labels: Arc::new(labels), sizes, accuracy: map.accuracy, warnings })
        })
    }

    pub fn benefit(&mut self, inputs: &Inputs, state: &State) -> Stage<Benefit> {
        if inputs.loaded.setup.viewing {
            return Err(Wait::Hint(
                "This needs a pair. In the Fuse tab, open a second image or simulate a pair from this one.",
            ));
        }
        let key = (inputs.loaded.clone(), inputs.fused.clone()?, self.classes(inputs)?, state.classifier);
        self.benefit.get(&inputs.pace, key, |(loaded, fused, classes, classifier), effort| {
            materials::fusion_benefit(&loaded.scene, &*fused, &classes.labels, classifier, effort)
        })
    }

    pub fn separability(&mut self, inputs: &Inputs, state: &State) -> Stage<Separability> {
        let key = (self.cube(inputs, state)?, self.classes(inputs)?);
        self.separability
            .get(&inputs.pace, key, |(cube, own), effort| materials::separability(&*cube, &own.labels, effort))
    }

    pub fn layer(&mut self, inputs: &Inputs, state: &State, id: u32) -> Stage<Made> {
        self.layers.retain(|&id, _| state.layer(id).is_some());
        let hint = Wait::Hint("Add a layer on the left: an index, a formula, components, or the shares of materials.");
        let recipe = state.layer(id).ok_or(hint)?.recipe.clone();
        let (chosen, classes) = match recipe {
            Recipe::Unmix(Members::Classes) => (Some(self.chosen(inputs, state, false)?), Some(self.classes(inputs)?)),
            Recipe::Unmix(Members::Library) => (Some(self.chosen(inputs, state, true)?), None),
            _ => (None, None),
        };
        let (key, ctx) = ((self.cube(inputs, state)?, recipe, chosen, classes), inputs.pace.ctx.clone());
        self.layers.entry(id).or_default().get(&inputs.pace, key, move |key, effort| make(&ctx, key, effort))
    }
}

fn make(ctx: &egui::Context, (Same(cube), recipe, chosen, classes): LayerKey, effort: &Effort) -> Result<Made> {
    let learning = effort.part(0.0..0.5);
    let layer = match (&recipe, chosen.map(|chosen| chosen.members()).unwrap_or_default()) {
        (Recipe::Formula(text), _) => materials::band_maths(&cube, std::slice::from_ref(text), &learning),
        (&Recipe::Pca(count), _) => materials::principal_components(&cube, count, &learning),
        (&Recipe::Mnf(count), _) => materials::noise_fractions(&cube, count, &learning),
        (&Recipe::Unmix(Members::Found(count)), _) => {
            materials::unmix(&cube, &materials::find_endmembers(&cube, count, &learning)?, &learning)
        }
        (Recipe::Unmix(_), members) if members.len() > MOST_BANDS => Err(Error::invalid(format!(
            "{} spectra are ticked, and the window unmixes into at most {MOST_BANDS}; untick some",
            members.len()
        ))),
        (Recipe::Unmix(_), members) => materials::unmix(&cube, &members, &learning),
    }?;
    let cube = layer.to_cube(&effort.part(0.5..1.0))?;
    let (values, is_shares) = (cube.values(), matches!(recipe, Recipe::Unmix(_)));
    // Shares are followed by their residual.
    let count = cube.bands().len() - usize::from(is_shares);
    let name = |band: usize| cube.bands()[band].name.clone().unwrap_or_default();
    let range =
        |band: usize| if is_shares { [0.0, 1.0] } else { stretch(&values.slice(s![band, .., ..]), CLIP_PERCENT) };
    let picture = |band: usize| {
        let image = values.slice(s![band, .., ..]);
        let scale = match recipe {
            _ if band == count => Scale::of_sizes(Palette::Heat, image, "RMSE"),
            Recipe::Unmix(_) => Scale::new(Palette::Amount, range(band), "share"),
            Recipe::Formula(_) => Scale::new(Palette::Amount, range(band), "value"),
            _ => Scale::new(Palette::Grey, range(band), "score"),
        };
        Arc::new(Picture::scaled(ctx, name(band), image.to_owned(), Placement::Fine, scale))
    };
    let pictures: Vec<Arc<Picture>> = (0..cube.bands().len()).map(picture).collect();
    let colour = |band: usize| {
        let class = classes.iter().flat_map(|own| &own.labels.classes).find(|class| class.name == name(band));
        class.map_or(theme::series(band), |class| theme::rgb(class.colour))
    };
    let colours: Vec<Color32> = (0..count).map(colour).collect();
    let overview = match count {
        _ if is_shares => {
            let blended =
                values.slice(s![..count, .., ..]).map_axis(ndarray::Axis(0), |shares| blend(shares, &colours));
            let picture = Picture::coloured(ctx, recipe.name(), blended, Placement::Fine);
            let legend = colours.iter().enumerate().map(|(band, &colour)| (name(band), colour)).collect();
            Arc::new(picture.with_caption("the endmembers' colours, mixed by their shares").with_legend(legend))
        }
        3.. => {
            let colour = Picture::composite(ctx, recipe.name(), &values, Placement::Fine, [0, 1, 2].map(range));
            Arc::new(colour.with_caption(format!("RGB: {}", [0, 1, 2].map(name).join("; "))))
        }
        _ => pictures[0].clone(),
    };
    let histogram = if pictures.len() == 1 { histogram(&values.slice(s![0, .., ..])) } else { Vec::new() };
    Ok(Made {
        notes: layer.notes.clone(),
        spectra: layer.library(),
        colours,
        cube: Arc::new(cube),
        pictures,
        overview,
        histogram,
    })
}

fn blend(shares: ndarray::ArrayView1<f32>, colours: &[Color32]) -> Color32 {
    let level =
        |channel: usize| shares.iter().zip(colours).map(|(share, own)| share * f32::from(own[channel])).sum::<f32>();
    match [0, 1, 2].map(level) {
        [red, ..] if red.is_nan() => Color32::TRANSPARENT,
        [red, green, blue] => Color32::from_rgb(red.round() as u8, green.round() as u8, blue.round() as u8),
    }
}

fn histogram(image: &ndarray::ArrayRef2<f32>) -> Vec<[f64; 2]> {
    const BINS: usize = 80;
    /// So much is left out at each end, so that a few wild values do not squash the rest.
    const OUTLYING_PERCENT: f32 = 0.05;
    let [low, high] = stretch(image, OUTLYING_PERCENT).map(f64::from);
    let width = (high - low) / BINS as f64;
    let mut bins: Vec<[f64; 2]> = (0..BINS).map(|bin| [low + (bin as f64 + 0.5) * width, 0.0]).collect();
    for value in image.iter().map(|&value| f64::from(value)).filter(|value| (low..=high).contains(value)) {
        bins[(((value - low) / width) as usize).min(BINS - 1)][1] += 1.0;
    }
    bins
}
