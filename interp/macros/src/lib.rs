//! Derives argument parsing for hotloop's native functions, and tracing for its objects.

mod direct;
mod natives;
mod object;

use proc_macro::TokenStream;
use syn::parse_macro_input;

/// Exposes each function of an `impl` block to Python, and lists them in its `NATIVES` constant.
///
/// ```text
/// #[natives]
/// impl StrMethods {
///     /// Doc comments become `__doc__`.
///     fn split(this: Gc<Str>, #[named] #[or_none] sep: Option<Gc<Str>>, #[named] #[default(-1)] maxsplit: isize)
///         -> PyResult<Gc<List>> { ... }
/// }
/// ```
///
/// Parameters convert through `FromValue`, and the result through `IntoResult`. A first parameter called
/// `this` or `class` is the receiver. Leading and trailing `r#` and a single trailing `_` are dropped from names.
///
/// | On a parameter | Meaning |
/// | --- | --- |
/// | nothing | positional only |
/// | `#[named]`, `#[keyword]` | positional or keyword; keyword only |
/// | `#[default(expr)]`, or the type `Option<T>` | may be omitted |
/// | `#[shown("'utf-8'")]` | how the default reads in the signature, if it is no plain literal |
/// | `#[or_none]` | Python's `None` counts as omitted |
/// | `#[opaque]` | a direct native only keeps the value, so it may be any |
/// | the type `&[Value]`, the type `Keywords` | `*args`; `**kwargs`, which a signature leaves out if it is called `for_subclass` |
/// | the type `Args`, last | everything after the receiver, unparsed |
///
/// | On a function | Meaning |
/// | --- | --- |
/// | `#[name("x")]` | the name that Python sees |
/// | `#[classmethod]`, `#[staticmethod]` | as in Python; `__new__` is static already |
/// | `#[direct(pure)]`, `(reads)`, `(writes)` | compiled code may call it with unboxed arguments; see `native::direct` for the promise |
/// | `#[getter]` | an attribute, `fn x(this)` |
/// | `#[setter]` | `fn set_x(this, value: Option<Value>)`, where `None` deletes |
///
/// `__next__` returns `PyResult<Option<Value>>`, so that ending an iteration needs no exception.
#[proc_macro_attribute]
pub fn natives(_: TokenStream, item: TokenStream) -> TokenStream {
    natives::expand(parse_macro_input!(item)).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Implements `Trace` by tracing every field.
///
/// A field marked `#[untraced]` is skipped. It must be `Send`, which shows that it holds no heap pointer. With
/// `#[untraced(unsafe)]` it may be anything, and a `SAFETY` comment says why it needs no tracing.
#[proc_macro_derive(Trace, attributes(untraced))]
pub fn derive_trace(item: TokenStream) -> TokenStream {
    object::trace(&parse_macro_input!(item)).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Makes a struct a heap object, whose Python type is the `BuiltinType` named by `#[class(PATH)]`.
/// Without that attribute it is an internal object. Implies `#[derive(Trace)]`.
#[proc_macro_derive(Object, attributes(class, untraced))]
pub fn derive_object(item: TokenStream) -> TokenStream {
    object::object(&parse_macro_input!(item)).unwrap_or_else(syn::Error::into_compile_error).into()
}
