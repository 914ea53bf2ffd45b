//! The `key = value` fields of an ENVI header, or of tags that are written alike.

use crate::text::{excerpt, number};

/// Keys are in lower case with single spaces, and values are without their braces.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (mut fields, mut rest) = (Vec::new(), text);
        while !rest.is_empty() {
            let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
            let Some((key, value)) = line.split_once('=').filter(|_| !is_comment(line)) else {
                rest = after;
                continue;
            };
            let from_value = rest[key.len() + 1..].trim_start();
            let key = key.replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
            let value = if let Some(inside) = from_value.strip_prefix('{') {
                let end =
                    closing_brace(inside).ok_or_else(|| format!("the {{ after '{}' is never closed", excerpt(&key)))?;
                rest = &inside[end + 1..];
                &inside[..end]
            } else if let Some((list, after)) = from_value.strip_prefix('[').and_then(bracketed_numbers) {
                rest = after;
                list
            } else {
                rest = after;
                value
            };
            fields.push((key, value.trim().to_owned()));
        }
        Ok(Self(fields))
    }

    /// From metadata that GDAL has already cut into keys and values.
    pub fn from_items(items: &[(String, String)]) -> Self {
        let field = |(key, value): &(String, String)| {
            (key.replace('_', " ").to_lowercase(), value.trim().trim_matches(['{', '}', '[', ']']).trim().to_owned())
        };
        Self(items.iter().map(field).collect())
    }

    fn all<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(own, value)| own == key && !value.is_empty()).map(|(_, value)| value.as_str())
    }

    /// The last value given, since tools that edit a header append to it.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.all(key).last()
    }

    /// A one-word value in lower case, without quotes or a trailing comment.
    pub fn word(&self, key: &str) -> Option<String> {
        self.text(key).map(|value| bare(value).to_lowercase())
    }

    /// A whole number. These lay out the data, so two that disagree are an error.
    pub fn count(&self, key: &str) -> Result<Option<u64>, String> {
        let mut found = None;
        for value in self.all(key) {
            let count = number(bare(value)).filter(|count| *count >= 0.0 && count.fract() == 0.0);
            let count = count.ok_or_else(|| format!("'{key} = {}' is not a whole number", excerpt(value)))? as u64;
            if let Some(other) = found.replace(count).filter(|&other| other != count) {
                return Err(format!("'{key}' is given as both {other} and {count}"));
            }
        }
        Ok(found)
    }

    pub fn numbers(&self, key: &str) -> Result<Option<Vec<f64>>, String> {
        self.text(key).map(|list| number_list(list).map_err(|cause| format!("in '{key}', {cause}"))).transpose()
    }

    /// A single number, in which a comma can only be a decimal one.
    pub fn number(&self, key: &str) -> Result<Option<f64>, String> {
        let parse = |value| {
            number(&bare(value).replace(',', "."))
                .ok_or_else(|| format!("'{key} = {}' is not a number", excerpt(value)))
        };
        self.text(key).map(parse).transpose()
    }

    pub fn names(&self, key: &str) -> Option<Vec<String>> {
        let list = self.text(key)?;
        let tidy = |name: &str| name.split('\n').map(str::trim).collect::<Vec<_>>().join(" ").trim().to_owned();
        Some(list.strip_suffix(',').unwrap_or(list).split(',').map(tidy).collect())
    }
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with([';', '#'])
}

fn bare(value: &str) -> &str {
    value.split([';', '#']).next().unwrap_or_default().trim().trim_matches(['"', '\''])
}

/// A list as NumPy prints it, up to its `]`, and what follows.
fn bracketed_numbers(inside: &str) -> Option<(&str, &str)> {
    let (list, after) = inside.split_at(inside.find([']', '='])?);
    Some((list, after.strip_prefix(']')?)).filter(|_| number_list(list).is_ok())
}

/// Braces may nest. If they do not balance before another field's list opens, the first closing one counts.
fn closing_brace(inside: &str) -> Option<usize> {
    let (mut depth, mut first, mut start) = (1, None, 0);
    for line in inside.split_inclusive('\n') {
        if start > 0 && line.split_once('=').is_some_and(|(_, value)| value.trim_start().starts_with('{')) {
            break;
        }
        for (at, brace) in line.match_indices(['{', '}']) {
            depth += if brace == "{" { 1 } else { -1 };
            if depth == 0 {
                return Some(start + at);
            } else if brace == "}" {
                first.get_or_insert(start + at);
            }
        }
        start += line.len();
    }
    first
}

/// Numbers parted by commas or white space.
pub(crate) fn number_list(list: &str) -> Result<Vec<f64>, String> {
    let lines = list.lines().filter(|line| !is_comment(line));
    let items = lines.flat_map(|line| line.split([',', ';', ' ', '\t'])).filter(|item| !item.is_empty());
    items.map(|item| number(item).ok_or_else(|| format!("'{}' is not a number", excerpt(item)))).collect()
}
