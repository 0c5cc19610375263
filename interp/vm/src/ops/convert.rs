//! Conversions to numbers and strings, and `isinstance`.

use crate::{BuiltinType, Gc, PyResult, Special, Str, Tuple, Type, Value};
use crate::{error, exceptions, intern, thread, type_error, types};

impl Value {
    pub fn has_index(self) -> bool {
        self.as_int().is_some() || self.class().special(Special::Index).is_some()
    }

    /// `operator.index(self)`: an exact `int`.
    #[inline]
    pub fn index(self) -> PyResult {
        if self.is_small_int() { Ok(self) } else { self.index_in_general() }
    }

    fn index_in_general(self) -> PyResult {
        if let Some(int) = self.as_int() {
            return Ok(if self.exact::<crate::Int>().is_some() { self } else { int.to_value() });
        }
        let missing = || Err(type_error!("'{}' object cannot be interpreted as an integer", self.type_name()));
        let result = self.call_special(Special::Index, &[]).unwrap_or_else(missing)?;
        result.check_conversion("__index__", &types::INT)?;
        result.index()
    }

    /// Checks what a conversion method returned: another type is an error, and a subclass is deprecated.
    pub fn check_conversion(self, method: &str, class: &'static BuiltinType) -> PyResult<()> {
        if self.class() == class.get() {
            return Ok(());
        }
        let (wanted, given) = (class.name(), self.type_name());
        let complaint = format!("{method} returned non-{wanted} (type {given})");
        if !self.is_a(class) {
            return Err(type_error!("{complaint}"));
        }
        let advice = "is deprecated, and may be removed in a future version of Python.";
        let message =
            format!("{complaint}.  The ability to return an instance of a strict subclass of {wanted} {advice}");
        error::warn(&exceptions::DEPRECATION_WARNING, message)
    }

    /// The index as an `isize`, or an exception of type `overflow`.
    #[inline]
    pub fn index_or(self, overflow: &'static BuiltinType) -> PyResult<isize> {
        let too_large =
            || overflow.raise(format_args!("cannot fit '{}' into an index-sized integer", self.type_name()));
        self.index()?.as_i64().map(|index| index as isize).ok_or_else(too_large)
    }

    /// The index, clamped to the range of `isize`.
    pub fn index_clamped(self) -> PyResult<isize> {
        let index = self.index()?;
        let extreme = || if index.as_int().is_some_and(|int| int.negative) { i64::MIN } else { i64::MAX };
        Ok(index.as_i64().unwrap_or_else(extreme) as isize)
    }

    /// Any real number as a float, by `__float__` or `__index__`; not a string.
    #[inline]
    pub fn to_f64(self) -> PyResult<f64> {
        self.as_float()
            .or_else(|| self.as_small_int().map(|int| int as f64))
            .map_or_else(|| self.to_f64_by_method(), Ok)
    }

    fn to_f64_by_method(self) -> PyResult<f64> {
        if self.exact::<crate::Int>().is_none()
            && let Some(result) = self.call_special(Special::Float, &[]).transpose()?
        {
            if result.as_exact_float().is_none() {
                result.check_conversion(&format!("{}.__float__", self.type_name()), &types::FLOAT)?;
            }
            return result.to_f64();
        }
        if !self.has_index() {
            return Err(type_error!("must be real number, not {}", self.type_name()));
        }
        let float = self.index()?.as_int().and_then(|int| int.to_f64());
        float.ok_or_else(|| error!(OVERFLOW_ERROR, "int too large to convert to float"))
    }

    fn text_from(self, special: Special, place: &str) -> PyResult<Gc<Str>> {
        thread::check_stack(place)?;
        let fallback = || Ok(format!("<{} object at {:#x}>", self.type_name(), self.id()).into());
        let text = self.call_special(special, &[]).unwrap_or_else(fallback)?;
        text.downcast().ok_or_else(|| type_error!("{} returned non-string (type {})", special.name(), text.type_name()))
    }

    /// `repr(self)`
    pub fn repr(self) -> PyResult<Gc<Str>> {
        self.text_from(Special::Repr, " while getting the repr of an object")
    }

    /// `str(self)`
    #[inline]
    pub fn str(self) -> PyResult<Gc<Str>> {
        match self.as_small_int() {
            Some(int) => Ok(decimal(int)),
            None => {
                self.exact().map_or_else(|| self.text_from(Special::Str, " while getting the str of an object"), Ok)
            }
        }
    }

    /// `ascii(self)`
    pub fn ascii(self) -> PyResult<Gc<Str>> {
        let text = self.repr()?;
        Ok(if text.is_ascii() { text } else { Str::from_units(hotloop_text::escape::to_ascii(text.units()).text()) })
    }

    /// `format(self, spec)`
    pub fn format(self, spec: Gc<Str>) -> PyResult<Gc<Str>> {
        if spec.is_empty() && (self.is_small_int() || self.exact::<Str>().is_some()) {
            return self.str();
        }
        let missing = || Err(type_error!("Type {} doesn't define __format__", self.type_name()));
        let text = self.call_special(Special::Format, &[spec.into()]).unwrap_or_else(missing)?;
        text.downcast().ok_or_else(|| type_error!("__format__ must return a str, not {}", text.type_name()))
    }

    /// `isinstance(self, classes)`
    #[inline]
    pub fn is_instance(self, classes: Value) -> PyResult<bool> {
        let answer = super::plan::instance_check(self, classes);
        answer.map_or_else(|| check_each(self, classes, Special::InstanceCheck, Value::is_really_instance, 0), Ok)
    }

    /// `issubclass(self, classes)`
    pub fn is_subclass(self, classes: Value) -> PyResult<bool> {
        check_each(self, classes, Special::SubclassCheck, Value::is_really_subclass, 0)
    }

    /// `type.__instancecheck__(class, self)`
    pub fn is_really_instance(self, class: Value) -> PyResult<bool> {
        if let Some(class) = class.downcast::<Type>() {
            if self.class().is_subclass_of(class) {
                return Ok(true);
            }
            return Ok(self.class().may_disguise()
                && self
                    .find_attr(intern!("__class__"))?
                    .and_then(Value::downcast::<Type>)
                    .is_some_and(|c| c.is_subclass_of(class)));
        }
        require_bases(class, "isinstance() arg 2 must be a type, a tuple of types, or a union")?;
        self.find_attr(intern!("__class__"))?.map_or(Ok(false), |claimed| descends_from(claimed, class))
    }

    /// `type.__subclasscheck__(class, self)`
    pub fn is_really_subclass(self, class: Value) -> PyResult<bool> {
        if let (Some(derived), Some(class)) = (self.downcast::<Type>(), class.downcast()) {
            return Ok(derived.is_subclass_of(class));
        }
        require_bases(self, "issubclass() arg 1 must be a class")?;
        require_bases(class, "issubclass() arg 2 must be a class, a tuple of classes, or a union")?;
        descends_from(self, class)
    }
}

impl Gc<Type> {
    /// Whether an instance's `__class__` may be something other than its type.
    #[inline]
    pub fn may_disguise(self) -> bool {
        self.conclusions().may_disguise
    }

    /// The qualified name, after the module unless that is `builtins` or `__main__`.
    pub fn full_name(self) -> String {
        let module = self.dict.get_str(intern!("__module__")).and_then(Value::downcast::<Str>);
        match module.filter(|module| !module.equals_str("builtins") && !module.equals_str("__main__")) {
            Some(module) => format!("{module}.{}", self.qualified_name.get()),
            None => self.qualified_name.get().to_string(),
        }
    }
}

fn decimal(int: i64) -> Gc<Str> {
    Str::from_units(itoa::Buffer::new().format(int).as_bytes())
}

#[inline(never)]
fn check_each(
    subject: Value,
    classes: Value,
    hook: Special,
    plain: fn(Value, Value) -> PyResult<bool>,
    depth: usize,
) -> PyResult<bool> {
    const NESTING_LIMIT: usize = 10_000;
    if classes.class() == types::TYPE.get() {
        return plain(subject, classes);
    }
    thread::check_stack(" in a class check")?;
    if let Some(classes) = classes.downcast::<Tuple>() {
        thread::check_signals()?;
        if depth == NESTING_LIMIT {
            return Err(crate::error!(RECURSION_ERROR, "maximum recursion depth exceeded in a class check"));
        }
        for class in classes.iter() {
            if (hook == Special::InstanceCheck && subject.class().value() == class)
                || check_each(subject, class, hook, plain, depth + 1)?
            {
                return Ok(true);
            }
        }
        return Ok(false);
    }
    classes.call_special(hook, &[subject]).map_or_else(|| plain(subject, classes), |answer| answer?.is_true())
}

fn bases_of(class: Value) -> PyResult<Option<Gc<Tuple>>> {
    Ok(class.find_attr(intern!("__bases__"))?.and_then(Value::downcast))
}

/// Anything with a tuple of `__bases__` may play the part of a class.
fn require_bases(class: Value, complaint: &str) -> PyResult<()> {
    bases_of(class)?.map(drop).ok_or_else(|| type_error!("{complaint}"))
}

fn descends_from(derived: Value, class: Value) -> PyResult<bool> {
    thread::check_stack(" in __issubclass__")?;
    if derived == class {
        return Ok(true);
    }
    for base in bases_of(derived)?.into_iter().flat_map(Gc::<Tuple>::iter) {
        if descends_from(base, class)? {
            return Ok(true);
        }
    }
    Ok(false)
}
