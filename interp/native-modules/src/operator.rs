//! `_operator`.

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::functions::absolute;
use hotloop_builtins::protocol::{length_hint, push_call, recursive_repr};
use hotloop_model::import::import_from;
use hotloop_vm::prelude::*;

static ITEM_GETTER: BuiltinType = BuiltinType::new("operator.itemgetter")
    .doc("A callable that fetches the given items from its operand.")
    .natives(ItemGetter::NATIVES);
static ATTRIBUTE_GETTER: BuiltinType = BuiltinType::new("operator.attrgetter")
    .doc("A callable that fetches the given attributes, which may be dotted, from its operand.")
    .natives(AttributeGetter::NATIVES);
static METHOD_CALLER: BuiltinType = BuiltinType::new("operator.methodcaller")
    .doc("A callable that calls the named method of its operand with the given arguments.")
    .natives(MethodCaller::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    [Operators::NATIVES, Functions::NATIVES].into_iter().for_each(|natives| module.add_functions(natives));
    [&ITEM_GETTER, &ATTRIBUTE_GETTER, &METHOD_CALLER].into_iter().for_each(|class| module.add_type(class));
    Ok(())
}

macro_rules! operators {
    ($($method:ident $kind:ident: $($name:tt $op:ident),*;)*) => {
        struct Operators;

        #[natives]
        impl Operators {$($(
            fn $name(a: Value, b: Value) -> PyResult {
                a.$method($kind::$op, b)
            }
        )*)*}
    };
}

operators! {
    binary BinaryOp: add Add, sub Sub, mul Mul, matmul MatMul, truediv TrueDiv, floordiv FloorDiv, r#mod Mod, pow Pow,
        lshift LShift, rshift RShift, xor Xor;
    in_place BinaryOp: iadd Add, isub Sub, imul Mul, imatmul MatMul, itruediv TrueDiv, ifloordiv FloorDiv, imod Mod,
        ipow Pow, ilshift LShift, irshift RShift, iand And, ior Or, ixor Xor;
    compare CompareOp: lt Lt, le Le, eq Eq, ne Ne, gt Gt, ge Ge;
}

fn sequence(value: Value) -> PyResult {
    if value.is_sequence() {
        Ok(value)
    } else {
        Err(type_error!("'{}' object can't be concatenated", value.type_name()))
    }
}

struct Functions;

#[natives]
impl Functions {
    /// a & b
    #[name("and_")]
    fn and(a: Value, b: Value) -> PyResult {
        a.binary(BinaryOp::And, b)
    }

    /// a | b
    #[name("or_")]
    fn or(a: Value, b: Value) -> PyResult {
        a.binary(BinaryOp::Or, b)
    }

    /// not a
    #[name("not_")]
    fn not(a: bool) -> bool {
        !a
    }

    /// bool(a)
    fn truth(a: bool) -> bool {
        a
    }

    /// a is b
    #[name("is_")]
    fn is(a: Value, b: Value) -> bool {
        a.is(b)
    }

    /// a is not b
    fn is_not(a: Value, b: Value) -> bool {
        !a.is(b)
    }

    /// a is None
    fn is_none(a: Value) -> bool {
        a.is_none()
    }

    /// a is not None
    fn is_not_none(a: Value) -> bool {
        !a.is_none()
    }

    /// -a
    fn neg(a: Value) -> PyResult {
        a.unary(UnaryOp::Neg)
    }

    /// +a
    fn pos(a: Value) -> PyResult {
        a.unary(UnaryOp::Pos)
    }

    /// ~a
    fn invert(a: Value) -> PyResult {
        a.unary(UnaryOp::Invert)
    }

    /// ~a
    fn inv(a: Value) -> PyResult {
        Self::invert(a)
    }

    /// abs(a)
    fn abs(a: Value) -> PyResult {
        absolute(a)
    }

    /// a.__index__()
    fn index(a: Value) -> PyResult {
        a.index()
    }

    /// a + b, for sequences
    fn concat(a: Value, b: Value) -> PyResult {
        sequence(a)?.binary(BinaryOp::Add, b)
    }

    /// a += b, for sequences
    fn iconcat(a: Value, b: Value) -> PyResult {
        sequence(a)?.in_place(BinaryOp::Add, b)
    }

    /// b in a
    fn contains(a: Value, b: Value) -> PyResult<bool> {
        a.contains(b)
    }

    /// How many items of a equal b.
    fn countOf(a: Value, b: Value) -> PyResult<usize> {
        a.iterate()?.try_fold(0, |count, item| Ok(count + usize::from(item?.equals(b)?)))
    }

    /// The first position of b in a.
    fn indexOf(a: Value, b: Value) -> PyResult<usize> {
        for (index, item) in a.iterate()?.enumerate() {
            if item?.equals(b)? {
                return Ok(index);
            }
        }
        Err(value_error!("sequence.index(x): x not in sequence"))
    }

    /// `a[b]`
    fn getitem(a: Value, b: Value) -> PyResult {
        a.get_item(b)
    }

    /// `a[b] = c`
    fn setitem(a: Value, b: Value, c: Value) -> PyResult<()> {
        a.set_item(b, c)
    }

    /// `del a[b]`
    fn delitem(a: Value, b: Value) -> PyResult<()> {
        a.delete_item(b)
    }

    /// obj(*args, **kwargs)
    fn call(obj: Value, args: Args) -> PyResult {
        obj.call_with(args)
    }

    /// The length of an object, or an estimate of it, or `default`.
    fn length_hint(obj: Value, #[default(0)] default: isize) -> PyResult {
        Ok(length_hint(obj)?.map_or(default.into(), Value::from))
    }

    /// a == b, in a time that depends only on the length of b.
    fn _compare_digest(a: Value, b: Value) -> PyResult<bool> {
        let (left, right) = match (a.downcast::<Str>(), b.downcast::<Str>()) {
            (Some(a), Some(b)) => {
                let texts = a.as_ascii().map(str::as_bytes).zip(b.as_ascii().map(str::as_bytes));
                texts.ok_or_else(|| type_error!("comparing strings with non-ASCII characters is not supported"))?
            }
            _ => (Buffer::from_value(a)?.bytes(), Buffer::from_value(b)?.bytes()),
        };
        let (same_len, left) = if left.len() == right.len() { (true, left) } else { (false, right) };
        Ok((left.iter().zip(right).fold(0, |differing, (a, b)| std::hint::black_box(differing | a ^ b)) == 0)
            & same_len)
    }
}

/// What `fetch` gives for the one key, or a tuple of what it gives for each.
#[inline]
fn fetch_each(keys: Gc<Tuple>, fetch: impl Fn(Value) -> PyResult) -> PyResult {
    match *keys.items() {
        [only] => fetch(only),
        _ => Ok(keys.iter().map(fetch).collect::<PyResult<Gc<Tuple>>>()?.into()),
    }
}

fn call_repr(object: Value, arguments: Gc<Tuple>, keywords: Option<Gc<Dict>>) -> PyResult {
    let name = object.type_name();
    recursive_repr(object, &format!("{name}(...)"), |out| push_call(out, &name, arguments.iter(), keywords))
}

const GETTER_SIGNATURE: &str = "(obj, /)";

#[derive(Object)]
#[class(ITEM_GETTER)]
struct ItemGetter {
    keys: Gc<Tuple>,
}

#[natives]
impl ItemGetter {
    fn __new__(_class: Value, item: Value, items: &[Value]) -> Gc<Self> {
        Gc::new(ItemGetter { keys: [item].iter().chain(items).copied().collect() })
    }

    fn __call__(this: Gc<Self>, obj: Value) -> PyResult {
        fetch_each(this.keys, |key| obj.get_item(key))
    }

    fn __repr__(this: Gc<Self>) -> PyResult {
        call_repr(this.into(), this.keys, None)
    }

    fn __reduce__(this: Gc<Self>) -> (Gc<Type>, Gc<Tuple>) {
        (ITEM_GETTER.get(), this.keys)
    }

    #[getter]
    fn __text_signature__(_this: Value) -> &'static str {
        GETTER_SIGNATURE
    }
}

#[derive(Object)]
#[class(ATTRIBUTE_GETTER)]
struct AttributeGetter {
    names: Gc<Tuple>,
    /// For each name, a tuple of its interned parts.
    paths: Gc<Tuple>,
}

#[natives]
impl AttributeGetter {
    fn __new__(_class: Value, attr: Value, attrs: &[Value]) -> PyResult<Gc<Self>> {
        let names: Gc<Tuple> = [attr].iter().chain(attrs).copied().collect();
        let path = |name: Value| {
            let name = name.downcast::<Str>().ok_or_else(|| type_error!("attribute name must be a string"))?;
            Ok(name.to_lossy().split('.').map(|part| Str::intern(part).value()).collect::<Gc<Tuple>>().value())
        };
        Ok(Gc::new(AttributeGetter { names, paths: names.iter().map(path).collect::<PyResult<_>>()? }))
    }

    fn __call__(this: Gc<Self>, obj: Value) -> PyResult {
        fetch_each(this.paths, |path| {
            path.to_tuple()?.iter().try_fold(obj, |object, name| object.get_attr(Gc::from_value(name)?))
        })
    }

    fn __repr__(this: Gc<Self>) -> PyResult {
        call_repr(this.into(), this.names, None)
    }

    fn __reduce__(this: Gc<Self>) -> (Gc<Type>, Gc<Tuple>) {
        (ATTRIBUTE_GETTER.get(), this.names)
    }

    #[getter]
    fn __text_signature__(_this: Value) -> &'static str {
        GETTER_SIGNATURE
    }
}

#[derive(Object)]
#[class(METHOD_CALLER)]
struct MethodCaller {
    /// The method's name, and then its arguments.
    arguments: Gc<Tuple>,
    keywords: Gc<Dict>,
}

#[natives]
impl MethodCaller {
    fn __new__(_class: Value, name: Value, args: Args) -> PyResult<Gc<Self>> {
        name.downcast::<Str>().ok_or_else(|| type_error!("method name must be a string"))?;
        let arguments = [name].iter().chain(args.positional()).copied().collect();
        Ok(Gc::new(MethodCaller { arguments, keywords: args.keywords_as_dict()? }))
    }

    fn __call__(this: Gc<Self>, obj: Value) -> PyResult {
        let arguments = this.arguments.items();
        obj.get_attr(hotloop_vm::ops::attribute::attribute_name(arguments[0])?)?
            .call_unpacked(&arguments[1..], Some(this.keywords))
    }

    fn __repr__(this: Gc<Self>) -> PyResult {
        call_repr(this.into(), this.arguments, Some(this.keywords))
    }

    fn __reduce__(this: Gc<Self>) -> PyResult<(Value, Gc<Tuple>)> {
        let (class, arguments) = (Value::from(&METHOD_CALLER), this.arguments.items());
        if this.keywords.is_empty() {
            return Ok((class, this.arguments));
        }
        let maker = import_from("functools", "partial")?.call_unpacked(&[class, arguments[0]], Some(this.keywords))?;
        Ok((maker, Tuple::new(&arguments[1..])))
    }

    #[getter]
    fn __text_signature__(_this: Value) -> &'static str {
        GETTER_SIGNATURE
    }
}
