//! SQLite's values as JavaScript's, and back.

use js_sys::Uint8Array;
use rusqlite::types::{Value, ValueRef};
use wasm_bindgen::{JsCast, JsValue};

use crate::failure::Failure;

/// JavaScript's `Number.MAX_SAFE_INTEGER`. Past it, two integers may round to the same number.
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// An integer becomes a number if that is exact, and a bigint if not.
pub fn to_js(value: ValueRef) -> JsValue {
    match value {
        ValueRef::Null => JsValue::NULL,
        ValueRef::Integer(n) if n.unsigned_abs() <= MAX_SAFE_INTEGER => (n as f64).into(),
        ValueRef::Integer(n) => n.into(),
        ValueRef::Real(x) => x.into(),
        ValueRef::Text(text) => JsValue::from_str(&String::from_utf8_lossy(text)),
        ValueRef::Blob(bytes) => Uint8Array::from(bytes).into(),
    }
}

/// A whole number becomes an INTEGER, so that it can be a rowid, a LIMIT or a key in a TEXT column.
pub fn from_js(value: &JsValue) -> Result<Value, Failure> {
    if value.is_null() {
        Ok(Value::Null)
    } else if let Some(x) = value.as_f64() {
        let whole = x.fract() == 0.0 && x.abs() <= MAX_SAFE_INTEGER as f64;
        Ok(if whole { Value::Integer(x as i64) } else { Value::Real(x) })
    } else if let Some(truth) = value.as_bool() {
        Ok(Value::Integer(truth.into()))
    } else if let Some(text) = value.as_string() {
        Ok(Value::Text(text))
    } else if let Some(bytes) = value.dyn_ref::<Uint8Array>() {
        Ok(Value::Blob(bytes.to_vec()))
    } else {
        let integer = i64::try_from(value.clone());
        integer.map(Value::Integer).map_err(|_| Failure::misuse("a parameter is not a SQL value"))
    }
}
