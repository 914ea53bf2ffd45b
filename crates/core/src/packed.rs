//! Arrays of `f32` in JSON, for `#[serde(with = "packed")]`: a shape, and the little-endian values in base 64.
//! Unlike JSON's own numbers this is exact, compact, and can hold NaN.
//! Inside a container the values lie beside the JSON, which then gives only the array's number.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ndarray::{Array, Dimension, IxDyn};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::cell::RefCell;

#[derive(Serialize, Deserialize)]
struct Packed {
    shape: Vec<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    f32le: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    array: Option<usize>,
}

/// Where arrays are kept, if not in the JSON.
pub trait Shelf: std::any::Any {
    /// Gives the array's number.
    fn put(&mut self, count: usize, values: &mut dyn Iterator<Item = f32>) -> std::io::Result<usize>;
    fn take(&mut self, number: usize) -> Option<Vec<f32>>;
}

thread_local! {
    // serde gives a field's helper no context but its thread.
    static SHELF: RefCell<Option<Box<dyn Shelf>>> = const { RefCell::new(None) };
}

/// Runs `work` with this thread's arrays going to and from `shelf`, and gives the shelf back.
pub fn shelved<S: Shelf, T>(shelf: S, work: impl FnOnce() -> T) -> (S, T) {
    SHELF.set(Some(Box::new(shelf)));
    let outcome = work();
    let shelf: Box<dyn std::any::Any> = SHELF.take().expect("the shelf was set above");
    (*shelf.downcast().expect("it is the same shelf"), outcome)
}

pub fn serialize<D: Dimension, S: Serializer>(array: &Array<f32, D>, serializer: S) -> Result<S::Ok, S::Error> {
    let number = SHELF.with_borrow_mut(|shelf| Some(shelf.as_mut()?.put(array.len(), &mut array.iter().copied())));
    let number = number.transpose().map_err(serde::ser::Error::custom)?;
    let text = || STANDARD.encode(array.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>());
    Packed { shape: array.shape().to_vec(), f32le: number.is_none().then(text), array: number }.serialize(serializer)
}

pub fn deserialize<'de, D: Dimension, S: Deserializer<'de>>(deserializer: S) -> Result<Array<f32, D>, S::Error> {
    let packed = Packed::deserialize(deserializer)?;
    let values = match packed.f32le {
        Some(text) => {
            let bytes = STANDARD.decode(text).map_err(S::Error::custom)?;
            bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
        }
        None => SHELF
            .with_borrow_mut(|shelf| shelf.as_mut()?.take(packed.array?))
            .ok_or_else(|| S::Error::custom("an array's values are missing"))?,
    };
    Array::from_shape_vec(IxDyn(&packed.shape), values).and_then(Array::into_dimensionality).map_err(S::Error::custom)
}
