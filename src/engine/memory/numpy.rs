//! Views of NumPy arrays. They are made here because they need `unsafe`.

use crate::engine::{Array, ArrayMut, Error, Format, Kind, check_samples_apart};
use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NPY_ARRAY_WRITEABLE};
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::Bound;

impl<'a> Array<'a> {
    pub fn from_numpy(
        array: &'a Bound<'_, PyUntypedArray>,
        channel_axis: Option<usize>,
    ) -> Result<Self, Error> {
        let dtype = array.dtype();
        let kind = match dtype.kind() {
            b'b' => Kind::Bool,
            b'u' => Kind::Unsigned,
            b'i' => Kind::Signed,
            b'f' => Kind::Float,
            _ => return Err(Error::Invalid(format!("dtype {dtype} is not a real number"))),
        };
        let format = Format::new(kind, dtype.itemsize(), dtype.is_native_byteorder() == Some(false))?;
        // SAFETY: NumPy vouches for an array's shape and strides, and the borrow keeps it alive.
        unsafe {
            let base = (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast();
            Self::from_raw(base, format, array.shape(), array.strides(), channel_axis)
        }
    }
}

impl<'a> ArrayMut<'a> {
    /// NumPy arrays may share memory, so `Job::run` checks it against the job's other arrays.
    pub fn from_numpy(
        array: &'a Bound<'_, PyUntypedArray>,
        channel_axis: Option<usize>,
    ) -> Result<Self, Error> {
        // SAFETY: the pointer is to a live array object.
        if unsafe { (*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).flags } & NPY_ARRAY_WRITEABLE == 0 {
            return Err(Error::Invalid("out is read-only".into()));
        }
        check_samples_apart(array.shape(), array.strides(), array.dtype().itemsize())?;
        Array::from_numpy(array, channel_axis).map(Self)
    }
}
