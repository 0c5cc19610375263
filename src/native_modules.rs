//! The native modules that the runtime has beside those of `hotloop-system`.

use hotloop_model::NativeModule;

pub static ALL: &[&[NativeModule]] = &[hotloop_native_modules::MODULES, hotloop_sqlite::MODULES, hotloop_xml::MODULES];
