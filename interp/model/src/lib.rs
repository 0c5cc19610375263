//! The side of the object model that Python code sees: classes, descriptors, functions, frames, generators and
//! exceptions, with the built-ins and intrinsics that make and inspect them.

mod annotations;
pub mod ast;
mod async_generator;
mod class;
mod code;
mod descriptor;
pub mod evaluate;
mod exception;
mod frame;
mod frame_locals;
mod function;
mod generator;
mod generic_alias;
pub mod import;
mod intrinsics;
mod mapping_proxy;
mod matching;
mod module;
mod namespace;
mod native_function;
mod object;
mod pickling;
mod property;
mod struct_sequence;
mod super_;
mod support;
mod template;
pub mod type_names;
mod union;
pub mod weakref;

pub use async_generator::{async_generator_hooks, set_async_generator_hooks};
pub use class::{new_class, new_exception_class};
pub use code::to_constant;
pub use exception::{import_error, os_error, os_error_about, strerror, syntax_error};
pub use frame::extras as frame_extras;
pub use generic_alias::{GenericAlias, type_repr};
use hotloop_vm::prelude::*;
pub use mapping_proxy::MappingProxy;
pub use module::NativeModule;
pub use namespace::simple_namespace;
pub use object::INSTANCE_DICT;
pub use pickling::object_state;
pub use struct_sequence::StructSequence;
pub use support::{thread_storage, with_repr_guard};
pub use union::UNION;

/// Gives the core types their methods, and fills in this crate's part of the `builtins` module.
pub fn install(builtins: Gc<Module>) -> PyResult<()> {
    object::install();
    class::install();
    descriptor::install();
    function::install();
    native_function::install();
    generator::install();
    async_generator::install();
    types::PROPERTY.extend(property::PropertyMethods::NATIVES);
    types::SUPER.extend(super_::SuperMethods::NATIVES);
    types::CODE.extend(code::CodeMethods::NATIVES);
    types::CODE.extend(code::ATTRIBUTES);
    types::FRAME.extend(frame::FrameMethods::NATIVES);
    types::TRACEBACK.extend(frame::TracebackMethods::NATIVES);
    types::MODULE.extend(module::ModuleMethods::NATIVES);
    hotloop_vm::interpreter::set_intrinsics(intrinsics::run);

    let constants = [("None", Value::NONE), ("Ellipsis", Value::ELLIPSIS), ("NotImplemented", Value::NOT_IMPLEMENTED)];
    for (name, value) in constants.into_iter().chain([("False", Value::FALSE), ("True", Value::TRUE)]) {
        builtins.add(name, value);
    }
    for class in
        [&types::OBJECT, &types::TYPE, &types::SUPER, &types::PROPERTY, &types::CLASSMETHOD, &types::STATICMETHOD]
    {
        builtins.add_type(class);
    }
    builtins.add_functions(class::ClassBuilder::NATIVES);
    builtins.add_functions(evaluate::Evaluation::NATIVES);
    builtins.add_functions(import::ImportBuiltin::NATIVES);
    builtins.add_functions(async_generator::AsyncBuiltins::NATIVES);
    exception::install(builtins)
}
