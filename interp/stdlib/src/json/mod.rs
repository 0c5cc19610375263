//! `_json`.

mod decode;
mod encode;

use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add("make_scanner", &decode::SCANNER);
    module.add("make_encoder", &encode::ENCODER);
    module.add_functions(decode::Functions::NATIVES);
    module.add_functions(encode::Functions::NATIVES);
    Ok(())
}

fn string_argument(value: Value) -> PyResult<Gc<Str>> {
    value.downcast().ok_or_else(|| type_error!("first argument must be a string, not {}", value.type_name()))
}
