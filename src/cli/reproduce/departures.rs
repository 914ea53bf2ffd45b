//! The algorithm as printed, and then each departure from it in turn, at 30 dB.

use super::{Claim, Folder, LEVELS, Subject, mean};
use ringfuse_core::analysis::{Cell, Table};
use ringfuse_core::methods::{PRINTED_SCHEDULE, RANDOM_START, SHARPEN};
use ringfuse_core::{Error, Method, Result, Settings};

/// Each step keeps those before it.
type Departure = (&'static str, fn(&mut Settings));

const DEPARTURES: [Departure; 10] = [
    ("the interpolated HSI, for comparison", |settings| {
        *settings = Settings::new("cubic".parse().expect("it is a method"))
    }),
    ("as printed, from random cores", |settings| *settings = Settings::as_printed()),
    ("from the interpolated HSI", |settings| {
        settings.parameters.remove(RANDOM_START.name);
        settings.parameters.insert(SHARPEN.name.into(), 0.0);
    }),
    ("with a ridge on the cores", |settings| settings.decay = None),
    ("from the sharpened HSI", |settings| settings.parameters.retain(|name, _| name != SHARPEN.name)),
    ("with ADMM run to convergence, and stopping early", |settings| {
        settings.parameters.remove(PRINTED_SCHEDULE.name);
        settings.tolerance = None;
    }),
    ("at the automatic rank", |settings| settings.rank = None),
    ("at the automatic λ", |settings| settings.automatic_lambda = true),
    ("on patches and groups (local-nctrf)", |settings| *settings = Settings::new(Method::LOCAL_NCTRF)),
    ("pulled towards the guide (guided)", |settings| *settings = Settings::new(Method::GUIDED)),
];

pub fn run(subjects: &[Subject], folder: &Folder) -> Result<Vec<Claim>> {
    let scenes = subjects.iter().map(|subject| subject.at(LEVELS[1].0)).collect::<Result<Vec<_>>>()?;
    let (mut settings, mut rows, mut means) = (Settings::default(), Vec::new(), Vec::new());
    for (name, depart) in DEPARTURES {
        depart(&mut settings);
        let mut figures = Vec::new();
        for scene in &scenes {
            figures.push(match scene.fuse(&settings) {
                Err(Error::Numerical(_)) => None,
                fusion => scene.score(&fusion?)?.map(|scores| scores.psnr),
            });
        }
        means.push(figures.iter().copied().collect::<Option<Vec<f64>>>().map(mean));
        let cells = figures.into_iter().map(|psnr| psnr.map_or(Cell::Text("diverged".into()), Cell::Number));
        let flags = Cell::Text(format!("fuse {}", settings.flags().join(" ")));
        rows.push(std::iter::once(Cell::Text(name.into())).chain(cells).chain([flags]).collect());
    }
    let names = Vec::from_iter(subjects.iter().map(|subject| format!("PSNR on {}", subject.name)));
    let headings = Vec::from_iter(["NCTRF"].into_iter().chain(names.iter().map(String::as_str)).chain(["command"]));
    folder.table("departures", &Table::new(&headings, rows))?;
    let text = |index: usize| means[index].map_or("diverged".into(), |psnr| format!("{psnr:.2} dB"));
    Ok(vec![Claim {
        claim: "The algorithm as printed sharpens the HSI (it gives no start, so random cores are used)",
        measured: format!("{}; from the interpolated HSI, {}; interpolation alone, {}", text(1), text(2), text(0)),
        holds: Some(means[1] > means[0]),
    }])
}
