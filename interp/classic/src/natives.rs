//! The module `_classic_core`: the helpers that Python could not provide, or not fast enough.

use hotloop_builtins::dict::view::DictView;
use hotloop_compiler::Mode;
use hotloop_model::evaluate::default_options;
use hotloop_model::import::{import_from, sys_attribute};
use hotloop_model::syntax_error;
use hotloop_text::format::Spec;
use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

use crate::syntax::Futures;

/// How many digits `str` gives a float.
const SIGNIFICANT_DIGITS: usize = 12;

/// Fills in the module.
pub fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

/// The classic `str` of a float.
fn float_text(number: f64) -> PyResult<Gc<Str>> {
    // With no type, a precision keeps a point in a whole number. Like `str`, it turns to exponents a digit early.
    let (spec, mut text) = (Spec { precision: Some(SIGNIFICANT_DIGITS), ..Spec::default() }, TextBuf::new());
    spec.format_float(&mut text, number).map_err(hotloop_builtins::protocol::template_error)?;
    Ok(text.into())
}

/// The classic `str` of anything.
fn text_of(value: Value) -> PyResult<Gc<Str>> {
    match value.as_exact_float() {
        Some(number) => float_text(number),
        None if value.is_small_int() || value.exact::<Str>().is_some() => value.str(),
        None => import_from("_classic.text", "describe")?.call(&[value])?.str(),
    }
}

fn destination(stream: Value) -> PyResult {
    stream.non_none().map_or_else(|| sys_attribute(intern!("stdout")), Ok)
}

/// A stream that cannot keep the flag just gets no spaces between items.
fn set_soft_space(stream: Value, is_due: bool) -> PyResult<()> {
    let outcome = stream.set_attr(intern!("softspace"), u8::from(is_due).into());
    outcome.catch(&exceptions::ATTRIBUTE_ERROR).catch(&exceptions::TYPE_ERROR).map(drop)
}

fn write(stream: Value, text: Gc<Str>) -> PyResult<()> {
    stream.call_method(intern!("write"), &[text.into()]).map(drop)
}

struct Functions;

#[natives]
impl Functions {
    /// Compiles classic source, with the features that the caller has imported from `__future__`.
    fn compile_source(source: Gc<Str>, filename: Gc<Str>, mode: Gc<Str>, futures: &[Value]) -> PyResult<Gc<Code>> {
        let options = default_options(match mode.as_ascii() {
            Some("exec") => Mode::Exec,
            Some("eval") => Mode::Eval,
            Some("single") => Mode::Single,
            _ => return Err(value_error!("compile() arg 3 must be 'exec', 'eval' or 'single'")),
        });
        let (source, mut inherited) = (source.to_lossy(), Futures::default());
        futures.iter().filter_map(|name| name.downcast::<Str>()).for_each(|name| inherited.add(&name.to_lossy()));
        let unit = crate::compile(&source, inherited, &options);
        Ok(Code::new(unit.map_err(|complaint| syntax_error(&complaint, filename, Some(&source)))?, filename))
    }

    /// Adds an attribute to a built-in class, unless it has one of that name.
    fn extend(target: Gc<Type>, name: Gc<Str>, value: Value) -> PyResult<()> {
        if target.lookup(name.interned()).is_none() {
            target.dict.set(name.interned().into(), value)?;
            target.modified();
        }
        Ok(())
    }

    /// The classic str() of an object.
    fn to_str(#[default(Str::empty().into())] object: Value) -> PyResult<Gc<Str>> {
        text_of(object)
    }

    /// The result of keys(), values() or items(), as a list if it is a view.
    fn listed(result: Value) -> PyResult {
        let is_abstract_view = || result.class().mro_types().any(|class| class.name().equals_str("MappingView"));
        if result.downcast::<DictView>().is_some() || is_abstract_view() {
            Ok(result.to_list()?.into())
        } else {
            Ok(result)
        }
    }

    /// Prints one item of a print statement, and returns the stream. None stands for sys.stdout.
    fn print_item(stream: Value, item: Value) -> PyResult {
        let target = destination(stream)?;
        if target.find_attr(intern!("softspace"))?.map_or(Ok(false), Value::is_true)? {
            set_soft_space(target, false)?;
            write(target, intern!(" "))?;
        }
        let text = text_of(item)?;
        write(target, text)?;
        let last = item.downcast::<Str>().and_then(|_| text.units().iter().next_back());
        let ends_in_break = last.is_some_and(|code| (9..=13).contains(&code));
        set_soft_space(target, !ends_in_break).map(|()| stream)
    }

    /// Ends the line of a print statement.
    fn print_newline(stream: Value) -> PyResult<()> {
        let target = destination(stream)?;
        write(target, intern!("\n")).and_then(|()| set_soft_space(target, false))
    }
}
