//! The controls that lay out a sweep.

use crate::app::session::ranks::{Grid, LARGEST_R1};
use crate::app::widgets::form;
use egui::{DragValue, Ui};
use ringfuse_core::methods::patch_side;
use ringfuse_core::{Method, Rank, Scene, Settings, Sweep};

/// A longer range of R1 gets this many rows, in logarithmic steps.
const MOST_ROWS: usize = 6;

impl Grid {
    /// NCTRF, from ranks that are too small to ranks that are too large.
    pub fn for_scene(scene: &Scene) -> Self {
        let r2 = Sweep::for_scene(scene).r2;
        let (r2, fixed_r2) = ([r2[0].div_ceil(2), r2[r2.len() - 1]], r2[r2.len() * 2 / 3]);
        Self {
            method: Method::NCTRF,
            beside_ctrf: false,
            against_lambda: false,
            r1: [1, MOST_ROWS],
            r3: None,
            r2,
            fixed_r2,
            lambda_powers: [0, 5],
            columns: 6,
            hold_out: false,
            centre: None,
            grows: true,
        }
    }

    /// What suits a method, before anything is known of its best rank.
    fn for_method(scene: &Scene, method: Method) -> Self {
        let usual = Self { method, ..Self::for_scene(scene) };
        let side = patch_side(scene);
        if method == Method::LOCAL_NCTRF { Self { r3: Some(1), r2: [2, side], fixed_r2: side, ..usual } } else { usual }
    }

    /// The same, with a run's rank among its cells and room on each side of it.
    pub fn around(scene: &Scene, method: Method, rank: Rank) -> Self {
        let (usual, Rank { r1, r2, r3 }) = (Self::for_method(scene, method), rank);
        let is_local = method == Method::LOCAL_NCTRF;
        let full = if is_local { r1.min(r3) * patch_side(scene) } else { super::growth::full_r2(scene, [r1, r3]) };
        let most_r2 = if method == Method::GUIDED { r2 * 3 / 2 } else { (r2 * 3 / 2).max(usual.r2[1]) };
        Self {
            r1: [1, (r1 + 2).clamp(MOST_ROWS, LARGEST_R1)],
            r3: (r1 != r3).then_some(r3),
            r2: [r2.div_ceil(4).min(usual.r2[0]), most_r2.min(full).max(r2)],
            fixed_r2: r2,
            lambda_powers: if method == Method::GUIDED { [3, 8] } else { usual.lambda_powers },
            centre: Some(rank),
            ..usual
        }
    }

    pub fn links_r3(&self) -> bool {
        self.r3.is_none()
    }

    fn sweeps_lambda(&self) -> bool {
        self.against_lambda && self.method.spec().controls.lambda
    }

    /// λ is that of `settings` unless it is swept, and so is the rest if they are for the same method.
    pub fn sweep(&self, settings: &Settings) -> Sweep {
        let rows = match self.r1[1].saturating_sub(self.r1[0]) {
            more if more < MOST_ROWS => (self.r1[0]..=self.r1[0] + more).collect(),
            _ => sizes(self.r1, MOST_ROWS, self.centre.map(|rank| rank.r1)),
        };
        let r2 = sizes(self.r2, self.columns, self.centre.map(|rank| rank.r2));
        Sweep {
            methods: [self.method]
                .into_iter()
                .chain((self.beside_ctrf && self.method == Method::NCTRF).then_some(Method::CTRF))
                .collect(),
            r1_r3: rows.into_iter().map(|r1| [r1, self.r3.unwrap_or(r1)]).collect(),
            r2: if self.sweeps_lambda() { vec![self.fixed_r2] } else { r2 },
            lambdas: if self.sweeps_lambda() {
                steps(self.lambda_powers.map(|power| 10f64.powi(power)), self.columns)
            } else {
                vec![settings.lambda]
            },
            settings: if settings.method == self.method { settings.clone() } else { Settings::new(self.method) },
            hold_out: self.hold_out,
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, scene: &Scene) {
        let (has_reference, before) = (scene.aligned.reference.is_some(), self.method);
        form::heading(ui, "Method");
        form::menu(ui, "Method", self.method.summary(), self.method.spec().label, |ui| {
            Method::all()
                .into_iter()
                .filter(|method| method.is_ring())
                .for_each(|method| drop(ui.selectable_value(&mut self.method, method, method.spec().label)));
        });
        // One method's ranks would be slow or poor in another. NCTRF and CTRF share theirs.
        let is_paper = |method: Method| [Method::NCTRF, Method::CTRF].contains(&method);
        if self.method != before && !(is_paper(self.method) && is_paper(before)) {
            *self = Self { hold_out: self.hold_out, grows: self.grows, ..Self::for_method(scene, self.method) };
        }
        if self.method == Method::NCTRF {
            ui.checkbox(&mut self.beside_ctrf, "CTRF side by side").on_hover_text(
                "Also sweep CTRF, which has no λ. They differ once λ, set in the Fuse tab, is about 100 or more",
            );
        }

        form::heading(ui, "Rows");
        range(ui, "R1", "The least and the greatest R1; there are at most six rows", &mut self.r1, 1..=LARGEST_R1, "");
        let mut linked = self.r3.is_none();
        ui.checkbox(&mut linked, "R3 = R1").on_hover_text("Keep R3 equal to R1, as the paper does");
        self.r3 = (!linked).then(|| self.r3.unwrap_or(2));
        self.r3.as_mut().map(|r3| form::count(ui, "R3", "The one value of R3", r3, 1..=8));

        form::heading(ui, "Columns");
        if self.method.spec().controls.lambda {
            let options = [
                (false, "Against R2", "A column for each R2, at the Fuse tab's λ"),
                (true, "Against λ", "A column for each λ, at one R2"),
            ];
            ui.horizontal(|ui| form::choice(ui, &mut self.against_lambda, &options));
        }
        if self.sweeps_lambda() {
            range(ui, "λ", "The least and the greatest λ", &mut self.lambda_powers, -3..=9, "1e");
            form::count(ui, "R2", "The one value of R2", &mut self.fixed_r2, 1..=400);
        } else {
            range(
                ui,
                "R2",
                "The least and the greatest R2; the steps between are logarithmic",
                &mut self.r2,
                1..=2000,
                "",
            );
        }
        form::number(ui, "Steps", "The number of columns", &mut self.columns, 2..=12);
        ui.checkbox(&mut self.grows, "Grow past the edge")
            .on_hover_text("While the best cell lies on the grid's edge, add a row or a column beyond it");

        form::heading(ui, "Score");
        if has_reference {
            form::note(ui, "Cells are coloured by their RMSE against the reference.");
            ui.checkbox(&mut self.hold_out, "Score held-out data too").on_hover_text(
                "Fit each ring a second time without some of the data, to see how that score would order the ranks",
            );
        } else {
            form::note(
                ui,
                "There is no reference, so one MSI band, and one row and column in six of the HSI, are kept from a fit. A cell's estimated error joins the error there with its distance from the guide, which shows detail that a ring has made up.",
            );
        }
    }
}

/// Even steps on a logarithmic scale, rounded to two digits.
fn steps([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let value = |step: usize| low * (high / low).powf(step as f64 / count.saturating_sub(1).max(1) as f64);
    let mut values: Vec<f64> =
        (0..count.max(1)).map(|step| format!("{:.1e}", value(step)).parse().unwrap_or(low)).collect();
    values.dedup();
    values
}

/// Whole [`steps`]. The one nearest to `wanted` moves onto it, unless that takes an end of the range away.
fn sizes(ends: [usize; 2], count: usize, wanted: Option<usize>) -> Vec<usize> {
    let mut sizes: Vec<usize> =
        steps(ends.map(|end| end as f64), count).into_iter().map(|size| size.round() as usize).collect();
    if let Some(wanted) = wanted.filter(|wanted| (ends[0]..=ends[1]).contains(wanted)) {
        let movable = if ends.contains(&wanted) { 0..sizes.len() } else { 1..sizes.len() - 1 };
        movable.min_by_key(|&index| sizes[index].abs_diff(wanted)).into_iter().for_each(|index| sizes[index] = wanted);
    }
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

fn range<N: egui::emath::Numeric>(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    [low, high]: &mut [N; 2],
    limits: std::ops::RangeInclusive<N>,
    prefix: &str,
) {
    form::row(ui, label, tooltip, |ui| {
        let first = ui.add(DragValue::new(low).range(limits.clone()).speed(0.1).prefix(prefix));
        ui.label("to");
        let upper =
            DragValue::new(high).range(*low..=*limits.end()).speed(0.1).prefix(prefix).update_while_editing(false);
        ui.add(upper).accessible_name(format!("{label} up to")).on_hover_text(tooltip);
        first
    });
}
