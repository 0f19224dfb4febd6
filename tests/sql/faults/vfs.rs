//! A VFS named `faulty`: the default one, with a hook before each read, write and sync.
//!
//! The hook belongs to the thread, so tests do not meet each other's faults.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::{c_char, c_int, c_void};
use std::path::Path;
use std::ptr;
use std::sync::{Mutex, Once};

use rusqlite::Connection;
use rusqlite::ffi::{self, sqlite3_file, sqlite3_io_methods, sqlite3_vfs};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Read,
    Write,
    Sync,
}

/// Returns the result code with which a call is to fail, if it is.
type Hook = Box<dyn FnMut(Call) -> Option<c_int>>;

thread_local!(static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) });

pub fn hook(hook: impl FnMut(Call) -> Option<c_int> + 'static) {
    HOOK.set(Some(Box::new(hook)));
}

pub fn unhook() {
    HOOK.set(None);
}

fn fault(call: Call) -> Option<c_int> {
    HOOK.with_borrow_mut(|hook| hook.as_mut()?(call))
}

pub fn open(path: &Path) -> Connection {
    static REGISTER: Once = Once::new();
    // SAFETY: the default VFS lives for ever, and so does its copy, which SQLite links into its list.
    REGISTER.call_once(|| unsafe {
        let real = *ffi::sqlite3_vfs_find(ptr::null());
        let vfs = sqlite3_vfs { zName: c"faulty".as_ptr(), xOpen: Some(open_file), ..real };
        assert_eq!(ffi::sqlite3_vfs_register(Box::leak(Box::new(vfs)), 0), ffi::SQLITE_OK);
    });
    let db = crate::support::open(format!("file:{}?vfs=faulty", path.display()));
    db.execute_batch("PRAGMA synchronous = FULL").unwrap();
    db
}

/// A file's methods with ours put in. The file itself is the default VFS's own.
#[repr(C)]
struct Patched {
    methods: sqlite3_io_methods,
    real: &'static sqlite3_io_methods,
}

fn patched(real: &'static sqlite3_io_methods) -> &'static Patched {
    static ALL: Mutex<Vec<&Patched>> = Mutex::new(Vec::new());
    let mut all = ALL.lock().unwrap();
    all.iter().copied().find(|each| ptr::eq(each.real, real)).unwrap_or_else(|| {
        let methods = sqlite3_io_methods {
            xRead: Some(read),
            xWrite: Some(write),
            xSync: Some(sync),
            ..*real
        };
        let new = Box::leak(Box::new(Patched { methods, real }));
        all.push(new);
        new
    })
}

unsafe extern "C" fn open_file(
    _: *mut sqlite3_vfs,
    name: *const c_char,
    file: *mut sqlite3_file,
    flags: c_int,
    granted: *mut c_int,
) -> c_int {
    // SAFETY: the arguments are SQLite's, and `file` has the default VFS's size. That VFS leaves in
    // `pMethods` either null or a static table.
    unsafe {
        let real = ffi::sqlite3_vfs_find(ptr::null());
        let code = (*real).xOpen.unwrap()(real, name, file, flags, granted);
        if let Some(methods) = (*file).pMethods.as_ref() {
            (*file).pMethods = ptr::from_ref(patched(methods)).cast();
        }
        code
    }
}

unsafe extern "C" fn read(file: *mut sqlite3_file, to: *mut c_void, len: c_int, at: i64) -> c_int {
    // SAFETY: only a `Patched` leads here, and the real method gets the arguments meant for it.
    fault(Call::Read).unwrap_or_else(|| unsafe {
        (*(*file).pMethods.cast::<Patched>()).real.xRead.unwrap()(file, to, len, at)
    })
}

unsafe extern "C" fn write(
    file: *mut sqlite3_file,
    from: *const c_void,
    len: c_int,
    at: i64,
) -> c_int {
    // SAFETY: as in `read`.
    fault(Call::Write).unwrap_or_else(|| unsafe {
        (*(*file).pMethods.cast::<Patched>()).real.xWrite.unwrap()(file, from, len, at)
    })
}

/// No test cuts the power, so none need wait for the disk.
extern "C" fn sync(_: *mut sqlite3_file, _: c_int) -> c_int {
    fault(Call::Sync).unwrap_or(ffi::SQLITE_OK)
}
