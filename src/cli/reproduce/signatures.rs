//! Whether a ring's spectra lie closer to two classes' own signatures than Tucker's do.

use super::{Claim, Folder, Subject, mean};
use crate::figure::{Chart, Style, colours, spectrum_points, wavelength_label};
use ndarray::Array1;
use ringfuse_core::Result;
use ringfuse_core::Stop;
use ringfuse_core::analysis::two_classes::{Signature, large_classes, two_classes};
use ringfuse_core::analysis::{Cell, Table, cluster_labels};
use ringfuse_core::cube::Raster;

/// Every two of this many classes, the largest, are tried, so that no pair is picked for its result.
const CLASSES: usize = 4;
/// A cube without classes is given this many, by k-means.
const CLUSTERS: usize = 6;
/// The ring is "much more similar" if its angle is at most this share of Tucker's.
const MUCH_CLOSER: f64 = 0.8;

pub fn run(subjects: &[Subject], folder: &Folder) -> Result<Vec<Claim>> {
    let (mut rows, mut angles) = (Vec::new(), Vec::<[f64; 4]>::new());
    for subject in subjects {
        let labels = match &subject.labels {
            Some(labels) => labels.clone(),
            None => cluster_labels(&*subject.cube, CLUSTERS, &Stop::default())?,
        };
        let (mut large, name) = (large_classes(&labels), |label: u16| &labels.classes[usize::from(label) - 1].name);
        large.truncate(CLASSES);
        let pairs = (0..large.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        for (index, classes) in pairs.map(|pair| pair.map(|at| large[at])).enumerate() {
            let signatures = two_classes(&*subject.cube, &labels, classes)?;
            let of = |angle: fn(&Signature) -> [f32; 2], model: usize| {
                mean(signatures.iter().map(|signature| f64::from(angle(signature)[model])))
            };
            let [slice, span]: [fn(&Signature) -> [f32; 2]; 2] = [|own| own.slice_degrees, |own| own.span_degrees];
            let four = [of(slice, 0), of(slice, 1), of(span, 0), of(span, 1)];
            let names = [&subject.name, name(classes[0]), name(classes[1])].map(|name| Cell::Text(name.clone()));
            rows.push(names.into_iter().chain(four.map(Cell::Number)).collect());
            angles.push(four);
            for (number, signature) in signatures.iter().enumerate().filter(|_| index == 0) {
                let title = format!("{}, signature {}", name(classes[number / 2]), number % 2 + 1);
                folder
                    .chart(&format!("signature-{}-{}", subject.name, number + 1), &chart(subject, title, signature))?;
            }
        }
    }
    let headings =
        ["cube", "first class", "second class", "ring (°)", "Tucker (°)", "ring, all four (°)", "Tucker, all four (°)"];
    folder.table("signatures", &Table::new(&headings, rows))?;
    let [ring, tucker, ring_span, tucker_span] =
        [0, 1, 2, 3].map(|column| mean(angles.iter().map(|four| four[column])));
    let measured = match angles.len() {
        0 => "no two classes have 50 pixels each".into(),
        pairs => format!(
            "over {pairs} pairs of classes, {ring:.1}° against {tucker:.1}° to the two spectra that go with the class, \
             and {ring_span:.1}° against {tucker_span:.1}° to all four"
        ),
    };
    let holds = (!angles.is_empty()).then_some(ring <= MUCH_CLOSER * tucker);
    Ok(vec![Claim {
        claim: "The ring's spectra are much closer to each class's signatures than Tucker's",
        measured,
        holds,
    }])
}

fn chart(subject: &Subject, title: String, signature: &Signature) -> Chart {
    let (bands, good) = (subject.cube.bands(), subject.cube.header().good_bands());
    let points = |values: &Array1<f32>| {
        spectrum_points(bands, |band| good.binary_search(&band).map_or(f64::NAN, |own| values[own].into()))
    };
    let mut chart = Chart::new(title, wavelength_label(bands), "weight");
    chart.add("the class's own SVD", colours::series(2), Style::Thick, points(&signature.own));
    for (model, (name, style)) in [("ring", Style::Solid), ("Tucker", Style::Dashed)].into_iter().enumerate() {
        let name = format!("{name}, {:.1}° off", signature.span_degrees[model]);
        chart.add(name, colours::series(1 - model), style, points(&signature.projections[model]));
    }
    chart
}
