//! A mixture of Gaussians over patches with unit white noise, learnt from the noisy patches themselves.
//!
//! Patches are the rows of a matrix, and each ends in a constant 1, so that a mean costs no extra pass. Telling
//! which Gaussian a patch belongs to is most of the work, so it is done on the patch's leading components alone.

use crate::cluster::{k_means, members, nearest};
use crate::linalg::{Eigen, Random, eigen, product, set_product_alone, to_f32, vectorised};
use crate::parallel::Parallel;
use crate::sensor::Moments;
use crate::{Result, Stop};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis, concatenate, s};

/// How many leading components a patch is labelled by. The cost grows with its square; 28 would gain under 0.1 dB.
const SUMMARY_SIZE: usize = 19;
/// The principal axes and the first clusters come from at most this many patches.
const PATCHES_FOR_START: usize = 3000;
/// The first clusters are found on this many principal axes.
const K_MEANS_AXES: usize = 8;
/// The steps of k-means that find them.
const K_MEANS_STEPS: usize = 4;
/// Patches that are labelled together; their running sums stay in registers.
const CHUNK: usize = 96;
/// A thread labels this many chunks at a time.
const CHUNKS_IN_RUN: usize = 16;

pub(super) struct Mixture {
    /// Gives a patch's leading components, and a 1.
    summarise: Array2<f32>,
    labeller: Labeller,
    /// For each Gaussian, gives the expected clean patch.
    filters: Vec<Array2<f32>>,
}

/// A Gaussian that is fitted to noisy samples.
struct Gaussian {
    moments: Moments,
    axes: Eigen,
}

impl Gaussian {
    fn fit(patches: &ArrayRef2<f32>, chosen: &[usize]) -> Self {
        let moments = Moments::of(&gather(patches, chosen).slice(s![.., ..-1]).t());
        Self { axes: eigen(&moments.covariance), moments }
    }

    /// `matrix·(patch − mean) + shift`, as a matrix on patches that end in a 1.
    fn affine(&self, matrix: Array2<f64>, shift: Array1<f64>) -> Array2<f32> {
        let shift = shift - matrix.dot(&self.moments.mean);
        to_f32(&concatenate![Axis(1), matrix, shift.insert_axis(Axis(1))])
    }

    fn filter(&self) -> Array2<f32> {
        self.affine(self.axes.map(|value| self.moments.signal_share(value)), self.moments.mean.clone())
    }
}

/// Finds the likeliest Gaussian of each summary.
///
/// Noise has unit variance along every axis, so twice the negative log-likelihood is `‖x‖² − 2·mean·x + constant`, less
/// a square for each of the few axes that hold signal. The first term is the same for all Gaussians.
struct Labeller {
    /// For each Gaussian in turn: a row for the linear terms, then one for each axis that holds signal.
    terms: Array2<f32>,
    /// Where each Gaussian's rows start, and where the last one's end.
    starts: Vec<usize>,
}

impl Labeller {
    fn fit(summaries: &ArrayRef2<f32>, groups: &[Vec<usize>]) -> Self {
        let one = |group: &Vec<usize>| {
            let gaussian = Gaussian::fit(summaries, group);
            let (mean, variances) = (
                &gaussian.moments.mean,
                gaussian.axes.values.mapv(|value| gaussian.moments.signal_share(value) * value + 1.0),
            );
            let signal = variances.iter().take_while(|&&variance| variance > 1.0).count();
            let sizes = variances.slice(s![..signal]).mapv(|variance| (1.0 - 1.0 / variance).sqrt());
            let axes = (&gaussian.axes.vectors.slice(s![.., ..signal]) * &sizes).reversed_axes();
            let constant = variances.ln().sum() - 2.0 * (group.len() as f64).ln() - mean.dot(mean);
            let linear = gaussian.affine((-2.0 * mean).insert_axis(Axis(0)), Array1::from_elem(1, constant));
            concatenate![Axis(0), linear, gaussian.affine(axes, Array1::zeros(signal))]
        };
        let parts: Vec<Array2<f32>> = groups.iter().par_map(one);
        let mut starts = vec![0];
        parts.iter().for_each(|part| starts.push(starts[starts.len() - 1] + part.nrows()));
        let values = parts.iter().flatten().copied().collect();
        Self {
            terms: Array2::from_shape_vec((starts[parts.len()], summaries.ncols()), values).expect("rows are whole"),
            starts,
        }
    }

    fn labels(&self, summaries: &ArrayRef2<f32>) -> Vec<usize> {
        if self.starts.len() == 2 {
            return vec![0; summaries.nrows()];
        }
        let label_run = |run: ArrayView2<f32>| {
            let (mut columns, mut terms) =
                (Array2::zeros((run.ncols(), CHUNK)), Array2::zeros((self.terms.nrows(), CHUNK)));
            let mut labels = Vec::with_capacity(run.nrows());
            for chunk in run.axis_chunks_iter(Axis(0), CHUNK) {
                columns.slice_mut(s![.., ..chunk.nrows()]).assign(&chunk.t());
                set_product_alone(&mut terms, &self.terms, &columns);
                let (rows, _) = terms.as_slice().expect("made in standard layout").as_chunks();
                let likeliest = vectorised(
                    #[inline(always)]
                    || self.likeliest(rows),
                );
                labels.extend(likeliest[..chunk.nrows()].iter().map(|&label| label as usize));
            }
            labels
        };
        summaries.axis_chunks_iter(Axis(0), CHUNKS_IN_RUN * CHUNK).par_map(label_run).concat()
    }

    /// The Gaussian of least cost for each of a chunk's patches, from their values of every term.
    #[inline(always)]
    fn likeliest(&self, terms: &[[f32; CHUNK]]) -> [u32; CHUNK] {
        let (mut labels, mut least) = ([0; CHUNK], [f32::INFINITY; CHUNK]);
        for (index, ends) in (0..).zip(self.starts.windows(2)) {
            let mut costs = terms[ends[0]];
            for row in &terms[ends[0] + 1..ends[1]] {
                for lane in 0..CHUNK {
                    costs[lane] -= row[lane] * row[lane];
                }
            }
            for lane in 0..CHUNK {
                let is_less = costs[lane] < least[lane];
                labels[lane] = if is_less { index } else { labels[lane] };
                least[lane] = if is_less { costs[lane] } else { least[lane] };
            }
        }
        labels
    }
}

impl Mixture {
    /// Starts from k-means, then takes `steps` of hard expectation-maximisation. The last steps see all of the
    /// patches, which must be in random order.
    pub fn learn(
        patches: &ArrayRef2<f32>,
        count: usize,
        steps: usize,
        random: &mut Random,
        stop: &Stop,
    ) -> Result<Self> {
        let (few, size) = (patches.nrows().min(PATCHES_FOR_START), patches.ncols() - 1);
        let kept = size.min(SUMMARY_SIZE);
        let mut summarise = Array2::zeros((kept + 1, size + 1));
        let axes = eigen(&Moments::of(&patches.slice(s![..few, ..-1]).t()).covariance).vectors;
        summarise.slice_mut(s![..-1, ..-1]).assign(&to_f32(&axes.slice(s![.., ..kept])).t());
        summarise[[kept, size]] = 1.0;
        let summaries = product(patches, &summarise.t());
        let share =
            |step: usize| summaries.slice(s![..patches.nrows().div_ceil(if step + 1 < steps { 2 } else { 1 }), ..]);
        // A Gaussian with fewer patches than they have values is dropped.
        let grouped = |labels: Vec<usize>| {
            let mut groups = members(&labels, count);
            let largest = groups.iter().map(Vec::len).max().unwrap_or(0);
            groups.retain(|group| group.len() >= size.min(largest));
            groups
        };
        let leading = s![.., ..kept.min(K_MEANS_AXES)];
        let mut groups = grouped(nearest(
            &share(0).slice(leading),
            &k_means(&summaries.slice(s![..few, ..]).slice(leading), count, K_MEANS_STEPS, random),
        ));
        for step in 1..=steps {
            stop.check()?;
            groups = grouped(Labeller::fit(&summaries, &groups).labels(&share(step)));
        }
        let filters = groups.iter().par_map(|group| Gaussian::fit(patches, group).filter());
        Ok(Self { summarise, labeller: Labeller::fit(&summaries, &groups), filters })
    }

    /// Shows `visit` each patch's index, and the first `size` of its expected clean values.
    pub fn filter(&self, patches: &ArrayRef2<f32>, size: usize, mut visit: impl FnMut(usize, &[f32])) {
        let labels = self.labeller.labels(&product(patches, &self.summarise.t()));
        for (filter, group) in self.filters.iter().zip(members(&labels, self.filters.len())) {
            let filtered = product(&gather(patches, &group), &filter.slice(s![..size, ..]).t());
            let cleaned = filtered.as_slice().expect("made in standard layout").chunks_exact(size);
            group.iter().zip(cleaned).for_each(|(&patch, clean)| visit(patch, clean));
        }
    }
}

/// The chosen rows, in standard layout.
fn gather(patches: &ArrayRef2<f32>, chosen: &[usize]) -> Array2<f32> {
    let mut values = Vec::with_capacity(chosen.len() * patches.ncols());
    chosen.iter().for_each(|&row| values.extend_from_slice(patches.row(row).to_slice().expect("rows are contiguous")));
    Array2::from_shape_vec((chosen.len(), patches.ncols()), values).expect("rows are whole")
}
