//! `OSError`

use hotloop_vm::prelude::*;

use super::{details, plain_text, reduction};

const ERRNO: usize = 4;
const STRERROR: usize = 5;
const FILENAME: usize = 6;
const SECOND_FILENAME: usize = 7;
const WRITTEN: usize = 8;

pub(super) fn install() {
    exceptions::OS_ERROR.extend(OsErrorMethods::NATIVES);
    exceptions::OS_ERROR
        .extend(details!(errno: ERRNO, strerror: STRERROR, filename: FILENAME, filename2: SECOND_FILENAME));
}

pub fn strerror(errno: i32) -> String {
    let text = std::io::Error::from_raw_os_error(errno).to_string();
    text.rsplit_once(" (os error").map_or(&*text, |(message, _)| message).to_owned()
}

pub fn os_error(errno: i32) -> Raised {
    os_error_about(errno, &[])
}

/// Takes up to two file names.
pub fn os_error_about(errno: i32, files: &[Value]) -> Raised {
    let file = |index: usize| Value::from(files.get(index).copied());
    let arguments = [errno.into(), strerror(errno).into(), file(0), Value::NONE, file(1)];
    Raised::construct(&exceptions::OS_ERROR, &arguments[..[2, 3, 5][files.len().min(2)]])
}

fn class_for(errno: i64) -> &'static BuiltinType {
    use exceptions::*;
    match i32::try_from(errno).unwrap_or(0) {
        libc::EAGAIN | libc::EALREADY | libc::EINPROGRESS => &BLOCKING_IO_ERROR,
        libc::EPIPE | libc::ESHUTDOWN => &BROKEN_PIPE_ERROR,
        libc::ECHILD => &CHILD_PROCESS_ERROR,
        libc::ECONNABORTED => &CONNECTION_ABORTED_ERROR,
        libc::ECONNREFUSED => &CONNECTION_REFUSED_ERROR,
        libc::ECONNRESET => &CONNECTION_RESET_ERROR,
        libc::EEXIST => &FILE_EXISTS_ERROR,
        libc::ENOENT => &FILE_NOT_FOUND_ERROR,
        libc::EISDIR => &IS_A_DIRECTORY_ERROR,
        libc::ENOTDIR => &NOT_A_DIRECTORY_ERROR,
        libc::EINTR => &INTERRUPTED_ERROR,
        libc::EACCES | libc::EPERM => &PERMISSION_ERROR,
        libc::ESRCH => &PROCESS_LOOKUP_ERROR,
        libc::ETIMEDOUT => &TIMEOUT_ERROR,
        _ => &OS_ERROR,
    }
}

/// A subclass with an `__init__` of its own, and no `__new__`, may take any arguments.
fn waits_for_init(class: Gc<Type>) -> bool {
    !class.inherits(Special::Init, &exceptions::OS_ERROR) && class.inherits(Special::New, &exceptions::OS_ERROR)
}

fn initialize(error: Gc<Exception>, args: Args) -> PyResult<()> {
    args.reject_keywords(&error.value().type_name())?;
    let mut kept = args.values;
    if let ([errno, message, rest @ ..], 2..=5) = (args.values, args.values.len()) {
        error.set_detail(ERRNO, Some(*errno));
        error.set_detail(STRERROR, Some(*message));
        match rest.first().and_then(|file| file.non_none()) {
            Some(count)
                if error.value().class() == exceptions::BLOCKING_IO_ERROR.get()
                    && (count.has_index() || count.as_float().is_some()) =>
            {
                OsErrorMethods::set_characters_written(error, Some(count))?;
            }
            Some(file) => {
                error.set_detail(FILENAME, Some(file));
                error.set_detail(SECOND_FILENAME, rest.get(2).and_then(|file| file.non_none()));
                kept = &kept[..2];
            }
            None => {}
        }
    }
    error.args.set(Tuple::new(kept));
    Ok(())
}

struct OsErrorMethods;

#[natives]
impl OsErrorMethods {
    fn __new__(class: Gc<Type>, args: Args) -> PyResult<Gc<Exception>> {
        let errno =
            args.values.first().filter(|_| class == exceptions::OS_ERROR.get() && (2..=5).contains(&args.values.len()));
        let error = Exception::new(
            errno.and_then(|errno| errno.as_i64()).map_or(class, |errno| class_for(errno).get()),
            Tuple::empty(),
        );
        if waits_for_init(class) { Ok(error) } else { initialize(error, args).map(|()| error) }
    }

    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        if waits_for_init(this.value().class()) { initialize(this, args) } else { Ok(()) }
    }

    fn __str__(this: Gc<Exception>) -> PyResult<Gc<Str>> {
        let [errno, message, file, second] =
            [ERRNO, STRERROR, FILENAME, SECOND_FILENAME].map(|number| this.detail(number));
        if file.is_none() && errno.and(message).is_none() {
            return plain_text(this);
        }
        let mut text = format!("[Errno {}] {}", Value::from(errno).str()?, Value::from(message).str()?);
        for (separator, file) in [(": ", file), (" -> ", file.and(second))] {
            text.extend(file.map(Value::repr).transpose()?.map(|file| format!("{separator}{file}")));
        }
        Ok(Str::new(&text))
    }

    fn __reduce__(this: Gc<Exception>) -> Value {
        let args = match (this.args.get().items(), this.detail(FILENAME), this.detail(SECOND_FILENAME)) {
            (&[errno, message], Some(file), Some(second)) => Tuple::new(&[errno, message, file, Value::NONE, second]),
            (&[errno, message], Some(file), None) => Tuple::new(&[errno, message, file]),
            _ => this.args.get(),
        };
        reduction(this, args, &[])
    }

    #[getter]
    fn characters_written(this: Gc<Exception>) -> PyResult {
        this.detail(WRITTEN).ok_or_else(|| error!(ATTRIBUTE_ERROR, "characters_written"))
    }

    #[setter]
    fn set_characters_written(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        let count = value.map(|count| count.index_or(&exceptions::VALUE_ERROR)).transpose()?;
        if count.is_none() {
            Self::characters_written(this)?;
        }
        this.set_detail(WRITTEN, count.map(Value::from));
        Ok(())
    }
}
