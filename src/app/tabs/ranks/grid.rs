//! The controls that lay out a sweep.

use crate::app::widgets::form;
use crate::{Method, Scene, Settings, Sweep};
use egui::{DragValue, Ui};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Grid {
    method: Method,
    /// Also sweep CTRF, beside NCTRF.
    beside_ctrf: bool,
    /// Whether the columns are values of λ rather than of R2.
    against_lambda: bool,
    r1: [usize; 2],
    /// `None` keeps R3 equal to R1.
    r3: Option<usize>,
    r2: [usize; 2],
    /// R2 when the columns are λ.
    fixed_r2: usize,
    /// Powers of ten.
    lambda_powers: [i32; 2],
    columns: usize,
    hold_out: bool,
}

impl Grid {
    pub fn for_scene(scene: &Scene) -> Self {
        let r2 = Sweep::for_scene(scene).r2;
        let (r2, fixed_r2) = ([r2[0], r2[r2.len() - 1]], r2[r2.len() * 2 / 3]);
        Self {
            method: Method::NCTRF,
            beside_ctrf: false,
            against_lambda: false,
            r1: [2, 7],
            r3: None,
            r2,
            fixed_r2,
            lambda_powers: [0, 5],
            columns: 6,
            hold_out: false,
        }
    }

    /// Whether the controls could have set it.
    pub fn is_sound(&self) -> bool {
        let mut sizes = self.r2.into_iter().chain(self.r3).chain([self.fixed_r2]);
        self.method.is_ring()
            && self.r1.iter().chain([&self.columns]).all(|count| (1..=16).contains(count))
            && sizes.all(|size| (1..=1_000_000).contains(&size))
            && self.lambda_powers.iter().all(|power| (-3..=9).contains(power))
    }

    fn sweeps_lambda(&self) -> bool {
        self.against_lambda && self.method.0.controls.lambda
    }

    /// `lambda` is used unless λ is swept.
    pub fn sweep(&self, lambda: f64) -> Sweep {
        // Even steps on a logarithmic scale, rounded to two digits.
        let steps = |[low, high]: [f64; 2]| {
            let value =
                |step: usize| low * (high / low).powf(step as f64 / self.columns.saturating_sub(1).max(1) as f64);
            let mut values: Vec<f64> =
                (0..self.columns.max(1)).map(|step| format!("{:.1e}", value(step)).parse().unwrap_or(low)).collect();
            values.dedup();
            values
        };
        let mut r2: Vec<usize> = steps(self.r2.map(|r2| r2 as f64)).into_iter().map(|r2| r2.round() as usize).collect();
        r2.dedup();
        Sweep {
            methods: [self.method]
                .into_iter()
                .chain((self.beside_ctrf && self.method == Method::NCTRF).then_some(Method::CTRF))
                .collect(),
            r1_r3: (self.r1[0]..=self.r1[1].max(self.r1[0])).map(|r1| [r1, self.r3.unwrap_or(r1)]).collect(),
            r2: if self.sweeps_lambda() { vec![self.fixed_r2] } else { r2 },
            lambdas: if self.sweeps_lambda() {
                steps(self.lambda_powers.map(|power| 10f64.powi(power)))
            } else {
                vec![lambda]
            },
            settings: Settings::new(self.method),
            hold_out: self.hold_out,
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, has_reference: bool) {
        form::heading(ui, "Method");
        form::menu(ui, "Method", self.method.summary(), self.method.0.label, |ui| {
            Method::all()
                .into_iter()
                .filter(|method| method.is_ring())
                .for_each(|method| drop(ui.selectable_value(&mut self.method, method, method.0.label)));
        });
        if self.method == Method::NCTRF {
            ui.checkbox(&mut self.beside_ctrf, "CTRF side by side").on_hover_text(
                "Also sweep CTRF, which has no λ. They differ once λ, set in the Fuse tab, is about 100 or more",
            );
        }

        form::heading(ui, "Rows");
        range(ui, "R1", "The values of R1, one to a row", &mut self.r1, 1..=16, "");
        let mut linked = self.r3.is_none();
        ui.checkbox(&mut linked, "R3 = R1").on_hover_text("Keep R3 equal to R1, as the paper does");
        self.r3 = (!linked).then(|| self.r3.unwrap_or(2));
        self.r3.as_mut().map(|r3| form::count(ui, "R3", "The one value of R3", r3, 1..=8));

        form::heading(ui, "Columns");
        if self.method.0.controls.lambda {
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

        form::heading(ui, "Score");
        if has_reference {
            form::note(ui, "Cells are coloured by their RMSE against the reference.");
            ui.checkbox(&mut self.hold_out, "Score held-out data too").on_hover_text(
                "Fit each ring a second time without some of the data, to see how that score would order the ranks",
            );
        } else {
            form::note(
                ui,
                "There is no reference, so one MSI band, and one row and column in six of the HSI, are kept from each fit, and cells are coloured by the error there. The residual of the fit itself would always favour the largest rank.",
            );
        }
    }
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
