//! Calls from SQLite to Python: functions, aggregates, collations and hooks.
//!
//! SQLite is given the address of a [`Callback`], which its database keeps alive for as long as SQLite may use it. An
//! exception cannot pass through SQLite, so it becomes an error of the statement, as in CPython.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering};

use hotloop_vm::prelude::*;
use hotloop_vm::thread::{holds_lock, with_gil};
use libsqlite3_sys as ffi;

use crate::database::{Turn, copy_text};
use crate::datum::{self, Datum, borrow_bytes};
use crate::dropped;
use crate::errors::{DATA_ERROR, Failure, misuse};

static REPORTS_EXCEPTIONS: AtomicBool = AtomicBool::new(false);

pub(crate) fn report_exceptions(is_on: bool) {
    REPORTS_EXCEPTIONS.store(is_on, Ordering::Relaxed);
}

/// Runs Python code from inside a call of SQLite, which may or may not have given up the GIL.
pub(crate) fn locked<R: Send>(work: impl FnOnce() -> R) -> R {
    // SAFETY: only a Python thread calls SQLite, so this takes up where it left off. A result that is `Send` is no value.
    if holds_lock() { work() } else { unsafe { with_gil(work) } }
}

#[derive(Object)]
struct Callback {
    callable: Value,
    /// Of an aggregate, the objects that are at work, by the address of SQLite's context for each.
    instances: Gc<Dict>,
}

impl Callback {
    fn new(callable: Value) -> Gc<Callback> {
        Gc::new(Callback { callable, instances: Dict::new() })
    }

    fn as_data(callback: Option<Gc<Callback>>) -> *mut c_void {
        callback.map_or(null_mut(), |callback| std::ptr::from_ref::<Callback>(&callback).cast_mut().cast())
    }

    /// Runs `work` with the GIL held.
    ///
    /// # Safety
    /// `data` is from [`as_data`](Self::as_data), and is still registered.
    unsafe fn enter<R: Send>(data: *mut c_void, work: impl FnOnce(&Callback) -> R) -> R {
        // SAFETY: the database keeps it alive so far, and from here on this reference does.
        locked(|| work(unsafe { &*data.cast::<Callback>() }))
    }

    fn report(&self, raised: Raised) {
        if REPORTS_EXCEPTIONS.load(Ordering::Relaxed) {
            let name = self.callable.repr().map_or_else(|_| "<object>".to_owned(), |text| text.to_string());
            error::report_unraisable(raised, &format!("Exception ignored on sqlite3 callback {name}"), None);
        }
    }
}

/// What a database has registered.
#[derive(Trace)]
pub(crate) struct Callbacks {
    /// By a key that is equal where SQLite would replace one with the other.
    registered: Gc<Dict>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Scalar { is_deterministic: bool },
    Aggregate,
    Window,
}

impl Callbacks {
    pub fn new() -> Callbacks {
        Callbacks { registered: Dict::new() }
    }

    pub fn clear(&self) {
        self.registered.clear();
    }
}

impl Turn<'_> {
    /// Has `install` tell SQLite of the callback, and keeps that in place of the one that it replaces.
    fn register(
        &self,
        key: &str,
        callable: Option<Value>,
        install: impl Fn(*mut c_void) -> c_int,
    ) -> Result<(), Failure> {
        let callback = callable.map(Callback::new);
        dropped::retry_once_freed(self, || self.check(install(Callback::as_data(callback))))?;
        self.database.callbacks.registered.set_str(key, callback);
        Ok(())
    }

    /// Without a callable, this removes the function.
    pub fn create_function(&self, name: &CStr, arity: i32, kind: Kind, callable: Option<Value>) -> Result<(), Failure> {
        let key = format!("function {arity} {}", name.to_string_lossy().to_ascii_lowercase());
        let (raw, name, utf8) = (self.raw(), name.as_ptr(), ffi::SQLITE_UTF8);
        // SAFETY: see `raw`. Each of the functions takes this data, which `register` keeps alive.
        self.register(&key, callable, |data| unsafe {
            let plain = |flags, scalar, step, finalize| {
                ffi::sqlite3_create_function_v2(raw, name, arity, flags, data, scalar, step, finalize, None)
            };
            match kind {
                _ if data.is_null() => plain(utf8, None, None, None),
                Kind::Scalar { is_deterministic: false } => plain(utf8, Some(call), None, None),
                Kind::Scalar { is_deterministic: true } => {
                    plain(utf8 | ffi::SQLITE_DETERMINISTIC, Some(call), None, None)
                }
                Kind::Aggregate => plain(utf8, None, Some(step), Some(finalize)),
                Kind::Window => ffi::sqlite3_create_window_function(
                    raw,
                    name,
                    arity,
                    utf8,
                    data,
                    Some(step),
                    Some(finalize),
                    Some(value),
                    Some(inverse),
                    None,
                ),
            }
        })
    }

    pub fn create_collation(&self, name: &CStr, callable: Option<Value>) -> Result<(), Failure> {
        let key = format!("collation {}", name.to_string_lossy().to_ascii_lowercase());
        let function = callable.and(Some(collate as _));
        // SAFETY: as in `create_function`.
        self.register(&key, callable, |data| unsafe {
            ffi::sqlite3_create_collation_v2(self.raw(), name.as_ptr(), ffi::SQLITE_UTF8, data, function, None)
        })
    }

    pub fn set_authorizer(&self, callable: Option<Value>) -> Result<(), Failure> {
        let function = callable.and(Some(authorize as _));
        // SAFETY: as in `create_function`.
        self.register("authorizer", callable, |data| unsafe { ffi::sqlite3_set_authorizer(self.raw(), function, data) })
    }

    pub fn set_progress_handler(&self, callable: Option<Value>, interval: i32) -> Result<(), Failure> {
        self.register("progress", callable, |data| {
            // SAFETY: as in `create_function`.
            unsafe { ffi::sqlite3_progress_handler(self.raw(), interval, callable.and(Some(progress as _)), data) };
            ffi::SQLITE_OK
        })
    }

    pub fn set_tracer(&self, callable: Option<Value>) -> Result<(), Failure> {
        let function = callable.and(Some(trace as _));
        // SAFETY: as in `create_function`.
        self.register("trace", callable, |data| unsafe {
            ffi::sqlite3_trace_v2(self.raw(), ffi::SQLITE_TRACE_STMT, function, data)
        })
    }
}

/// One call of a function or of an aggregate's method.
struct Call<'a> {
    context: *mut ffi::sqlite3_context,
    arguments: &'a [*mut ffi::sqlite3_value],
    callback: &'a Callback,
}

/// An exception, and the words for it in the statement's error.
type Complaint = (Raised, String);

impl Call<'_> {
    /// # Safety
    /// The arguments are those that SQLite has passed to a function that `create_function` registered.
    unsafe fn serve(
        context: *mut ffi::sqlite3_context,
        count: c_int,
        arguments: *mut *mut ffi::sqlite3_value,
        work: impl FnOnce(&Call<'_>) -> Result<(), Complaint>,
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            let arguments = if count > 0 { std::slice::from_raw_parts(arguments, count as usize) } else { &[] };
            Callback::enter(ffi::sqlite3_user_data(context), |callback| {
                let Err((raised, message)) = work(&Call { context, arguments, callback }) else { return };
                if raised.is(&exceptions::MEMORY_ERROR) {
                    ffi::sqlite3_result_error_nomem(context);
                } else if raised.is(&exceptions::OVERFLOW_ERROR) {
                    ffi::sqlite3_result_error_toobig(context);
                } else {
                    ffi::sqlite3_result_error(context, message.as_ptr().cast(), message.len() as c_int);
                }
                callback.report(raised);
            });
        }
    }

    fn invoke(&self, callable: Value) -> PyResult {
        let mut values = Values::new();
        for &argument in self.arguments {
            // SAFETY: it is an argument of this call.
            values.push(match unsafe { datum::load(argument) }? {
                Ok(value) => value,
                Err(text) => hotloop_builtins::codecs::decode(text.as_slice(), "utf-8", "strict")?.into(),
            });
        }
        callable.call(&values)
    }

    fn answer(&self, result: Value) -> PyResult<()> {
        let unsupported = || {
            let kind = result.type_name();
            misuse(format_args!("User-defined functions cannot return '{kind}' values to SQLite"))
        };
        let result = datum::storable(result)?.ok_or_else(unsupported)?;
        let (context, datum, copy) = (self.context, Datum::of(&result)?, ffi::SQLITE_TRANSIENT());
        // SAFETY: the context is this call's. SQLite copies the bytes, whose lengths are right.
        unsafe {
            match datum {
                Datum::Null => ffi::sqlite3_result_null(context),
                Datum::Integer(integer) => ffi::sqlite3_result_int64(context, integer),
                Datum::Real(real) => ffi::sqlite3_result_double(context, real),
                Datum::Text(text) => {
                    let (start, len) = (text.as_ptr().cast(), text.len() as u64);
                    ffi::sqlite3_result_text64(context, start, len, copy, ffi::SQLITE_UTF8 as u8);
                }
                Datum::Blob(blob) => ffi::sqlite3_result_blob64(context, blob.as_ptr().cast(), blob.len() as u64, copy),
            }
        }
        Ok(())
    }

    /// What tells this use of an aggregate from the others. It is zero if there is none yet and none is `wanted`.
    fn key(&self, is_wanted: bool) -> Value {
        // SAFETY: the context is this call's, and only the address is used.
        unsafe { ffi::sqlite3_aggregate_context(self.context, is_wanted.into()) }.addr().into()
    }

    /// The aggregate's object, which is made on first use.
    fn instance(&self) -> Result<Value, Complaint> {
        let (key, instances) = (self.key(true), self.callback.instances);
        let find_or_make = || match instances.get(key)? {
            Some(instance) => Ok(instance),
            None => self.callback.callable.call(&[]).and_then(|instance| instances.set_default(key, instance)),
        };
        find_or_make().map_err(|raised| (raised, "user-defined aggregate's '__init__' method raised error".to_owned()))
    }

    fn call_method(&self, instance: Value, name: Gc<Str>, has_result: bool) -> Result<(), Complaint> {
        let complain = |what| move |raised| (raised, format!("user-defined aggregate's '{name}' method {what}"));
        let method = instance.get_attr(name).map_err(complain("not defined"))?;
        let result = self.invoke(method).map_err(complain("raised error"))?;
        if has_result {
            self.answer(result).map_err(|raised| match name.equals_str("value") {
                true => (raised, "unable to set result from user-defined aggregate's 'value' method".to_owned()),
                false => complain("raised error")(raised),
            })?;
        }
        Ok(())
    }
}

unsafe extern "C" fn call(context: *mut ffi::sqlite3_context, count: c_int, arguments: *mut *mut ffi::sqlite3_value) {
    let work = |call: &Call<'_>| {
        let outcome = call.invoke(call.callback.callable).and_then(|result| call.answer(result));
        outcome.map_err(|raised| (raised, "user-defined function raised exception".to_owned()))
    };
    // SAFETY: only SQLite calls this.
    unsafe { Call::serve(context, count, arguments, work) }
}

unsafe extern "C" fn step(context: *mut ffi::sqlite3_context, count: c_int, arguments: *mut *mut ffi::sqlite3_value) {
    // SAFETY: only SQLite calls this.
    unsafe { Call::serve(context, count, arguments, |call| call.call_method(call.instance()?, intern!("step"), false)) }
}

unsafe extern "C" fn inverse(context: *mut ffi::sqlite3_context, count: c_int, values: *mut *mut ffi::sqlite3_value) {
    // SAFETY: only SQLite calls this.
    unsafe { Call::serve(context, count, values, |call| call.call_method(call.instance()?, intern!("inverse"), false)) }
}

unsafe extern "C" fn value(context: *mut ffi::sqlite3_context) {
    // SAFETY: only SQLite calls this.
    unsafe { Call::serve(context, 0, null_mut(), |call| call.call_method(call.instance()?, intern!("value"), true)) }
}

unsafe extern "C" fn finalize(context: *mut ffi::sqlite3_context) {
    // With no rows there is no object, and the result is null.
    let work = |call: &Call<'_>| match call.callback.instances.remove_without_python(call.key(false)).flatten() {
        Some(instance) => call.call_method(instance, intern!("finalize"), true),
        None => Ok(()),
    };
    // SAFETY: only SQLite calls this.
    unsafe { Call::serve(context, 0, null_mut(), work) }
}

unsafe extern "C" fn collate(
    data: *mut c_void,
    left_len: c_int,
    left: *const c_void,
    right_len: c_int,
    right: *const c_void,
) -> c_int {
    // SAFETY: only SQLite calls this, with texts of these lengths.
    let [left, right] = unsafe { [borrow_bytes(left, left_len), borrow_bytes(right, right_len)] };
    let compare = |callback: &Callback| -> PyResult<isize> {
        let decode = |text| hotloop_builtins::codecs::decode(text, "utf-8", "strict").map(Value::from);
        callback.callable.call(&[decode(left)?, decode(right)?])?.index_clamped()
    };
    // SAFETY: only SQLite calls this.
    unsafe {
        Callback::enter(data, |it| compare(it).map_err(|raised| it.report(raised)).unwrap_or(0).signum() as c_int)
    }
}

unsafe extern "C" fn authorize(
    data: *mut c_void,
    action: c_int,
    first: *const c_char,
    second: *const c_char,
    schema: *const c_char,
    trigger: *const c_char,
) -> c_int {
    // SAFETY: only SQLite calls this, and each text is null or a C string.
    let texts = [first, second, schema, trigger].map(|text| unsafe { copy_text(text) });
    let ask = |callback: &Callback| {
        let [first, second, schema, trigger] = texts.map(Value::from);
        let answer = callback.callable.call(&[action.into(), first, second, schema, trigger])?;
        if answer.as_int().is_some() { i32::from_value(answer) } else { Ok(ffi::SQLITE_DENY) }
    };
    // SAFETY: only SQLite calls this.
    unsafe { Callback::enter(data, |it| ask(it).map_err(|raised| it.report(raised)).unwrap_or(ffi::SQLITE_DENY)) }
}

unsafe extern "C" fn progress(data: *mut c_void) -> c_int {
    let should_stop = |callback: &Callback| {
        callback.callable.call(&[]).and_then(Value::is_true).map_err(|raised| callback.report(raised)).unwrap_or(true)
    };
    // SAFETY: only SQLite calls this.
    unsafe { Callback::enter(data, should_stop) }.into()
}

unsafe extern "C" fn trace(_event: c_uint, data: *mut c_void, statement: *mut c_void, sql: *mut c_void) -> c_int {
    // SAFETY: only SQLite calls this, with a statement and its text. The expanded text is null, or for us to free.
    let (expanded, plain) = unsafe {
        let expanded = ffi::sqlite3_expanded_sql(statement.cast());
        let texts = (copy_text(expanded), copy_text(sql.cast()));
        ffi::sqlite3_free(expanded.cast());
        texts
    };
    let tell = |callback: &Callback| {
        if expanded.is_none() {
            callback.report(DATA_ERROR.raise("Expanded SQL string exceeds the maximum string length"));
        }
        _ = callback.callable.call(&[expanded.or(plain).into()]).map_err(|raised| callback.report(raised));
    };
    // SAFETY: only SQLite calls this.
    unsafe { Callback::enter(data, tell) };
    0
}
