//! A sweep's heat maps and charts.

use crate::app::figure::{Chart, HeatCell, HeatMap, Palette, Scale, Series, Style};
use crate::app::session::ranks::Results;
use crate::app::text::short;
use crate::app::theme;
use ndarray::Array2;
use ringfuse_core::analysis::{advice, figure, sweep_table};
use ringfuse_core::{Method, Rank, SweepCell};

pub struct Figures<'a> {
    results: &'a Results,
    held_out: bool,
}

impl<'a> Figures<'a> {
    pub fn new(results: &'a Results, by_held_out: bool) -> Self {
        Self { results, held_out: !results.setup.recipe.has_reference() || (by_held_out && results.sweep.hold_out) }
    }

    fn measure(&self) -> &'static str {
        match self.held_out {
            true if self.results.cells.iter().all(|cell| cell.guide_rmse.is_some()) => "estimated error",
            true => "held-out RMSE",
            false => "RMSE",
        }
    }

    fn error(&self, cell: &SweepCell) -> f64 {
        if self.held_out { cell.estimated_error() } else { cell.reference_rmse }.unwrap_or(f64::NAN)
    }

    fn best(&self, method: Method) -> Option<&SweepCell> {
        self.results
            .cells
            .iter()
            .filter(|cell| cell.method == method)
            .min_by(|a, b| self.error(a).total_cmp(&self.error(b)))
    }

    fn against_lambda(&self) -> bool {
        self.results.sweep.lambdas.len() > 1
    }

    fn shape(&self) -> (usize, usize) {
        let sweep = &self.results.sweep;
        (sweep.r1_r3.len(), sweep.r2.len() * sweep.lambdas.len())
    }

    /// The rank and λ of a `(row, column)`.
    pub fn place(&self, (row, col): (usize, usize)) -> (Rank, f64) {
        let sweep = &self.results.sweep;
        let [r1, r3] = sweep.r1_r3[row];
        (Rank { r1, r2: sweep.r2[col / sweep.lambdas.len()], r3 }, sweep.lambdas[col % sweep.lambdas.len()])
    }

    /// The cell nearest to the automatic rank, by the ratios of `R1·R3` and of R2.
    fn automatic_cell(&self) -> Option<(usize, usize)> {
        let automatic = self.results.automatic.filter(|_| !self.against_lambda())?;
        let distance = |&at: &(usize, usize)| {
            let (rank, _) = self.place(at);
            let apart = |a: usize, b: usize| (a as f64 / b as f64).ln().abs();
            apart(rank.r1 * rank.r3, automatic.r1 * automatic.r3) + apart(rank.r2, automatic.r2)
        };
        ndarray::indices(self.shape()).into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// Which rank to take and why, once the sweep is `done`.
    pub fn summary(&self, done: bool) -> String {
        let Results { sweep, cells, automatic, .. } = self.results;
        let own: Vec<&SweepCell> = cells.iter().filter(|cell| cell.method == sweep.methods[0]).collect();
        let Some(advice) = advice(&own, self.measure(), &|cell| self.error(cell)).filter(|_| done) else {
            return "Fitting a ring for each cell. Point at one to see its picture, and click to open it.".into();
        };
        let missing = sweep.cells().len().saturating_sub(cells.len());
        let stopped = if missing > 0 { format!("The sweep lacks {missing} of its cells. ") } else { String::new() };
        let automatic = automatic.map_or(String::new(), |rank| format!(" The automatic rank is {rank}."));
        format!("{stopped}{advice}{automatic}")
    }

    pub fn heat_map(&self, method: Method) -> HeatMap {
        let (cells, (rows, cols), automatic) = (&self.results.cells, self.shape(), self.automatic_cell());
        let cell = |at: (usize, usize)| {
            let (rank, lambda) = self.place(at);
            let found = cells.iter().find(|cell| (cell.method, cell.rank, cell.lambda) == (method, rank, lambda));
            let mark = match (found.is_some() && found == self.best(method), automatic == Some(at)) {
                (true, true) => "best, auto",
                (true, false) => "best",
                (false, true) => "auto",
                (false, false) => "",
            };
            let name = format!("{} at rank {rank}, λ {}", method.spec().label, short(lambda));
            HeatCell {
                value: found.map(|cell| self.error(cell)),
                mark,
                tooltip: found.map_or(name.clone(), |cell| format!("{name}\n{}", details(cell))),
            }
        };
        // The worst few cells would take up the whole scale, and leave the interesting ones all alike.
        let mut errors: Vec<f32> =
            cells.iter().map(|cell| self.error(cell) as f32).filter(|error| !error.is_nan()).collect();
        let [low, high] = [0.0, 0.85].map(|share| ringfuse_core::linalg::quantile(&mut errors, share));
        let range = if errors.is_empty() { [0.0, 1.0] } else { [low, high.min(1.5 * low).max(low * 1.001)] };
        let linked = self.results.sweep.r1_r3.iter().all(|[r1, r3]| r1 == r3);
        let column = |col: usize| {
            if self.against_lambda() { short(self.place((0, col)).1) } else { self.place((0, col)).0.r2.to_string() }
        };
        HeatMap {
            title: method.spec().label.into(),
            axes: [
                (if self.against_lambda() { "λ" } else { "R2" }.into(), (0..cols).map(column).collect()),
                (
                    if linked { "R1 = R3" } else { "R1" }.into(),
                    (0..rows).map(|row| self.place((row, 0)).0.r1.to_string()).collect(),
                ),
            ],
            cells: Array2::from_shape_fn((rows, cols), cell),
            scale: Scale::new(Palette::Merit, range, format!("{} (the worst cells lie past the end)", self.measure())),
            table: sweep_table(cells),
        }
    }

    /// The error against the ring's size or λ, and against time.
    pub fn charts(&self) -> [Chart; 2] {
        let chart = |title: &str, x_label: &str, joined: bool, x: fn(&SweepCell) -> f64| {
            let mut chart = Chart { log: [true, false], ..Chart::new(title, x_label, self.measure()) };
            for (index, &method) in self.results.sweep.methods.iter().enumerate() {
                for (row, &[r1, r3]) in self.results.sweep.r1_r3.iter().enumerate() {
                    let mut cells: Vec<&SweepCell> = self
                        .results
                        .cells
                        .iter()
                        .filter(|cell| (cell.method, cell.rank.r1, cell.rank.r3) == (method, r1, r3))
                        .collect();
                    cells.sort_by(|a, b| a.rank.cmp(&b.rank).then(a.lambda.total_cmp(&b.lambda)));
                    let points: Vec<[f64; 2]> = cells.iter().map(|cell| [x(cell), self.error(cell)]).collect();
                    let name =
                        if index == 0 { format!("R1 = {r1}") } else { format!("R1 = {r1}, {}", method.spec().label) };
                    let line = Series::new(
                        &name,
                        theme::series(row),
                        if index == 0 { Style::Solid } else { Style::Dashed },
                        points.clone(),
                    );
                    chart.series.extend(joined.then(|| line.unlisted()));
                    chart.series.push(Series {
                        in_legend: index == 0,
                        ..Series::new(name, theme::series(row), Style::Points, points)
                    });
                }
            }
            chart
        };
        [
            match self.against_lambda() {
                true => chart("Error against λ", "λ", true, |cell| cell.lambda),
                false => chart("Error against size", "numbers in the ring", true, |cell| cell.unknowns as f64),
            },
            chart("Error against time", "seconds", false, |cell| cell.seconds),
        ]
    }
}

fn details(cell: &SweepCell) -> String {
    let figures = [
        ("RMSE", cell.reference_rmse),
        ("PSNR", cell.psnr),
        ("held-out RMSE", cell.held_out_rmse),
        ("RMSE from the guide", cell.guide_rmse),
        ("HSI residual", Some(cell.hsi_rmse)),
        ("MSI residual", Some(cell.msi_rmse)),
    ];
    let lines: String =
        figures.into_iter().filter_map(|(name, value)| Some(format!("{name} {}\n", figure(value?)))).collect();
    format!("{lines}{} numbers, {:.2} s", cell.unknowns, cell.seconds)
}
