//! The C functions through which the Python package makes a [`Call`]. They are not a public interface: the
//! package and the library are built and released together.
//!
//! Each function that does work returns a status, and leaves a *reply* in the handle. After a failure the
//! reply is the message. Only [`dynmis_call_interrupt`] may run while another function has the handle.

use std::cell::RefCell;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::column::Column;
use super::{Call, Declaration};
use crate::error::{Error, Result};
use crate::set::Effort;

const DONE: c_int = 0;
/// One row was refused, and the call can go on with the next.
const REFUSED: c_int = 1;
/// The request is invalid, as a declaration is with an unknown option.
const INVALID: c_int = 2;
const INTERRUPTED: c_int = 3;
/// A scratch file could not be written, or the library is at fault. The call is over.
const FAILED: c_int = 4;

#[derive(Default)]
pub struct Handle {
    is_interrupted: Arc<AtomicBool>,
    call: RefCell<Option<Call>>,
    reply: RefCell<Vec<u8>>,
}

impl Handle {
    fn run(&self, work: impl FnOnce(&mut Option<Call>) -> Result<Vec<u8>>) -> c_int {
        let call = &mut *self.call.borrow_mut();
        let result = catch_unwind(AssertUnwindSafe(|| work(call)));
        let (status, reply) = match result {
            Ok(Ok(reply)) => (DONE, reply),
            Ok(Err(Error::Constraint(text))) => (REFUSED, text.into()),
            Ok(Err(Error::Misuse(text))) => (INVALID, text.into()),
            Ok(Err(Error::Interrupted)) => (INTERRUPTED, "interrupted".into()),
            Ok(Err(Error::Corrupt(text) | Error::Host(_, text))) => (FAILED, text.into()),
            Err(_) => (FAILED, "libdynmis has a fault; please report it".into()),
        };
        if status >= INTERRUPTED {
            *call = None;
        }
        self.reply.replace(reply);
        status
    }

    fn with_call(&self, work: impl FnOnce(&mut Call) -> Result<Vec<u8>>) -> c_int {
        self.run(|call| work(call.as_mut().ok_or_else(|| Error::misuse("no job is declared"))?))
    }
}

/// Some bytes that belong to the other side.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Bytes {
    start: *const u8,
    len: usize,
}

impl Bytes {
    /// # Safety
    ///
    /// Unless `len` is 0, that many bytes from `start` must stay readable and unchanged for `'a`.
    unsafe fn get<'a>(self) -> &'a [u8] {
        // SAFETY: the caller promises it.
        if self.len == 0 { &[] } else { unsafe { slice::from_raw_parts(self.start, self.len) } }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn dynmis_call_open() -> Box<Handle> {
    Box::default()
}

#[unsafe(no_mangle)]
pub extern "C" fn dynmis_call_close(_: Option<Box<Handle>>) {}

/// Makes the work in progress, and any later work, stop soon. Any thread may call it.
#[unsafe(no_mangle)]
pub extern "C" fn dynmis_call_interrupt(handle: &Handle) {
    handle.is_interrupted.store(true, Ordering::Relaxed);
}

/// Gives the latest reply, which lasts until the handle is next used.
#[unsafe(no_mangle)]
pub extern "C" fn dynmis_call_reply(handle: &Handle, reply: &mut Bytes) {
    let own = handle.reply.borrow();
    *reply = Bytes { start: own.as_ptr(), len: own.len() };
}

/// Takes a [`Declaration`] as JSON. The reply is a JSON list of the columns' names.
///
/// # Safety
///
/// `json` must be readable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dynmis_call_declare(handle: &Handle, json: &Bytes) -> c_int {
    // SAFETY: the caller promises it.
    let json = unsafe { json.get() };
    handle.run(|call| {
        let declaration =
            serde_json::from_slice(json).map_err(|error| Error::misuse(error.to_string()))?;
        let is_interrupted = handle.is_interrupted.clone();
        let call = call.insert(Call::new(Declaration { is_interrupted, ..declaration })?);
        let names = call.schema.columns.iter().map(|column| &*column.name);
        Ok(serde_json::Value::from_iter(names).to_string().into())
    })
}

/// Adds the rows from place `*start` up to `end`. The row at place 0 has the number `first`. If a row is
/// refused, `*start` is left at its place.
///
/// # Safety
///
/// `columns` must point to `count` columns, each of which is the `kinds`, the `words` and the `data` of a
/// [`Column`]. All must be readable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dynmis_call_add(
    handle: &Handle,
    columns: *const [Bytes; 3],
    count: usize,
    first: u32,
    start: &mut usize,
    end: usize,
) -> c_int {
    // SAFETY: the caller promises it.
    let read = |at: usize| unsafe { (*columns.add(at)).map(|bytes| bytes.get()) };
    let column = |[kinds, words, data]: [&'static [u8]; 3]| Column {
        kinds,
        words: words.as_chunks().0,
        data,
    };
    let columns: Vec<Column<'_>> = (0..count).map(read).map(column).collect();
    let mut range = *start..end;
    let status =
        handle.with_call(|call| call.add(&columns, first, &mut range).map(|()| Vec::new()));
    *start = range.start;
    status
}

/// Chooses the members. An `effort` of 0 makes only a draft, a negative one makes a brief search, and a
/// positive one is that of `optimize`.
#[unsafe(no_mangle)]
pub extern "C" fn dynmis_call_solve(handle: &Handle, effort: i64) -> c_int {
    let effort = u64::try_from(effort).ok();
    let effort =
        effort.map(|times| if times == 0 { Effort::Steps(0) } else { Effort::Full(times) });
    handle.with_call(|call| call.solve(effort).map(|()| Vec::new()))
}

/// Asks one of the questions of [`Call::answer`].
///
/// # Safety
///
/// `question` must be readable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dynmis_call_ask(handle: &Handle, question: &Bytes) -> c_int {
    // SAFETY: the caller promises it.
    let question = String::from_utf8_lossy(unsafe { question.get() });
    handle.with_call(|call| call.answer(&question))
}
