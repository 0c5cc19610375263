//! `_pickle`.

mod buffer;
mod dump;
mod load;
mod memo;
mod names;
mod opcode;
mod pickler;
mod reduce;
mod unpickler;

use hotloop_vm::prelude::*;

static PICKLE_ERROR: BuiltinType = BuiltinType::exception("_pickle.PickleError", &exceptions::EXCEPTION);
static PICKLING_ERROR: BuiltinType = BuiltinType::exception("_pickle.PicklingError", &PICKLE_ERROR);
static UNPICKLING_ERROR: BuiltinType = BuiltinType::exception("_pickle.UnpicklingError", &PICKLE_ERROR);

const HIGHEST_PROTOCOL: u8 = 5;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    let classes = [&pickler::PICKLER, &unpickler::UNPICKLER, &buffer::PICKLE_BUFFER];
    classes
        .into_iter()
        .chain([&PICKLE_ERROR, &PICKLING_ERROR, &UNPICKLING_ERROR])
        .for_each(|class| module.add_type(class));
    module.add_functions(pickler::Functions::NATIVES);
    module.add_functions(unpickler::Functions::NATIVES);
    Ok(())
}

/// The method of this name, unless it is the one that `base` provides.
fn overriding(object: Value, name: Gc<Str>, base: &'static BuiltinType) -> PyResult<Option<Value>> {
    let is_default = object.class().lookup(name) == base.get().lookup(name) && object.own_attribute(name).is_none();
    if is_default { Ok(None) } else { object.find_attr(name) }
}

/// Marks a pickler or an unpickler as being at work, until it is dropped.
struct Busy<'a>(&'a std::cell::Cell<bool>);

impl<'a> Busy<'a> {
    /// Fails if the object, which the error calls `kind`, is at work already.
    fn claim(flag: &'a std::cell::Cell<bool>, kind: &str) -> PyResult<Self> {
        if flag.replace(true) { Err(error!(RUNTIME_ERROR, "{kind} object is already used")) } else { Ok(Busy(flag)) }
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}
