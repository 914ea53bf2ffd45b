//! NumPy's `.npy`: a header, then a raw array that is read in place.

use super::Variable;
use crate::raw::{Medium, Number, Stored};
use crate::{failed, limits};
use npyz::{DType, NpyHeader, Order};
use ringfuse_core::{Error, Result};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

pub(super) fn variable(path: &Path, file: File) -> Result<Variable> {
    let length = file.metadata().map_err(failed(path))?.len();
    let source = Medium::File(file);
    let start = match source.bytes(6, 6).map_err(failed(path))?[..] {
        [1, _, low, high, ..] => 10 + u64::from(u16::from_le_bytes([low, high])),
        [_, _, a, b, c, d] => 12 + u64::from(u32::from_le_bytes([a, b, c, d])),
        _ => 0,
    };
    let damaged = || Error::file(path, "its NumPy header is damaged");
    let text = source.bytes(0, start.min(limits::TEXT_BYTES) as usize).map_err(failed(path))?;
    // The crate's parser is slow on deep nesting and multiplies the sizes unchecked; no plain array comes near either.
    let sizes = text[10.min(text.len())..].split(|byte| !byte.is_ascii_digit());
    let count: f64 =
        sizes.filter_map(|digits| str::from_utf8(digits).ok()?.parse::<f64>().ok()).map(|size| size.max(1.0)).product();
    if count > 1e18 {
        return Err(Error::file(path, "its header declares more values than any file can hold"));
    } else if text.iter().skip(10).filter(|byte| b"([{".contains(byte)).count() > 4 {
        return Err(Error::file(path, "holds records, not an array of numbers"));
    }
    let header = NpyHeader::from_reader(&without_python_2_marks(&text)[..]).map_err(|_| damaged())?;
    let DType::Plain(code) = header.dtype() else {
        return Err(Error::file(path, "holds records, not an array of numbers"));
    };
    let code = code.to_string();
    let number = match &code[1..] {
        "u1" | "b1" => Number::U8,
        "i1" => Number::I8,
        "u2" => Number::U16,
        "i2" => Number::I16,
        "u4" => Number::U32,
        "i4" => Number::I32,
        "u8" => Number::U64,
        "i8" => Number::I64,
        "f2" => Number::F16,
        "f4" => Number::F32,
        "f8" => Number::F64,
        _ => {
            return Err(Error::file(path, format!("holds values of type '{code}', and only real numbers can be read")));
        }
    };
    let stored = Stored { source: Arc::new(source), start, number, big_endian: code.starts_with('>') };
    let variable = Variable::raw("array".into(), header.shape(), stored, header.order() == Order::Fortran);
    let expected = variable.count().saturating_mul(number.bytes()).saturating_add(start);
    if length < expected {
        return Err(Error::file(
            path,
            format!("is truncated: it holds {length} bytes, and its header describes {expected}"),
        ));
    }
    Ok(variable)
}

/// Python 2 wrote `(5L, 7L)` and `u'descr'`. Spaces in place of those letters keep the header's length.
fn without_python_2_marks(header: &[u8]) -> Vec<u8> {
    let mut plain = header.to_vec();
    for (at, three) in header.windows(3).enumerate().skip(9) {
        if matches!(three, [b'0'..=b'9', b'L', _] | [b' ' | b'{', b'u', b'\'']) {
            plain[at + 1] = b' ';
        }
    }
    plain
}
