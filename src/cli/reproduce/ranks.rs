//! RMSE over R1 and R2 at 40 dB, for CTRF and NCTRF.

use super::{Claim, Folder, Subject, at_rank, mean, terminal};
use crate::figure::{Chart, HeatCell, HeatMap, Palette, Scale, Style, colours};
use ndarray::Array2;
use ringfuse_core::analysis::{figure, sweep_table};
use ringfuse_core::{Error, Method, Rank, Result, Scene, Settings, Stop, Sweep, SweepCell, updated};

const SNR_DB: f64 = 40.0;
/// CTRF "degrades significantly" if its error rises by this share.
const SIGNIFICANT: f64 = 0.05;
/// NCTRF does better if its error is lower by this share.
const NOTICEABLE: f64 = 0.01;
/// The automatic λ costs trial fits, so it is tried only at the R2 nearest to this.
const R2_FOR_AUTOMATIC: usize = 100;

/// The values of R1 = R3 and of R2, rising.
pub struct Grid([Vec<usize>; 2]);

impl Grid {
    pub fn new(r1: &[usize], r2: &[usize]) -> Result<Self> {
        if r1.contains(&0) || r2.contains(&0) {
            return Err(Error::invalid("each part of the rank must be 1 or more"));
        }
        Ok(Self([r1, r2].map(|sizes| Vec::from_iter(std::collections::BTreeSet::from_iter(sizes.iter().copied())))))
    }

    fn rank(&self, (row, col): (usize, usize)) -> Rank {
        Rank::new(self.0[0][row], self.0[1][col], self.0[0][row])
    }

    fn errors(&self, cells: &[SweepCell], method: Method) -> Array2<f64> {
        Array2::from_shape_fn((self.0[0].len(), self.0[1].len()), |at| {
            let found = cells.iter().find(|cell| (cell.method, cell.rank) == (method, self.rank(at)));
            found.map_or(f64::NAN, SweepCell::error)
        })
    }
}

/// A cube's errors for each R1, at one R2.
struct Column {
    ctrf: Vec<f64>,
    nctrf: Vec<f64>,
    automatic: Vec<f64>,
}

pub fn run(subjects: &[Subject], grid: &Grid, folder: &Folder) -> Result<Vec<Claim>> {
    let [r1, r2] = &grid.0;
    let col = (0..r2.len()).min_by_key(|&col| r2[col].abs_diff(R2_FOR_AUTOMATIC)).unwrap_or(0);
    let bar = terminal::progress_bar(2 * r1.len() * r2.len() * subjects.len());
    let (mut columns, mut by_r1) = (Vec::new(), Vec::new());
    for subject in subjects {
        let scene = subject.at(SNR_DB)?;
        let methods = vec![Method::CTRF, Method::NCTRF];
        let sweep =
            Sweep { methods, r1_r3: r1.iter().map(|&r| [r, r]).collect(), r2: r2.clone(), ..Sweep::for_scene(&scene) };
        let cells = scene.sweep(&sweep, &Stop::default(), |_| bar.inc(1))?;
        let [ctrf, nctrf] = [Method::CTRF, Method::NCTRF].map(|method| grid.errors(&cells, method));
        for method in sweep.methods {
            folder.heat_map(&format!("ranks-{}-{method}", subject.name), &heat_map(subject, grid, &cells, method))?;
        }
        let automatic =
            (0..r1.len()).map(|row| with_automatic_lambda(&scene, grid.rank((row, col)))).collect::<Result<_>>()?;
        let column = Column { ctrf: ctrf.column(col).to_vec(), nctrf: nctrf.column(col).to_vec(), automatic };
        folder.chart(&format!("lambda-{}", subject.name), &chart(subject, grid, col, &column))?;
        columns.push(column);
        by_r1
            .push([ctrf, nctrf].map(|errors| Vec::from_iter(errors.outer_iter().map(|row| mean(row.iter().copied())))));
    }
    let over_cubes = |method: usize, row: usize| mean(by_r1.iter().map(|errors| errors[method][row]));
    let (last, tested) = (r1.len() - 1, r1.len() > 1);
    let best = (0..r1.len()).min_by(|&a, &b| over_cubes(0, a).total_cmp(&over_cubes(0, b))).unwrap_or(0);
    let [least, ctrf, nctrf] = [over_cubes(0, best), over_cubes(0, last), over_cubes(1, last)];
    let at_column = |of: fn(&Column) -> &Vec<f64>| mean(columns.iter().map(|column| of(column)[last]));
    let [plain, automatic] = [at_column(|column| &column.ctrf), at_column(|column| &column.automatic)];
    Ok(vec![
        Claim {
            claim: "CTRF degrades significantly at a large R1",
            measured: format!(
                "RMSE {} at R1 = {}, and {} at its best, {}",
                figure(ctrf),
                r1[last],
                figure(least),
                r1[best]
            ),
            holds: tested.then_some(ctrf > (1.0 + SIGNIFICANT) * least),
        },
        Claim {
            claim: "There NCTRF, at λ = 0.001, has a smaller RMSE",
            measured: format!("{} against {}", figure(nctrf), figure(ctrf)),
            holds: Some(nctrf < (1.0 - NOTICEABLE) * ctrf),
        },
        Claim {
            claim: "The nuclear norm helps there, if λ is free to change (here: --lambda auto)",
            measured: format!("{} against {} at rank {}", figure(automatic), figure(plain), grid.rank((last, col))),
            holds: Some(automatic < (1.0 - NOTICEABLE) * plain),
        },
    ])
}

fn with_automatic_lambda(scene: &Scene, rank: Rank) -> Result<f64> {
    let fusion = scene.fuse(&updated!(Settings { automatic_lambda: true, ..at_rank(Method::NCTRF, rank) }))?;
    Ok(fusion.report.history.last().and_then(|last| last.reference_rmse).unwrap_or(f64::NAN))
}

/// Both methods' maps share one scale.
fn heat_map(subject: &Subject, grid: &Grid, cells: &[SweepCell], method: Method) -> HeatMap {
    let errors = || cells.iter().map(|cell| cell.error() as f32);
    let (low, high) = (errors().fold(f32::INFINITY, f32::min), errors().fold(0.0, f32::max));
    let names = |sizes: &[usize]| sizes.iter().map(usize::to_string).collect();
    HeatMap {
        title: format!("{} on {}, at {SNR_DB} dB", method.spec().label, subject.name),
        axes: [("R2".into(), names(&grid.0[1])), ("R1 = R3".into(), names(&grid.0[0]))],
        cells: grid.errors(cells, method).mapv(|error| HeatCell {
            value: Some(error),
            mark: "",
            tooltip: String::new(),
        }),
        scale: Scale::new(Palette::Merit, [low, high.max(1.001 * low)], "RMSE"),
        table: sweep_table(&Vec::from_iter(cells.iter().filter(|cell| cell.method == method).cloned())),
    }
}

fn chart(subject: &Subject, grid: &Grid, col: usize, column: &Column) -> Chart {
    let title = format!("{} at R2 = {} and {SNR_DB} dB", subject.name, grid.0[1][col]);
    let mut chart = Chart { counts_x: true, ..Chart::new(title, "R1 = R3", "RMSE") };
    let lines = [
        ("CTRF", Style::Thick, &column.ctrf),
        ("NCTRF, λ = 0.001", Style::Dashed, &column.nctrf),
        ("NCTRF, automatic λ", Style::Thick, &column.automatic),
    ];
    for (index, (name, style, errors)) in lines.into_iter().enumerate() {
        chart.add(
            name,
            colours::series(index),
            style,
            grid.0[0].iter().zip(errors).map(|(&r1, &error)| [r1 as f64, error]).collect(),
        );
    }
    chart
}
