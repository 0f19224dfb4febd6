//! The `sqlite3_module`: each callback turns pointers into safe values, calls [`Table`] or
//! [`Cursor`], and turns an error or a panic into a result code.
//!
//! rusqlite's own `vtab` layer lacks the savepoint hooks, `xRename` and `xShadowName`, hands out
//! `&mut self` to calls that SQLite nests, and aborts on a panic.
//!
//! The callbacks are sound because SQLite calls them as "The Virtual Table Mechanism Of SQLite"
//! says: with the pointers that we gave it, arrays of the stated lengths, and one thread at a time.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::rc::Rc;

#[cfg(not(feature = "loadable"))]
use rusqlite::ffi::sqlite3_vtab_config;
use rusqlite::ffi::{self, sqlite3, sqlite3_value, sqlite3_vtab, sqlite3_vtab_cursor};

use crate::error::{Error, Result};
use crate::sqlite::check::check;
use crate::sqlite::declare::Slot;
use crate::sqlite::functions;
#[cfg(feature = "loadable")]
use crate::sqlite::host::api::sqlite3_vtab_config;
use crate::sqlite::host::function::{self, Function};
use crate::sqlite::host::{self, Argument, STATEMENT_LIMITS};
use crate::sqlite::name::{Name, PROTECTED};
use crate::sqlite::query::Cursor;
use crate::sqlite::query::planner::{self, Constraint, Operator};
use crate::sqlite::session::Session;
use crate::sqlite::table::Table;
use crate::sqlite::value::quote;
use crate::sqlite::write;

#[repr(C)]
struct VirtualTable {
    base: sqlite3_vtab,
    table: Rc<Table>,
    session: Rc<Session>,
    /// The `match` function, which SQLite calls for a MATCH that the query plan does not handle.
    matches: Function,
}

#[repr(C)]
struct VirtualCursor {
    base: sqlite3_vtab_cursor,
    cursor: Cursor,
}

type Integrity = unsafe extern "C" fn(
    *mut sqlite3_vtab,
    *const c_char,
    *const c_char,
    c_int,
    *mut *mut c_char,
) -> c_int;

/// Version 4 of the module ends with `xIntegrity`, which rusqlite's struct has only when it is
/// built against SQLite 3.44 or later. So there is room for it here, and it is written by offset.
#[repr(C)]
struct Module {
    base: ffi::sqlite3_module,
    spare: Option<Integrity>,
}

static MODULE: Module = {
    // SAFETY: every field is an integer or an optional function, for which zero is valid.
    let mut module: Module = unsafe { std::mem::zeroed() };
    let base = &mut module.base;
    base.iVersion = 4;
    base.xCreate = Some(construct::<true>);
    base.xConnect = Some(construct::<false>);
    base.xBestIndex = Some(best_index);
    base.xDisconnect = Some(disconnect);
    base.xDestroy = Some(destroy);
    base.xOpen = Some(open);
    base.xClose = Some(close);
    base.xFilter = Some(filter);
    base.xNext = Some(next);
    base.xEof = Some(eof);
    base.xColumn = Some(column);
    base.xRowid = Some(rowid);
    base.xUpdate = Some(update);
    base.xBegin = Some(begin);
    base.xSync = Some(sync);
    base.xCommit = Some(end::<false>);
    base.xRollback = Some(end::<true>);
    base.xFindFunction = Some(find_function);
    base.xRename = Some(rename);
    base.xSavepoint = Some(savepoint);
    base.xRollbackTo = Some(rollback_to);
    base.xShadowName = Some(shadow_name);
    let offset = std::mem::offset_of!(ffi::sqlite3_module, xShadowName) + size_of::<Integrity>();
    // SAFETY: the slot after `xShadowName` is `xIntegrity` or else `spare`.
    unsafe { (&raw mut module).byte_add(offset).cast::<Integrity>().write(integrity) };
    module
};

pub fn register(session: &Rc<Session>) -> rusqlite::Result<()> {
    unsafe extern "C" fn release(session: *mut c_void) {
        // SAFETY: this is the box made below, and SQLite calls this once.
        drop(unsafe { Box::from_raw(session.cast::<Rc<Session>>()) });
    }
    let module = (&raw const MODULE).cast();
    let data = Box::into_raw(Box::new(session.clone()));
    // SAFETY: the module is static, and SQLite owns `data` from here on, also if this fails.
    let code = unsafe {
        let db = session.db.handle();
        ffi::sqlite3_create_module_v2(db, c"dynmis".as_ptr(), module, data.cast(), Some(release))
    };
    host::outcome(code)
}

/// A copy of some text that SQLite will free, or null if there is no memory.
fn sqlite_string(text: &str) -> *mut c_char {
    let text = text.replace('\0', "\u{fffd}") + "\0";
    // SAFETY: the allocation is as long as what is copied into it.
    unsafe {
        let copy = ffi::sqlite3_malloc64(text.len() as u64).cast::<u8>();
        if !copy.is_null() {
            copy.copy_from_nonoverlapping(text.as_ptr(), text.len());
        }
        copy.cast()
    }
}

/// Runs `work`, and leaves any error's text at `message`.
///
/// # Safety
///
/// `message` must point to null, or to a string from `sqlite3_malloc`.
unsafe fn guard(
    table: &str,
    message: *mut *mut c_char,
    work: impl FnOnce() -> Result<()>,
) -> c_int {
    let Err(error) = host::catch_panic(work) else {
        return ffi::SQLITE_OK;
    };
    let error = error.in_table(table);
    // SAFETY: the caller's promise.
    unsafe { ffi::sqlite3_free(message.replace(sqlite_string(&error.to_string())).cast()) };
    host::code(&error)
}

/// # Safety
///
/// `vtab` must be one that [`construct`] made.
unsafe fn on_table(vtab: *mut sqlite3_vtab, work: impl FnOnce(&Rc<Table>) -> Result<()>) -> c_int {
    // SAFETY: the caller's promise. Nested calls write `zErrMsg`, so no reference covers it.
    unsafe {
        let table = (*vtab.cast::<VirtualTable>()).table.clone();
        guard(&table.name().table, &raw mut (*vtab).zErrMsg, || {
            table.shadows().db.unlimited(STATEMENT_LIMITS, || work(&table))
        })
    }
}

/// # Safety
///
/// `cursor` must be one that [`open`] made.
unsafe fn on_cursor(
    cursor: *mut sqlite3_vtab_cursor,
    work: impl FnOnce(&mut Cursor) -> Result<()>,
) -> c_int {
    // SAFETY: the caller's promise. A cursor belongs to one statement, which is not re-entered.
    unsafe { on_table((*cursor).pVtab, |_| work(&mut (*cursor.cast::<VirtualCursor>()).cursor)) }
}

/// # Safety
///
/// `text` must be a C string that lives for `'a`.
unsafe fn utf8<'a>(text: *const c_char) -> Result<&'a str> {
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(text) };
    text.to_str().map_err(|_| Error::Misuse(format!("got {text:?}, expected valid UTF-8")))
}

unsafe extern "C" fn construct<const CREATE: bool>(
    db: *mut sqlite3,
    session: *mut c_void,
    count: c_int,
    words: *const *const c_char,
    vtab: *mut *mut sqlite3_vtab,
    message: *mut *mut c_char,
) -> c_int {
    // SAFETY: see the module's comment. The words are the module, database, table and arguments.
    unsafe {
        let session = &*session.cast::<Rc<Session>>();
        let words = host::slice(words, count);
        let [_, database, table, arguments @ ..] = words else { return ffi::SQLITE_MISUSE };
        let connect = || {
            let name = Name { database: utf8(*database)?.into(), table: utf8(*table)?.into() };
            let arguments = arguments.iter().map(|&word| utf8(word)).collect::<Result<Vec<_>>>()?;
            let table = match session.connected(&name, &arguments).filter(|_| !CREATE) {
                Some(table) => table,
                None => session.connect(name, &arguments, CREATE)?,
            };
            let hidden = table.schema().hidden_columns(&table.name().table);
            let hidden: String = hidden
                .map(|(column, name)| {
                    format!(", {} {} HIDDEN", quote(name), table.schema().hidden_type(column))
                })
                .collect();
            let sql =
                format!("CREATE TABLE x(id INTEGER, {}{hidden})\0", table.schema().definitions());
            let code = ffi::sqlite3_declare_vtab(db, sql.as_ptr().cast());
            if code != ffi::SQLITE_OK {
                return Err(Error::Host(code, utf8(ffi::sqlite3_errmsg(db))?.into()));
            }
            sqlite3_vtab_config(db, ffi::SQLITE_VTAB_CONSTRAINT_SUPPORT, 1);
            sqlite3_vtab_config(db, ffi::SQLITE_VTAB_INNOCUOUS, 1);
            if CREATE {
                table.create()?;
            }
            *vtab = Box::into_raw(Box::new(VirtualTable {
                base: std::mem::zeroed(),
                table,
                session: session.clone(),
                matches: functions::matches(session),
            }))
            .cast();
            Ok(())
        };
        let table = CStr::from_ptr(*table).to_string_lossy();
        guard(&table, message, || session.db.unlimited(STATEMENT_LIMITS, connect))
    }
}

unsafe extern "C" fn disconnect(vtab: *mut sqlite3_vtab) -> c_int {
    // SAFETY: see the module's comment. This is the last use of `vtab`.
    unsafe {
        let vtab = Box::from_raw(vtab.cast::<VirtualTable>());
        ffi::sqlite3_free(vtab.base.zErrMsg.cast());
    }
    ffi::SQLITE_OK
}

unsafe extern "C" fn destroy(vtab: *mut sqlite3_vtab) -> c_int {
    // SAFETY: see the module's comment. After a failure SQLite keeps the table.
    unsafe {
        match on_table(vtab, |table| table.destroy()) {
            ffi::SQLITE_OK => disconnect(vtab),
            code => code,
        }
    }
}

unsafe extern "C" fn best_index(
    vtab: *mut sqlite3_vtab,
    info: *mut ffi::sqlite3_index_info,
) -> c_int {
    // SAFETY: see the module's comment. There is a usage for each constraint.
    unsafe {
        on_table(vtab, |table| {
            let schema = table.schema();
            let given = host::slice((*info).aConstraint, (*info).nConstraint);
            let constraints = given.iter().zip(0..).map(|(constraint, index)| {
                let operator = operator(constraint.op.into());
                let collation = ffi::sqlite3_vtab_collation(info, index);
                Constraint {
                    slot: schema.slot(constraint.iColumn),
                    operator,
                    usable: constraint.usable != 0,
                    may_be_in: host::may_be_in(info, index),
                    binary: collation.is_null()
                        || CStr::from_ptr(collation).to_bytes().eq_ignore_ascii_case(b"BINARY"),
                }
            });
            let plan = planner::plan(schema, &constraints.collect::<Vec<_>>());
            let info = &mut *info;
            for (&(letter, constraint), argument) in plan.arguments.iter().zip(1..) {
                let usage = &mut *info.aConstraintUsage.add(constraint);
                usage.argvIndex = argument;
                usage.omit = (letter == planner::WINDOW).into();
            }
            let letters: String =
                plan.arguments.iter().map(|&(letter, _)| char::from(letter)).collect();
            info.idxStr = sqlite_string(&letters);
            info.needToFreeIdxStr = 1;
            info.estimatedRows = plan.rows;
            info.estimatedCost = plan.cost;
            info.idxFlags = if plan.unique { ffi::SQLITE_INDEX_SCAN_UNIQUE } else { 0 };
            let by_id = matches!(host::slice(info.aOrderBy, info.nOrderBy),
                [term] if term.desc == 0 && schema.slot(term.iColumn) == Slot::Id);
            info.orderByConsumed = (by_id && plan.by_id).into();
            if info.idxStr.is_null() { Err(host::out_of_memory()) } else { Ok(()) }
        })
    }
}

fn operator(code: c_int) -> Operator {
    match code {
        ffi::SQLITE_INDEX_CONSTRAINT_EQ | ffi::SQLITE_INDEX_CONSTRAINT_IS => Operator::Equal,
        ffi::SQLITE_INDEX_CONSTRAINT_GT | ffi::SQLITE_INDEX_CONSTRAINT_GE => Operator::Above,
        ffi::SQLITE_INDEX_CONSTRAINT_LT | ffi::SQLITE_INDEX_CONSTRAINT_LE => Operator::Below,
        ffi::SQLITE_INDEX_CONSTRAINT_MATCH => Operator::Match,
        _ => Operator::Other,
    }
}

unsafe extern "C" fn open(vtab: *mut sqlite3_vtab, opened: *mut *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: see the module's comment.
    unsafe {
        on_table(vtab, |table| {
            (*vtab.cast::<VirtualTable>()).session.note_opened(table);
            let base = sqlite3_vtab_cursor { pVtab: vtab };
            let cursor = Cursor::open(table)?;
            *opened = Box::into_raw(Box::new(VirtualCursor { base, cursor })).cast();
            Ok(())
        })
    }
}

unsafe extern "C" fn close(cursor: *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: see the module's comment. This is the last use of `cursor`.
    drop(unsafe { Box::from_raw(cursor.cast::<VirtualCursor>()) });
    ffi::SQLITE_OK
}

unsafe extern "C" fn filter(
    cursor: *mut sqlite3_vtab_cursor,
    _: c_int,
    plan: *const c_char,
    count: c_int,
    values: *mut *mut sqlite3_value,
) -> c_int {
    // SAFETY: see the module's comment. `plan` is the string that `best_index` made.
    unsafe {
        let plan = if plan.is_null() { c"" } else { CStr::from_ptr(plan) };
        on_cursor(cursor, |cursor| cursor.filter(plan.to_bytes(), Argument::slice(count, values)))
    }
}

unsafe extern "C" fn next(cursor: *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: see the module's comment.
    unsafe { on_cursor(cursor, Cursor::next) }
}

unsafe extern "C" fn eof(cursor: *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: see the module's comment.
    unsafe { (*cursor.cast::<VirtualCursor>()).cursor.id().is_none().into() }
}

unsafe extern "C" fn rowid(cursor: *mut sqlite3_vtab_cursor, id: *mut i64) -> c_int {
    // SAFETY: see the module's comment.
    unsafe { *id = (*cursor.cast::<VirtualCursor>()).cursor.id().unwrap_or_default() };
    ffi::SQLITE_OK
}

unsafe extern "C" fn column(
    cursor: *mut sqlite3_vtab_cursor,
    result: *mut ffi::sqlite3_context,
    column: c_int,
) -> c_int {
    // SAFETY: see the module's comment.
    unsafe {
        if ffi::sqlite3_vtab_nochange(result) != 0 {
            return ffi::SQLITE_OK;
        }
        on_cursor(cursor, |cursor| {
            host::answer(result, cursor.column(column)?);
            Ok(())
        })
    }
}

unsafe extern "C" fn update(
    vtab: *mut sqlite3_vtab,
    count: c_int,
    values: *mut *mut sqlite3_value,
    rowid: *mut i64,
) -> c_int {
    // SAFETY: see the module's comment. The policy is read before our statements overwrite it.
    unsafe {
        on_table(vtab, |table| {
            let replace =
                ffi::sqlite3_vtab_on_conflict(table.shadows().db.handle()) == ffi::SQLITE_REPLACE;
            *rowid = write::update(table, Argument::slice(count, values), replace)?;
            Ok(())
        })
    }
}

unsafe extern "C" fn begin(vtab: *mut sqlite3_vtab) -> c_int {
    // SAFETY: see the module's comment.
    unsafe { on_table(vtab, |table| table.begin()) }
}

unsafe extern "C" fn sync(vtab: *mut sqlite3_vtab) -> c_int {
    // SAFETY: see the module's comment.
    unsafe { on_table(vtab, |table| write::finish_load(table).and_then(|()| table.sync())) }
}

unsafe extern "C" fn end<const ROLLED_BACK: bool>(vtab: *mut sqlite3_vtab) -> c_int {
    // SAFETY: see the module's comment.
    unsafe {
        on_table(vtab, |table| {
            table.end_transaction(ROLLED_BACK);
            Ok(())
        })
    }
}

unsafe extern "C" fn savepoint(vtab: *mut sqlite3_vtab, number: c_int) -> c_int {
    // SAFETY: see the module's comment.
    unsafe { on_table(vtab, |table| table.savepoint(number)) }
}

unsafe extern "C" fn rollback_to(vtab: *mut sqlite3_vtab, number: c_int) -> c_int {
    // SAFETY: see the module's comment.
    unsafe {
        on_table(vtab, |table| {
            table.rollback_to(number);
            Ok(())
        })
    }
}

unsafe extern "C" fn find_function(
    vtab: *mut sqlite3_vtab,
    arguments: c_int,
    name: *const c_char,
    found: *mut Option<
        unsafe extern "C" fn(*mut ffi::sqlite3_context, c_int, *mut *mut sqlite3_value),
    >,
    data: *mut *mut c_void,
) -> c_int {
    // SAFETY: see the module's comment. A statement keeps its tables connected.
    unsafe {
        let is_match =
            arguments == 2 && CStr::from_ptr(name).to_bytes().eq_ignore_ascii_case(b"match");
        if is_match {
            *found = Some(function::call);
            *data = (&raw mut (*vtab.cast::<VirtualTable>()).matches).cast();
        }
        is_match.into()
    }
}

unsafe extern "C" fn rename(vtab: *mut sqlite3_vtab, name: *const c_char) -> c_int {
    // SAFETY: see the module's comment.
    unsafe {
        on_table(vtab, |table| write::finish_load(table).and_then(|()| table.rename(utf8(name)?)))
    }
}

unsafe extern "C" fn shadow_name(suffix: *const c_char) -> c_int {
    // SAFETY: see the module's comment.
    let suffix = unsafe { CStr::from_ptr(suffix) }.to_bytes();
    PROTECTED.iter().any(|shadow| shadow.as_bytes().eq_ignore_ascii_case(suffix)).into()
}

unsafe extern "C" fn integrity(
    vtab: *mut sqlite3_vtab,
    _database: *const c_char,
    _table: *const c_char,
    _quick: c_int,
    report: *mut *mut c_char,
) -> c_int {
    // SAFETY: see the module's comment. Faults are a report, not an error.
    unsafe {
        on_table(vtab, |table| {
            let faults = check(table)?;
            let Name { database, table } = table.name();
            if !faults.is_empty() {
                let faults = faults.join("\n");
                *report = sqlite_string(&format!("In dynmis table {database}.{table}:\n{faults}"));
            }
            Ok(())
        })
    }
}
