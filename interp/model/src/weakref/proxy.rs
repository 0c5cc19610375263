//! Weak proxies, which pass every operation on to their target.

use crate::import::builtin;
use hotloop_vm::ops::attribute::attribute_name;
use hotloop_vm::prelude::*;

use super::WeakRef;

pub(super) static PROXY: BuiltinType = BuiltinType::new("weakref.ProxyType").unhashable().natives(Forwarding::NATIVES);
pub(super) static CALLABLE_PROXY: BuiltinType = BuiltinType::new("weakref.CallableProxyType")
    .unhashable()
    .natives(Forwarding::NATIVES)
    .setup(|_| CALLABLE_PROXY.extend(Calling::NATIVES));

/// The target, if the value is a proxy.
fn unwrap(value: Value) -> PyResult {
    match value.downcast::<WeakRef>().filter(|_| !value.is_a(&super::REFERENCE)) {
        Some(proxy) => {
            proxy.target().ok_or_else(|| error!(REFERENCE_ERROR, "weakly-referenced object no longer exists"))
        }
        None => Ok(value),
    }
}

struct Calling;

#[natives]
impl Calling {
    fn __call__(this: Value, args: Args) -> PyResult {
        unwrap(this)?.call_with(args)
    }
}

struct Forwarding;

macro_rules! forwarding {
    (
        binary: $($op:ident $forward:ident $reflected:ident $in_place:ident),*;
        comparison: $($order:ident $comparison:ident),*;
        unary: $($sign:ident $unary:ident),*;
        builtin: $($function:literal $special:ident),*;
        $($others:item)*
    ) => {
        #[natives]
        impl Forwarding {
            $(
                fn $forward(this: Value, value: Value) -> PyResult {
                    unwrap(this)?.binary(BinaryOp::$op, unwrap(value)?)
                }

                fn $reflected(this: Value, value: Value) -> PyResult {
                    unwrap(value)?.binary(BinaryOp::$op, unwrap(this)?)
                }

                fn $in_place(this: Value, value: Value) -> PyResult {
                    unwrap(this)?.in_place(BinaryOp::$op, unwrap(value)?)
                }
            )*
            $(fn $comparison(this: Value, value: Value) -> PyResult {
                unwrap(this)?.compare(CompareOp::$order, unwrap(value)?)
            })*
            $(fn $unary(this: Value) -> PyResult {
                unwrap(this)?.unary(UnaryOp::$sign)
            })*
            $(fn $special(this: Value) -> PyResult {
                builtin($function)?.call(&[unwrap(this)?])
            })*
            $($others)*
        }
    };
}

forwarding! {
    binary: Add __add__ __radd__ __iadd__, Sub __sub__ __rsub__ __isub__, Mul __mul__ __rmul__ __imul__,
        MatMul __matmul__ __rmatmul__ __imatmul__, TrueDiv __truediv__ __rtruediv__ __itruediv__,
        FloorDiv __floordiv__ __rfloordiv__ __ifloordiv__, Mod __mod__ __rmod__ __imod__, Pow __pow__ __rpow__ __ipow__,
        LShift __lshift__ __rlshift__ __ilshift__, RShift __rshift__ __rrshift__ __irshift__, And __and__ __rand__ __iand__,
        Or __or__ __ror__ __ior__, Xor __xor__ __rxor__ __ixor__;
    comparison: Lt __lt__, Le __le__, Eq __eq__, Ne __ne__, Gt __gt__, Ge __ge__;
    unary: Neg __neg__, Pos __pos__, Invert __invert__;
    builtin: "abs" __abs__, "bool" __bool__, "int" __int__, "float" __float__, "str" __str__, "bytes" __bytes__,
        "len" __len__, "iter" __iter__, "reversed" __reversed__;

    fn __index__(this: Value) -> PyResult {
        unwrap(this)?.index()
    }

    fn __divmod__(this: Value, value: Value) -> PyResult {
        unwrap(this)?.divmod(unwrap(value)?)
    }

    fn __rdivmod__(this: Value, value: Value) -> PyResult {
        unwrap(value)?.divmod(unwrap(this)?)
    }

    fn __next__(this: Value) -> PyResult<Option<Value>> {
        match unwrap(this)? {
            iterator if iterator.is_iterator() => iterator.next(),
            other => Err(type_error!("Weakref proxy referenced a non-iterator '{}' object", other.type_name())),
        }
    }

    fn __contains__(this: Value, key: Value) -> PyResult<bool> {
        unwrap(this)?.contains(key)
    }

    fn __getitem__(this: Value, key: Value) -> PyResult {
        unwrap(this)?.get_item(unwrap(key)?)
    }

    fn __setitem__(this: Value, key: Value, value: Value) -> PyResult<()> {
        unwrap(this)?.set_item(key, value)
    }

    fn __delitem__(this: Value, key: Value) -> PyResult<()> {
        unwrap(this)?.delete_item(key)
    }

    fn __getattribute__(this: Value, name: Value) -> PyResult {
        unwrap(this)?.get_attr(attribute_name(name)?)
    }

    fn __setattr__(this: Value, name: Value, value: Value) -> PyResult<()> {
        unwrap(this)?.set_attr(attribute_name(name)?, value)
    }

    fn __delattr__(this: Value, name: Value) -> PyResult<()> {
        unwrap(this)?.delete_attr(attribute_name(name)?)
    }

    fn __repr__(this: Gc<WeakRef>) -> PyResult<String> {
        WeakRef::describe(this, "weakproxy")
    }
}
