//! Looking things up in a product's XML, by the names of elements at any depth.

use crate::text::{number, read_text};
use ringfuse_core::{Error, Result};
use roxmltree::{Document, Node};
use std::path::Path;

/// Gives the file's contents to `read`.
pub(super) fn with_file<T>(path: &Path, read: impl FnOnce(Node) -> Result<T>) -> Result<T> {
    with_text(&read_text(path)?, path, read)
}

/// Gives the XML that `path` holds to `read`.
pub(super) fn with_text<T>(text: &str, path: &Path, read: impl FnOnce(Node) -> Result<T>) -> Result<T> {
    // Under a root of ours, a part cut from a document reads as well as a whole one.
    let body = text.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split_once("?>"));
    let wrapped = format!("<root>{}</root>", body.map_or(text, |(_, body)| body));
    let document = Document::parse(&wrapped)
        .map_err(|error| Error::file(path, format!("its XML is damaged ({error}); fetch the product again")))?;
    read(document.root_element())
}

pub(super) fn all<'a, 'text>(parent: Node<'a, 'text>, name: &str) -> impl Iterator<Item = Node<'a, 'text>> {
    parent.descendants().filter(move |node| node.tag_name().name().eq_ignore_ascii_case(name))
}

pub(super) fn text<'a>(parent: Node<'a, '_>, name: &str) -> Option<&'a str> {
    all(parent, name).find_map(|node| Some(node.text()?.trim()).filter(|text| !text.is_empty()))
}

pub(super) fn value(parent: Node, name: &str) -> Option<f64> {
    number(text(parent, name)?).filter(|value| value.is_finite())
}

pub(super) fn values(parent: Node, name: &str) -> Vec<f64> {
    all(parent, name).filter_map(|node| number(node.text()?)).collect()
}
