//! A run as the command line would repeat it.

use super::{Loaded, Run};

/// The command that repeats a run.
pub fn command_line(run: &Run, loaded: &Loaded) -> String {
    let mut recipe = run.setup.recipe.clone();
    if run.setup.part.is_some() {
        recipe.options.window = Some(loaded.scene.aligned.msi_window);
    }
    let words = [
        vec!["ringfuse".into(), "fuse".into()],
        recipe.flags(),
        run.repeating_settings().flags(),
        vec!["-o".into(), "fused.tif".into()],
    ]
    .concat();
    let plain = |word: &str| word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.,:=/".contains(letter));
    // Windows' command prompt knows no single quotes, and its paths hold no double ones.
    let quoted = |word: &str| match cfg!(windows) {
        true => format!("\"{word}\""),
        false => shlex::try_quote(word).unwrap_or_default().into_owned(),
    };
    words.iter().map(|word| if plain(word) { word.clone() } else { quoted(word) }).collect::<Vec<_>>().join(" ")
}
