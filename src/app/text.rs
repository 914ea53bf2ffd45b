//! Numbers and messages as the window words them.

use ringfuse_core::{Error, Refusal, Remedy};

/// A number to at most three digits.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-3..1e5).contains(&rounded.abs()) { format!("{rounded:e}") } else { rounded.to_string() }
}

/// An error's message, with the window's controls in place of the command line's flags.
pub fn message(error: &Error) -> String {
    match error {
        Error::Refused(Refusal::NoMatch { evidence, remedy }) => {
            let remedy = match remedy {
                Remedy::Register => "set Register to Auto, under Alignment and nodata".into(),
                other => other.to_string(),
            };
            format!("{evidence}; {remedy}; or choose Fuse anyway")
        }
        _ => error.to_string(),
    }
}

/// A message with a capital, unless it starts with a file's name.
pub fn sentence(message: &str) -> String {
    match message.split_once(' ') {
        Some((word, rest)) if word.chars().all(|letter| letter.is_ascii_lowercase()) && !word.is_empty() => {
            format!("{}{} {rest}", word[..1].to_uppercase(), &word[1..])
        }
        _ => message.into(),
    }
}
