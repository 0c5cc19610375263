//! The module `_types`.

use hotloop_vm::prelude::*;
use hotloop_vm::types::*;

use crate::{UNION, generic_alias, mapping_proxy, namespace};

/// There is no C interface, so this has no instances.
static CAPSULE: BuiltinType = BuiltinType::new("PyCapsule");

pub fn init(module: Gc<Module>) -> PyResult<()> {
    let classes = [
        ("AsyncGeneratorType", &ASYNC_GENERATOR),
        ("BuiltinFunctionType", &BUILTIN_FUNCTION),
        ("BuiltinMethodType", &BUILTIN_FUNCTION),
        ("CapsuleType", &CAPSULE),
        ("CellType", &CELL),
        ("ClassMethodDescriptorType", &CLASSMETHOD_DESCRIPTOR),
        ("CodeType", &CODE),
        ("CoroutineType", &COROUTINE),
        ("EllipsisType", &ELLIPSIS),
        ("FrameType", &FRAME),
        ("FunctionType", &FUNCTION),
        ("GeneratorType", &GENERATOR),
        ("GenericAlias", &generic_alias::GENERIC_ALIAS),
        ("GetSetDescriptorType", &GETSET_DESCRIPTOR),
        ("LambdaType", &FUNCTION),
        ("MappingProxyType", &mapping_proxy::MAPPING_PROXY),
        ("MemberDescriptorType", &MEMBER_DESCRIPTOR),
        ("MethodDescriptorType", &METHOD_DESCRIPTOR),
        ("MethodType", &METHOD),
        ("MethodWrapperType", &METHOD_WRAPPER),
        ("ModuleType", &MODULE),
        ("NoneType", &NONE),
        ("NotImplementedType", &NOT_IMPLEMENTED),
        ("SimpleNamespace", &namespace::SIMPLE_NAMESPACE),
        ("TracebackType", &TRACEBACK),
        ("UnionType", &UNION),
        ("WrapperDescriptorType", &WRAPPER_DESCRIPTOR),
    ];
    classes.into_iter().for_each(|(name, class)| module.add(name, class));
    Ok(())
}
