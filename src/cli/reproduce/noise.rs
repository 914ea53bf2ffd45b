//! The paper's table of eight methods over three noise levels, and its table of times.

use super::{Claim, Folder, LEVELS, Subject, at_rank, mean, terminal};
use ringfuse_core::analysis::{Cell, Table, comparison_table};
use ringfuse_core::{Entry, Result, Scores, Stop, updated};

const RIVALS: [&str; 6] = ["cnmf", "fuse", "hysure", "stereo", "cstf", "nlstf"];
const RINGS: [&str; 2] = ["ctrf", "nctrf"];
/// The least gap that the paper's table shows between NCTRF and CTRF, in dB.
const LEAST_GAP: f64 = 0.01;

/// Each method's entry at one noise level, averaged over the cubes.
struct Level(Vec<Entry>);

impl Level {
    fn entry(&self, name: &str) -> &Entry {
        self.0.iter().find(|entry| entry.name == name).expect("every method has an entry")
    }

    fn psnr(&self, name: &str) -> f64 {
        self.entry(name).scores.psnr
    }

    fn best<'a>(&self, names: &[&'a str]) -> (&'a str, f64) {
        names.iter().map(|&name| (name, self.psnr(name))).max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are names")
    }

    /// The lead of the worse ring over the best of `others`, in dB, and that one's name.
    fn lead_over<'a>(&self, others: &[&'a str]) -> (f64, &'a str) {
        let (name, psnr) = self.best(others);
        (self.psnr(RINGS[0]).min(self.psnr(RINGS[1])) - psnr, name)
    }
}

pub fn run(subjects: &[Subject], folder: &Folder) -> Result<Vec<Claim>> {
    let names = [&RIVALS[..], &RINGS].concat();
    let bar = terminal::progress_bar(LEVELS.len() * subjects.len());
    let (mut levels, mut times) = (Vec::new(), Vec::new());
    for (snr, rank) in LEVELS {
        let settings = names.iter().map(|name| Ok(at_rank(name.parse()?, rank))).collect::<Result<Vec<_>>>()?;
        let mut of_subjects = Vec::new();
        for subject in subjects {
            let entries = subject.at(snr)?.compare(&settings, &Stop::default())?;
            let seconds = entries.iter().map(|entry| Cell::Number(entry.seconds.unwrap_or(f64::NAN)));
            times.push([Cell::Text(subject.name.clone()), Cell::Number(snr)].into_iter().chain(seconds).collect());
            of_subjects.push(entries);
            bar.inc(1);
        }
        let averaged = |index: usize| averaged(&Vec::from_iter(of_subjects.iter().map(|entries| &entries[index])));
        levels.push(Level((0..names.len()).map(averaged).collect()));
    }
    let groups = Vec::from_iter(LEVELS.iter().zip(&levels).map(|((snr, _), level)| (vec![*snr], level.0.clone())));
    folder.table("noise", &comparison_table(&["SNR"], &groups))?;
    folder.table("times", &Table::new(&[&["cube", "SNR"], &names[..]].concat(), times))?;
    Ok(claims(&levels, &names))
}

fn averaged(entries: &[&Entry]) -> Entry {
    let of = |score: fn(&Scores) -> f64| mean(entries.iter().map(|entry| score(&entry.scores)));
    let scores = updated!(Scores {
        psnr: of(|scores| scores.psnr),
        rmse: of(|scores| scores.rmse),
        sam: of(|scores| scores.sam),
        ergas: of(|scores| scores.ergas),
        ssim: of(|scores| scores.ssim),
        ..entries[0].scores
    });
    Entry::new(entries[0].name.clone(), scores, Some(mean(entries.iter().filter_map(|entry| entry.seconds))))
}

fn claims(levels: &[Level], names: &[&str]) -> Vec<Claim> {
    let lead = |claim, levels: &[Level], others: &[&str]| {
        let leads = Vec::from_iter(levels.iter().map(|level| level.lead_over(others)));
        let each =
            leads.iter().zip(LEVELS).map(|((lead, name), (snr, _))| format!("{lead:+.2} dB on {name} at {snr} dB"));
        Claim { claim, measured: Vec::from_iter(each).join(", "), holds: Some(leads.iter().all(|lead| lead.0 > 0.0)) }
    };
    let (best, psnr) = levels[2].best(names);
    let mut by_psnr =
        Vec::from_iter(names.iter().map(|&name| (name, mean(levels.iter().map(|level| level.psnr(name))))));
    by_psnr.sort_by(|a, b| a.1.total_cmp(&b.1));
    let gaps = Vec::from_iter(levels.iter().map(|level| level.psnr("nctrf") - level.psnr("ctrf")));
    let seconds = |name: &str| mean(levels.iter().filter_map(|level| level.entry(name).seconds));
    let (ours, usual) = (seconds("nctrf"), ringfuse_core::linalg::median(RIVALS.map(seconds)));
    vec![
        lead("CTRF and NCTRF lead all six rivals at 20 and 30 dB", &levels[..2], &RIVALS),
        lead("They beat the CP and Tucker models, STEREO and CSTF", levels, &["stereo", "cstf"]),
        Claim {
            claim: "NLSTF is the best at 40 dB",
            measured: format!("{best} is the best, at {psnr:.2} dB; nlstf has {:.2}", levels[2].psnr("nlstf")),
            holds: Some(best == "nlstf"),
        },
        Claim {
            claim: "CNMF and HySure are the worst",
            measured: format!("over the three levels, {} and {} have the lowest PSNR", by_psnr[0].0, by_psnr[1].0),
            holds: Some(by_psnr[..2].iter().all(|(name, _)| ["cnmf", "hysure"].contains(name))),
        },
        Claim {
            claim: "NCTRF, at λ = 0.001, is slightly better than CTRF",
            measured: format!("{:+.4}, {:+.4} and {:+.4} dB at 20, 30 and 40 dB", gaps[0], gaps[1], gaps[2]),
            holds: Some(gaps.iter().all(|&gap| gap >= LEAST_GAP / 2.0)),
        },
        Claim {
            claim: "Its time is competitive (here: within twice the rivals' median)",
            measured: format!("{ours:.2} s against {usual:.2} s"),
            holds: Some(ours <= 2.0 * usual),
        },
    ]
}
