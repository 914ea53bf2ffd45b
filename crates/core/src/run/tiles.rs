//! Running a method over a whole scene, tile by tile. A small scene is one tile.

use super::course::{Course, Strengths};
use super::errors::ErrorSums;
use super::mosaic;
use super::plan::{Plan, Span};
use super::solve::{Solved, solve_in_detail};
use super::stream::Stream;
use super::{Detail, Ending, Fused, Fusion, Layer, Observer, Piece, Progress, Report, Request, Stage};
use crate::cube::Header;
use crate::methods::Task;
use crate::parallel::{self, Parallel};
use crate::scene::{Action, Pair, Step};
use crate::{Error, Rank, Result, Scene, Settings, Stop, Window};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// With sinks, finished rows are written and their tiles dropped, so the result holds only its report.
pub(super) fn run(scene: &Scene, settings: &Settings, request: Request) -> Result<Fusion> {
    let Request { stop, observer, sinks, detail, .. } = request;
    settings.check()?;
    // A watcher is shown the very tiles that would be written to a file.
    let plan = Plan::new(scene, settings, sinks.is_some() || request.following.is_some())?;
    let flags = settings.flags().join(" ");
    let description =
        format!("Fused by ringfuse {}: {flags}; {}", env!("CARGO_PKG_VERSION"), scene.sensors().summary());
    let header = Header { description: Some(description), warnings: Vec::new(), ..scene.header().clone() };
    match request.following.filter(|_| sinks.is_none()) {
        Some(following) if plan.tiles() > 1 => {
            return mosaic::run(scene, settings, (&plan, header), request, following);
        }
        Some(_) => mosaic::show_draft(scene, settings, (&plan, header.clone()), request)?,
        None => {}
    }
    let mut stream = sinks.map(|sinks| Stream::new(sinks, &header)).transpose()?;
    let layers = sinks.map_or_else(Vec::new, |sinks| sinks.layers());
    let mut tally = Tally::new(header);

    let mut visited = 0;
    let mut fuse_row = |rows: &Span, tally: &mut Tally| {
        let (mut waiting, mut of_layers) = (&plan.cols[..], Vec::new());
        while !waiting.is_empty() {
            // The first tile with data goes alone: it works out what all of them share.
            let batch = waiting
                .split_off(..waiting.len().min(if tally.report.tiles == 0 { 1 } else { plan.at_once }))
                .unwrap_or_default();
            let live = observer.filter(|_| plan.tiles() == 1).map(|observer| (observer, &*tally));
            let done: Result<Vec<_>> = batch.iter().par_try_map(|cols| {
                let (spans, watching) = ([rows, cols], (observer.is_some(), detail));
                let fuse = |pair| fuse_tile(scene, settings, stop, (&pair, spans), &layers, watching, live);
                scene.pair(window_of(spans))?.map(fuse).transpose()
            });
            match done {
                Ok(done) => {
                    for Finished { piece, summary, layers } in done.into_iter().flatten() {
                        tally.add(piece, summary, batch.len());
                        of_layers.push(layers);
                    }
                }
                Err(Error::Stopped) if tally.report.tiles > 0 => tally.report.ending = Ending::Stopped,
                Err(error) => return Err(error),
            }
            if tally.report.ending == Ending::Stopped {
                break;
            }
            visited += batch.len();
            if let Some(observer) = observer.filter(|_| plan.tiles() > 1) {
                observer(Progress { fraction: visited as f32 / plan.tiles() as f32, so_far: tally.fusion() });
            }
        }
        Ok(of_layers)
    };
    for rows in &plan.rows {
        if let Some(stream) = &mut stream {
            // No tile of this row or a later one reaches above its start.
            let (wrote, of_layers) =
                parallel::join(|| stream.write_above(rows.pixels.start, stop), || fuse_row(rows, &mut tally));
            wrote?;
            stream.add(std::mem::take(&mut tally.pieces), of_layers?);
        } else {
            fuse_row(rows, &mut tally)?;
        }
        if tally.report.ending == Ending::Stopped {
            return if stream.is_some() { Err(Error::Stopped) } else { Ok(tally.fusion()) };
        }
    }
    stream.map(|stream| stream.finish(stop)).transpose()?;
    Ok(tally.fusion())
}

pub(super) fn window_of([rows, cols]: [&Span; 2]) -> Window {
    Window::from_ranges(rows.pixels.clone(), cols.pixels.clone())
}

pub(super) struct Finished {
    pub piece: Piece,
    pub summary: Summary,
    /// One for each layer that is written.
    layers: Vec<Piece>,
}

/// A tile's stages so far.
#[derive(Default)]
struct Stages {
    reached: Vec<(Stage, ErrorSums)>,
    measuring: Duration,
}

/// `live` is shown every iterate.
pub(super) fn fuse_tile(
    scene: &Scene,
    settings: &Settings,
    stop: &Stop,
    (pair, [rows, cols]): (&Arc<Pair>, [&Span; 2]),
    layers: &[Layer],
    (observed, detail): (bool, Detail),
    live: Option<(Observer, &Tally)>,
) -> Result<Finished> {
    let reference = scene.reference_values(pair.window)?;
    let finish = |solved: Solved, stages: &Stages| {
        let spectral_rank = solved.estimate.spectral_rank();
        let Solved { estimate, history, ending, rank_reason, lambda, warning, actions, measuring, strengths } = solved;
        let summary = Summary {
            history,
            ending,
            rank_reason,
            lambda,
            warning,
            actions,
            spectral_rank,
            rank: estimate.rank(),
            has_fallen_back: estimate.has_fallen_back,
            stages: stages.reached.clone(),
            strengths,
            measuring_seconds: (measuring + stages.measuring).as_secs_f64(),
        };
        (Piece::new(estimate, pair, [rows.weights.clone(), cols.weights.clone()]), summary)
    };
    let show = |solved: &Solved, stages: &Stages| {
        if let Some((observer, tally)) = live {
            let (mut tally, (piece, summary)) = (tally.clone(), finish(solved.clone(), stages));
            tally.add(piece, summary, 1);
            observer(Progress {
                fraction: solved.history.len() as f32 / settings.most_iterations() as f32,
                so_far: tally.fusion(),
            });
        }
    };
    let (task, reference, mut stages) = (Task { scene, pair, settings, stop }, reference.as_deref(), Stages::default());
    for &stage in if detail == Detail::Course { Stage::before(settings.method) } else { &[] } {
        let (staged, measuring) = stage.reach(&task, reference)?;
        stages.reached.push((stage, staged.errors));
        // One that was kept is not shown again, or every change of a control would flash it.
        if let Some(measuring) = measuring {
            stages.measuring += measuring;
            show(&Solved::of(staged.estimate.clone(), Vec::new(), Ending::Stopped), &stages);
        }
    }
    let solved = match detail {
        Detail::Only(stage) => {
            let (staged, _) = stage.reach(&task, reference)?;
            Solved::of(staged.estimate.clone(), vec![staged.errors], Ending::Converged)
        }
        _ => {
            let show = |solved: &Solved| show(solved, &stages);
            solve_in_detail(&task, reference, observed.then_some(&show), detail)?
        }
    };
    let (piece, summary) = finish(solved, &stages);
    let layers = layers.iter().map(|layer| layer.piece(scene, pair, &piece, stop)).collect::<Result<_>>()?;
    Ok(Finished { piece, summary, layers })
}

/// What a tile adds to the report.
#[derive(Clone)]
pub(super) struct Summary {
    history: Vec<ErrorSums>,
    ending: Ending,
    rank_reason: Option<String>,
    lambda: Option<f64>,
    warning: Option<String>,
    actions: Vec<Action>,
    spectral_rank: Option<usize>,
    rank: Option<Rank>,
    has_fallen_back: bool,
    stages: Vec<(Stage, ErrorSums)>,
    strengths: Option<Strengths>,
    pub measuring_seconds: f64,
}

/// The tiles done so far.
#[derive(Clone)]
pub(super) struct Tally {
    header: Header,
    pub pieces: Vec<Arc<Piece>>,
    history: Vec<ErrorSums>,
    stages: Vec<(Stage, ErrorSums)>,
    /// Those of the tile whose second spectrum is strongest.
    strengths: Option<Strengths>,
    report: Report,
    /// How many tiles the net caught.
    fallen_tiles: usize,
    started: Instant,
    measuring_seconds: f64,
}

impl Tally {
    pub fn new(header: Header) -> Self {
        let (pieces, history, stages, strengths, report) = Default::default();
        let started = Instant::now();
        Self { header, pieces, history, stages, strengths, report, fallen_tiles: 0, started, measuring_seconds: 0.0 }
    }

    /// `alongside` is the number of tiles that ran at the same time.
    fn add(&mut self, piece: Piece, summary: Summary, alongside: usize) {
        self.measuring_seconds += summary.measuring_seconds / alongside as f64;
        self.pieces.push(Arc::new(piece));
        self.count(&summary);
    }

    /// Takes a tile into the report.
    pub fn count(&mut self, summary: &Summary) {
        let (report, summary) = (&mut self.report, summary.clone());
        report.tiles += 1;
        if report.ending != Ending::Stopped {
            report.ending =
                if summary.ending == Ending::Stopped { Ending::Stopped } else { report.ending.max(summary.ending) };
        }
        self.fallen_tiles += usize::from(summary.has_fallen_back);
        report.steps.extend(summary.actions);
        report.steps.sort_by(|a, b| a.step.cmp(&b.step).then(b.size.total_cmp(&a.size)));
        report.steps.dedup_by_key(|action| action.step);
        report.spectral_rank = report.spectral_rank.max(summary.spectral_rank);
        report.lambda = report.lambda.or(summary.lambda);
        if summary.rank >= report.rank {
            (report.rank, report.rank_reason) = (summary.rank, summary.rank_reason);
        }
        report.warnings.extend(summary.warning.filter(|warning| !report.warnings.contains(warning)));
        // A tile that ended early counts with its last errors from then on.
        let at = |history: &[ErrorSums], index: usize| history.get(index).or(history.last()).copied();
        let merged = |index| {
            let both = [at(&self.history, index), at(&summary.history, index)].into_iter().flatten();
            both.fold(ErrorSums::default(), |total, part| total + part)
        };
        self.history = (0..self.history.len().max(summary.history.len())).map(merged).collect();
        let so_far = |index: usize| self.stages.get(index).map(|stage| stage.1).unwrap_or_default();
        self.stages =
            summary.stages.iter().enumerate().map(|(index, &(stage, sums))| (stage, so_far(index) + sums)).collect();
        let second =
            |strengths: &Option<Strengths>| strengths.as_ref().map(|strengths| strengths.first.get(1).copied());
        if second(&summary.strengths) > second(&self.strengths) {
            self.strengths = summary.strengths;
        }
    }

    pub fn fusion(&self) -> Fusion {
        let seconds = self.started.elapsed().as_secs_f64() - self.measuring_seconds;
        let mut report =
            Report { history: self.history.iter().map(ErrorSums::errors).collect(), seconds, ..self.report.clone() };
        report.warnings.extend(report.steps.iter().filter(|action| action.step == Step::Net).map(|action| {
            let tiles = if report.tiles > 1 {
                format!(" in {} of {} tiles; in the worst it", self.fallen_tiles, report.tiles)
            } else {
                ", and".into()
            };
            format!("the default method lost to a simpler one{tiles} {}; the cause is not known", action.amount)
        }));
        let course = (!self.stages.is_empty()).then(|| Course {
            stages: self.stages.iter().map(|(stage, sums)| (*stage, sums.errors())).collect(),
            objectives: self.history.iter().map_while(|sums| sums.objective.rmse()).collect(),
            strengths: self.strengths.clone(),
            tiles: Vec::new(),
        });
        Fusion { fused: Arc::new(Fused::new(self.header.clone(), self.pieces.clone())), report, course }
    }
}
