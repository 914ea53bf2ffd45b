//! Numbers and messages as the window words them.

use crate::error::phrase::{USE_FORCE, USE_REGISTRATION};

/// What the library's messages say of flags, and the same of the window's controls.
const CONTROLS_FOR_FLAGS: [(&str, &str); 2] =
    [(USE_FORCE, "choose Fuse anyway"), (USE_REGISTRATION, "set Register to Auto, under Alignment and nodata")];

/// A number to at most three digits.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-3..1e5).contains(&rounded.abs()) { format!("{rounded:e}") } else { rounded.to_string() }
}

/// A message in the window's words, and with a capital unless it starts with a file's name.
pub fn sentence(message: &str) -> String {
    let message =
        CONTROLS_FOR_FLAGS.iter().fold(message.to_owned(), |text, (flag, control)| text.replace(flag, control));
    match message.split_once(' ') {
        Some((word, rest)) if word.chars().all(|letter| letter.is_ascii_lowercase()) && !word.is_empty() => {
            format!("{}{} {rest}", word[..1].to_uppercase(), &word[1..])
        }
        _ => message,
    }
}
