//! Small neural networks on the CPU: values that remember how they were made, layers, losses and Adam.
//!
//! A value is a matrix with a feature to a row and a pixel to a column. A batch is cut into parts that each have a
//! [`Tape`] and a thread of their own, and their gradients are added in order, so a seed fixes the result.

mod adam;
mod layers;
mod losses;
mod operations;
mod tape;
mod weights;

pub(crate) use adam::Adam;
pub(crate) use layers::{Convolution, Dense};
pub(crate) use tape::{Tape, Value};
pub(crate) use weights::{Weight, Weights};

#[cfg(test)]
pub(crate) mod tests;
