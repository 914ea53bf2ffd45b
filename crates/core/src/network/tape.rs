//! Reverse-mode differentiation.

use super::{Weight, Weights};
use crate::parallel::Parallel;
use ndarray::Array2;
use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::sync::Arc;

/// A matrix, and where its gradient is gathered if it depends on a weight that is being learnt.
#[derive(Clone)]
pub(crate) struct Value {
    pub(super) data: Arc<Array2<f32>>,
    pub(super) slot: Option<usize>,
}

impl Value {
    pub fn constant(data: Array2<f32>) -> Self {
        Self { data: Arc::new(data), slot: None }
    }

    /// The same numbers, with no gradient passing back through them.
    pub fn detached(&self) -> Self {
        Self { data: self.data.clone(), slot: None }
    }

    pub fn into_array(self) -> Array2<f32> {
        Arc::unwrap_or_clone(self.data)
    }
}

impl Deref for Value {
    type Target = Array2<f32>;

    fn deref(&self) -> &Array2<f32> {
        &self.data
    }
}

/// The loss's gradient for each slot that has met one. The weights have the first slots.
pub(crate) struct Gradients(pub(super) Vec<Option<Array2<f32>>>);

impl Gradients {
    /// Adds to the gradient of `value`. A constant has none, and then `gradient` is not called.
    pub(super) fn add(&mut self, value: &Value, gradient: impl FnOnce() -> Array2<f32>) {
        if let Some(slot) = value.slot {
            self.add_at(slot, gradient());
        }
    }

    fn add_at(&mut self, slot: usize, gradient: Array2<f32>) {
        match &mut self.0[slot] {
            Some(sum) => *sum += &gradient,
            empty => *empty = Some(gradient),
        }
    }
}

/// Passes the gradient of an operation's result back to its inputs.
type Backward = Box<dyn FnOnce(Array2<f32>, &mut Gradients)>;

/// One run of a network, and the loss that it met.
pub(crate) struct Tape<'a> {
    weights: &'a Weights,
    is_learning: bool,
    operations: RefCell<Vec<Backward>>,
    gradients: RefCell<Gradients>,
    loss: Cell<f64>,
}

impl<'a> Tape<'a> {
    /// A run that learns nothing, and so keeps nothing.
    pub fn frozen(weights: &'a Weights) -> Self {
        let gradients = RefCell::new(Gradients(vec![None; weights.0.len()]));
        Self { weights, is_learning: false, operations: RefCell::default(), gradients, loss: Cell::new(0.0) }
    }

    /// The summed loss that `run` puts on a tape for each of `parts`, and its gradient for each weight.
    pub fn differentiate<T: Sync>(weights: &Weights, parts: &[T], run: impl Fn(&Tape, &T) + Sync) -> (f64, Gradients) {
        let of_part = |part: &T| {
            let tape = Tape { is_learning: true, ..Tape::frozen(weights) };
            run(&tape, part);
            tape.unwound()
        };
        let (mut total, mut sums) = (0.0, Gradients(vec![None; weights.0.len()]));
        for (loss, gradients) in parts.iter().par_map(of_part) {
            total += loss;
            let met = gradients.0.into_iter().enumerate().filter_map(|(slot, gradient)| Some((slot, gradient?)));
            met.for_each(|(slot, gradient)| sums.add_at(slot, gradient));
        }
        (total, sums)
    }

    fn unwound(self) -> (f64, Gradients) {
        let mut gradients = self.gradients.into_inner();
        for backward in self.operations.into_inner().into_iter().rev() {
            if let Some(gradient) = gradients.0.pop().flatten() {
                backward(gradient, &mut gradients);
            }
        }
        (self.loss.get(), gradients)
    }

    pub fn weight(&self, weight: Weight) -> Value {
        Value { data: self.weights.0[weight.0].clone(), slot: self.is_learning.then_some(weight.0) }
    }

    /// The `result` of an operation on `inputs`. `backward` is given the result and its gradient.
    pub(super) fn record<'v>(
        &self,
        result: Array2<f32>,
        inputs: impl IntoIterator<Item = &'v Value>,
        backward: impl FnOnce(&Array2<f32>, Array2<f32>, &mut Gradients) + 'static,
    ) -> Value {
        let mut value = Value::constant(result);
        if inputs.into_iter().any(|input| input.slot.is_some()) {
            let (result, slots) = (value.data.clone(), &mut self.gradients.borrow_mut().0);
            self.operations.borrow_mut().push(Box::new(move |gradient, all| backward(&result, gradient, all)));
            value.slot = Some(slots.len());
            slots.push(None);
        }
        value
    }

    /// Adds a term to the loss, with its gradient for the `value` that it was worked out from.
    pub(super) fn add_loss(&self, value: &Value, loss: f64, gradient: Array2<f32>) {
        self.loss.set(self.loss.get() + loss);
        self.gradients.borrow_mut().add(value, || gradient);
    }
}
