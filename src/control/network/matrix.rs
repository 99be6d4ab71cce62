//! Named weight matrices: kept on the host, and lent to burn for each pass.

use burn_tensor::{Device, Tensor, TensorData, Transaction};
use rand::prelude::*;

use super::shape::{PLAIN_INPUTS, Shape};
use crate::error::{Error, Result};

/// A row for each input and a column for each output, row-major.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Matrix {
    pub name: String,
    pub columns: usize,
    pub values: Vec<f32>,
    /// Its learning rate, relative to the configured one.
    pub rate: f32,
}

impl Matrix {
    pub fn new(
        name: impl Into<String>,
        [rows, columns]: [usize; 2],
        rate: f32,
        mut value: impl FnMut(usize, usize) -> f32,
    ) -> Self {
        let values = (0..rows * columns).map(|i| value(i / columns, i % columns));
        Self {
            name: name.into(),
            columns,
            values: values.collect(),
            rate,
        }
    }

    /// A layer on the condition vector. `spread` bounds the random weights of the step's centre
    /// and radius, and those of the grid features; `bias` gives each column's bias.
    pub fn on_condition(
        name: impl Into<String>,
        (shape, columns): (&Shape, usize),
        rate: f32,
        [plain, features]: [f32; 2],
        bias: impl Fn(usize) -> f32,
        rng: &mut StdRng,
    ) -> Self {
        let size = [shape.inputs(), columns];
        Self::new(name, size, rate, |row, column| match row {
            0..3 => symmetric(rng, plain),
            3 => symmetric(rng, plain / 4.0),
            PLAIN_INPUTS.. => symmetric(rng, features),
            _ => bias(column),
        })
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// Zero beyond the matrix's edges.
    pub fn at(&self, row: usize, column: usize) -> f32 {
        if row < self.rows() && column < self.columns {
            self.values[row * self.columns + column]
        } else {
            0.0
        }
    }
}

/// A uniform number from −`bound` to `bound`.
pub(super) fn symmetric(rng: &mut StdRng, bound: f32) -> f32 {
    bound * (2.0 * rng.random::<f32>() - 1.0)
}

/// Row-major values as a tensor.
pub(crate) fn tensor(values: Vec<f32>, columns: usize, device: &Device) -> Tensor<2> {
    let size = [values.len() / columns, columns];
    Tensor::from_data(TensorData::new(values, size), device)
}

/// Reads tensors back, waiting for the device once.
pub(crate) fn read(tensors: impl IntoIterator<Item = Tensor<2>>) -> Result<Vec<Vec<f32>>> {
    fn failed(cause: impl std::fmt::Display) -> Error {
        Error::Device(format!("the training device failed: {cause}"))
    }
    let transaction = tensors
        .into_iter()
        .fold(Transaction::default(), Transaction::register);
    let data = transaction.try_execute().map_err(failed)?;
    data.into_iter()
        .map(|data| data.try_into_vec().map_err(failed))
        .collect()
}

/// A head's matrices on a burn device.
pub(crate) struct Weights<'a> {
    matrices: &'a [Matrix],
    pub tensors: Vec<Tensor<2>>,
}

impl<'a> Weights<'a> {
    /// On an autodiff device, they will collect gradients.
    pub fn new(matrices: &'a [Matrix], device: &Device) -> Self {
        let tensors = matrices
            .iter()
            .map(|matrix| leaf(tensor(matrix.values.clone(), matrix.columns, device)))
            .collect();
        Self { matrices, tensors }
    }

    pub fn get(&self, name: &str) -> Tensor<2> {
        let index = self.matrices.iter().position(|matrix| matrix.name == name);
        self.tensors[index.expect("a family reads only the matrices that it made")].clone()
    }
}

/// Asks for the tensor's gradient, if its device keeps any.
pub(super) fn leaf(tensor: Tensor<2>) -> Tensor<2> {
    if tensor.is_autodiff() {
        tensor.require_grad()
    } else {
        tensor
    }
}
