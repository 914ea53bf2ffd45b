//! Lesson 7: the paper's two-class experiment.

use super::{Lesson, Stage, State};
use crate::app::figure::{Chart, Style, spectrum_points};
use crate::app::job::Derived;
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::widgets::{chart, split, within};
use crate::app::work::Setup;
use ndarray::Array1;
use ringfuse_core::analysis::cluster_labels;
use ringfuse_core::analysis::two_classes::{PIXELS_PER_CLASS, Signature, large_classes, two_classes};
use ringfuse_core::{Error, Labels, Result, Stop};

#[derive(Default)]
pub struct Signatures {
    classes: Derived<Setup, Classes>,
    outcome: Derived<(Setup, [usize; 2]), Outcome>,
}

struct Classes {
    setup: Setup,
    labels: Labels,
    /// The labels of those with enough pixels, largest first.
    large: Vec<u16>,
}

impl Classes {
    fn new(stage: &Stage, stop: &Stop) -> Result<Self> {
        let labels = if stage.setup.recipe.is_sample() {
            stage.scene.place_labels(&ringfuse_core::sample_labels()?)?
        } else {
            cluster_labels(&*stage.truth, 6, stop)?
        };
        let large = large_classes(&labels);
        if large.len() < 2 {
            return Err(Error::invalid(format!("this lesson needs two classes of {PIXELS_PER_CLASS} pixels each")));
        }
        Ok(Self { setup: stage.setup.clone(), labels, large })
    }

    fn label(&self, index: usize) -> u16 {
        self.large[index.min(self.large.len() - 1)]
    }

    fn name(&self, index: usize) -> &str {
        &self.labels.classes[usize::from(self.label(index)) - 1].name
    }
}

struct Outcome {
    charts: Vec<Chart>,
    finding: String,
}

impl Signatures {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let stage = lesson.stage.clone();
        let classes = self.classes.get(ui.ctx(), stage.setup.clone(), move |_, stop| Classes::new(&stage, stop));
        let Some(classes) = classes.filter(|classes| classes.setup == lesson.stage.setup) else {
            return lesson.wait(ui, self.classes.error());
        };
        lesson.state.classes[1] = lesson.nudged(lesson.state.classes[1], classes.large.len() - 1);
        let (stage, shared) = (lesson.stage.clone(), classes.clone());
        let outcome = self.outcome.get(ui.ctx(), (stage.setup.clone(), lesson.state.classes), move |(_, chosen), _| {
            outcome(&stage, &shared, *chosen)
        });

        let control = |ui: &mut egui::Ui, state: &mut State| {
            for (name, chosen) in ["First class", "Second class"].into_iter().zip(&mut state.classes) {
                let list = egui::ComboBox::from_id_salt(name)
                    .selected_text(classes.name(*chosen))
                    .width(ui.available_width())
                    .height(480.0);
                let list = list.show_ui(ui, |ui| {
                    (0..classes.large.len())
                        .for_each(|index| drop(ui.selectable_value(chosen, index, classes.name(index))))
                });
                list.response.accessible_name(name).on_hover_text("One of the two classes");
            }
        };
        let paragraph = format!(
            "Fifty pixels of each class make a small cube, to which a ring and a Tucker model each give four spectra. We measure the \
             angle from each class's own (SVD) signatures to their span.\n\n{}",
            outcome.as_ref().map_or("", |outcome| &outcome.finding)
        );
        lesson.explain(ui, control, &paragraph);
        let Some(outcome) = outcome else { return lesson.wait(ui, self.outcome.error()) };
        let halves = |rect: egui::Rect, axis: usize| <[_; 2]>::from(split(rect, axis, rect.size()[axis] / 2.0));
        for (index, (figure, rect)) in
            outcome.charts.iter().zip(halves(lesson.areas.1, 1).into_iter().flat_map(|row| halves(row, 0))).enumerate()
        {
            within(ui, index, rect, |ui| chart::show(ui, figure, lesson.commands));
        }
    }
}

fn outcome(stage: &Stage, classes: &Classes, chosen: [usize; 2]) -> Result<Outcome> {
    let signatures = two_classes(&*stage.truth, &classes.labels, chosen.map(|index| classes.label(index)))?;
    let (bands, good) = (&stage.truth.header().bands, stage.truth.header().good_bands());
    let points = |values: &Array1<f32>| {
        spectrum_points(bands, |band| good.binary_search(&band).map_or(f64::NAN, |own| values[own].into()))
    };
    let chart = |(index, signature): (usize, &Signature)| {
        let mut chart = spectra::chart(
            &stage.scene,
            format!("{}, signature {}", classes.name(chosen[index / 2]), index % 2 + 1),
            "weight",
        );
        chart.add("own SVD", theme::REFERENCE, Style::Thick, points(&signature.own));
        for (model, (name, colour, style)) in
            [("ring", theme::FUSED, Style::Solid), ("Tucker", theme::HSI, Style::Dashed)].into_iter().enumerate()
        {
            chart.add(
                format!("{name}, {:.1}° off", signature.span_degrees[model]),
                colour,
                style,
                points(&signature.projections[model]),
            );
        }
        chart
    };
    let mean = |of: fn(&Signature) -> [f32; 2]| {
        [0, 1].map(|model| signatures.iter().map(|signature| of(signature)[model]).sum::<f32>() / 4.0)
    };
    let finding = format!(
        "To all four spectra, the mean angle is {}. To the best two for each class, as the paper reads them, it is {}.",
        compared(mean(|signature| signature.span_degrees)),
        compared(mean(|signature| signature.slice_degrees))
    );
    let finding = match chosen.map(|index| classes.label(index)) {
        [first, second] if first == second => {
            "These are one class, so there is nothing to tell apart. Choose two.".into()
        }
        _ => finding,
    };
    Ok(Outcome { charts: signatures.iter().enumerate().map(chart).collect(), finding })
}

/// The ring's angle and Tucker's, and which is the smaller.
fn compared([ring, tucker]: [f32; 2]) -> String {
    const EVEN_SHARE: f32 = 0.1;
    let verdict = match ring - tucker {
        lead if lead.abs() <= (EVEN_SHARE * ring.max(tucker)).max(0.1) => "about even",
        lead if lead < 0.0 => "the ring is closer",
        _ => "Tucker is closer",
    };
    format!("{ring:.1}° for the ring and {tucker:.1}° for Tucker: {verdict}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_pair_of_angles_gets_its_own_verdict() {
        for (angles, verdict) in
            [([33.6, 27.7], "Tucker is closer"), ([2.0, 9.0], "the ring is closer"), ([9.0, 9.2], "about even")]
        {
            assert!(super::compared(angles).ends_with(verdict), "{angles:?}");
        }
    }
}
