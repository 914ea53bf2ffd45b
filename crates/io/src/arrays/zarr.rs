//! Zarr's version 3 for a GDAL that knows only version 2: the metadata is rewritten, and the chunks are linked to.

use crate::listing::entries;
use crate::staging::Staging;
use crate::text::read_text;
use crate::{failed, file_name};
use base64::Engine;
use ringfuse_core::{Error, Result};
use serde_json::{Value, json};
use std::path::Path;

pub(super) const METADATA: &str = "zarr.json";
/// The folder in a [`Staging`] that holds the rewritten store.
pub(super) const STORE: &str = "store.zarr";
const DEEPEST_GROUP: usize = 8;
/// A chunk's key has a folder for each axis.
const MOST_AXES: usize = 32;

pub(super) fn as_version_2(store: &Path) -> Result<Staging> {
    let staging = Staging::temporary().map_err(failed(&std::env::temp_dir()))?;
    rewrite(&std::path::absolute(store).map_err(failed(store))?, &staging.file(STORE), 0)?;
    Ok(staging)
}

fn rewrite(from: &Path, to: &Path, depth: usize) -> Result<()> {
    let path = from.join(METADATA);
    let node: Value =
        serde_json::from_str(&read_text(&path)?).map_err(|error| Error::file(&path, format!("is damaged: {error}")))?;
    let write = |name: &str, value: &Value| {
        std::fs::create_dir_all(to).and_then(|()| std::fs::write(to.join(name), value.to_string())).map_err(failed(to))
    };
    if node["node_type"] == "group" {
        write(".zgroup", &json!({"zarr_format": 2}))?;
        let mut inner =
            entries(from).into_iter().filter(|inner| depth < DEEPEST_GROUP && inner.join(METADATA).is_file());
        inner.try_for_each(|inner| rewrite(&inner, &to.join(file_name(&inner)), depth + 1))?;
    } else if let Some(layout) = layout(&node).map_err(|cause| Error::file(&path, cause))? {
        write(".zarray", &layout)?;
        link_chunks(from, to).map_err(failed(from))?;
    } else {
        return Ok(());
    }
    write(".zattrs", &attributes(&node))
}

/// Nothing for an array that holds no real numbers.
fn layout(array: &Value) -> Result<Option<Value>, String> {
    let kind = array["data_type"].as_str().unwrap_or_default();
    let bits = kind.trim_start_matches(char::is_alphabetic).parse::<usize>().ok();
    let (Some(bits), Some(letter @ ("i" | "u" | "f"))) = (bits, kind.get(..1)) else { return Ok(None) };
    let axes = array["shape"].as_array().map_or(0, Vec::len);
    let (mut byte_order, mut order, mut compressor) = ('<', "C", Value::Null);
    for codec in array["codecs"].as_array().into_iter().flatten() {
        let settings = &codec["configuration"];
        match codec["name"].as_str().unwrap_or_default() {
            "bytes" => byte_order = if settings["endian"] == "big" { '>' } else { '<' },
            "transpose" if settings["order"] == json!(Vec::from_iter(0..axes)) => {}
            "transpose" if settings["order"] == json!(Vec::from_iter((0..axes).rev())) => order = "F",
            name @ ("gzip" | "zstd" | "blosc") if compressor.is_null() => compressor = json!({"id": name}),
            name => return Err(format!("its codec '{name}' is not read; save the store with zarr_format=2")),
        }
    }
    let keys = &array["chunk_key_encoding"];
    let separator = keys["configuration"]["separator"].as_str().unwrap_or(if keys["name"] == "v2" { "." } else { "/" });
    Ok(Some(json!({
        "zarr_format": 2,
        "shape": array["shape"],
        "chunks": array["chunk_grid"]["configuration"]["chunk_shape"],
        "dtype": format!("{}{letter}{}", if bits == 8 { '|' } else { byte_order }, bits / 8),
        "order": order,
        "compressor": compressor,
        "filters": null,
        "fill_value": array["fill_value"],
        "dimension_separator": separator,
    })))
}

fn attributes(node: &Value) -> Value {
    let mut attributes = Value::from(node["attributes"].as_object().cloned().unwrap_or_default());
    if node["dimension_names"].as_array().is_some_and(|names| names.iter().all(Value::is_string)) {
        attributes["_ARRAY_DIMENSIONS"] = node["dimension_names"].clone();
    }
    // xarray writes the nodata of floats as the bytes of a double.
    let bytes = attributes["_FillValue"].as_str().and_then(|text| base64::prelude::BASE64_STANDARD.decode(text).ok());
    if let Some(nodata) = bytes.and_then(|bytes| Some(f64::from_le_bytes(bytes.try_into().ok()?))) {
        attributes["_FillValue"] = nodata.to_string().into();
    }
    attributes
}

/// Version 3 opens each chunk's key with `c/` or `c.`, and calls a scalar's one chunk `c`.
fn link_chunks(from: &Path, to: &Path) -> std::io::Result<()> {
    let folder = Some(from.join("c")).filter(|inner| inner.is_dir()).unwrap_or(from.to_owned());
    for chunk in entries(&folder).into_iter().filter(|chunk| file_name(chunk) != METADATA) {
        let name = file_name(&chunk);
        let link = to.join(if name == "c" { "0" } else { name.trim_start_matches("c.") });
        #[cfg(unix)]
        let linked = std::os::unix::fs::symlink(&chunk, &link);
        #[cfg(windows)]
        let linked = match chunk.is_dir() {
            true => std::os::windows::fs::symlink_dir(&chunk, &link),
            false => std::os::windows::fs::symlink_file(&chunk, &link),
        };
        linked.or_else(|_| duplicate(&chunk, &link, 0))?;
    }
    Ok(())
}

/// For where there are no symbolic links: Windows lets only administrators and developers make them.
fn duplicate(from: &Path, to: &Path, depth: usize) -> std::io::Result<()> {
    if !from.is_dir() {
        return std::fs::hard_link(from, to).or_else(|_| std::fs::copy(from, to).map(drop));
    } else if depth == MOST_AXES {
        return Err(std::io::Error::other("its chunks lie in too many folders"));
    }
    std::fs::create_dir(to)?;
    entries(from).iter().try_for_each(|inner| duplicate(inner, &to.join(file_name(inner)), depth + 1))
}

#[cfg(test)]
mod tests {
    #[test]
    fn chunks_in_folders_are_reached_without_symbolic_links() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(folder.path().join("from/1")).unwrap();
        std::fs::write(folder.path().join("from/1/2"), "chunk").unwrap();
        super::duplicate(&folder.path().join("from"), &folder.path().join("to"), 0).unwrap();
        assert_eq!(std::fs::read(folder.path().join("to/1/2")).unwrap(), b"chunk");
    }
}
