//! `compile`, `exec` and `eval`, and the built-ins that look at the caller's variables.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU8, Ordering};

use hotloop_compiler::source::{Decoded, decode};
use hotloop_compiler::{FUTURE_FLAGS, Mode, Options, Warnings};
use hotloop_vm::interpreter::{FrameRef, run_code};
use hotloop_vm::prelude::*;

use crate::import::{builtin, import_from};
use crate::support::sorted;
use crate::{ast, frame_locals, syntax_error};

/// The number of `-O` options.
pub static OPTIMIZATION_LEVEL: AtomicU8 = AtomicU8::new(0);

/// The bits of `compile`'s `flags`, besides those of future statements.
pub mod flags {
    pub const DONT_IMPLY_DEDENT: u32 = 0x200;
    pub const ONLY_AST: u32 = 0x400;
    pub const TYPE_COMMENTS: u32 = 0x1000;
    pub const ALLOW_TOP_LEVEL_AWAIT: u32 = 0x2000;
    pub const ALLOW_INCOMPLETE_INPUT: u32 = 0x4000;
    pub const OPTIMIZED_AST: u32 = 0x8000 | ONLY_AST;
    pub(super) const OBSOLETE: u32 = 0x10;
}

pub fn default_options(mode: Mode) -> Options {
    let limit = crate::import::sys_attribute(intern!("get_int_max_str_digits"))
        .and_then(|get| usize::from_value(get.call(&[])?));
    Options {
        mode,
        optimize: OPTIMIZATION_LEVEL.load(Ordering::Relaxed),
        digit_limit: limit.unwrap_or(0),
        ..Options::default()
    }
}

/// The text of a source file.
pub fn decode_source<'a>(bytes: &'a [u8], filename: Gc<Str>) -> PyResult<Cow<'a, str>> {
    let codec = match decode(bytes) {
        Ok(Decoded::Text(text)) => return Ok(text),
        Ok(Decoded::NeedsCodec(codec)) => codec,
        Err(mut complaint) => {
            complaint.message = complaint.message.replace(" on line ", &format!(" in file {filename} on line "));
            return Err(syntax_error(&complaint, filename, Some(&String::from_utf8_lossy(bytes))));
        }
    };
    match Value::from(bytes).call_method(intern!("decode"), &[codec.into()]) {
        Ok(text) => Ok(text.str()?.to_string().into()),
        Err(raised) if raised.is(&exceptions::LOOKUP_ERROR) || raised.is(&exceptions::VALUE_ERROR) => {
            let place = (filename, 0, -1, Value::NONE);
            Err(Raised::construct(&exceptions::SYNTAX_ERROR, &[raised.value().str()?.into(), place.into()]))
        }
        Err(raised) => Err(raised),
    }
}

/// The text of a string or a bytes-like object, or `None` for anything else.
fn source_text<'a>(source: Value, filename: Gc<Str>) -> PyResult<Option<Cow<'a, str>>> {
    if let Some(text) = source.downcast::<Str>() {
        return text
            .to_utf8()
            .map_or_else(|| source.call_method(intern!("encode"), &[]).map(|_| None), |text| Ok(Some(text)));
    }
    let Ok(view) = builtin("memoryview")?.call(&[source]) else { return Ok(None) };
    decode_source(Gc::<Bytes>::from_value(view.call_method(intern!("tobytes"), &[])?)?.as_slice(), filename).map(Some)
}

/// Runs a stage of the compiler, and passes on its warnings and its error.
fn reporting<T>(
    filename: Gc<Str>,
    source: Option<&str>,
    stage: impl FnOnce(&mut Warnings) -> hotloop_compiler::Result<T>,
) -> PyResult<T> {
    let mut warnings = Warnings::default();
    let result = stage(&mut warnings);
    for mut warning in warnings.0 {
        let arguments = [
            warning.message.as_str().into(),
            (&exceptions::SYNTAX_WARNING).into(),
            filename.into(),
            warning.at.line.into(),
        ];
        match import_from("warnings", "warn_explicit")?.call(&arguments) {
            Err(raised) if raised.is(&exceptions::SYNTAX_WARNING) => {
                warning.message = warning.message.replace(" Such sequences will not work in the future.", "");
                return Err(syntax_error(&warning, filename, source));
            }
            other => other?,
        };
    }
    result.map_err(|complaint| syntax_error(&complaint, filename, source))
}

pub fn compile_text(source: &str, filename: Gc<Str>, options: &Options) -> PyResult<Gc<Code>> {
    let tree = reporting(filename, Some(source), |warnings| hotloop_compiler::parse(source, options, warnings))?;
    // As in CPython, the later errors quote only source that is in a file.
    let quotable = Some(source).filter(|_| !filename.to_lossy().starts_with('<'));
    let unit = reporting(filename, quotable, |warnings| hotloop_compiler::compile_tree(tree, options, warnings))?;
    Ok(Code::new(unit, filename))
}

/// Runs the code of a module.
pub fn run_in(code: Gc<Code>, globals: Gc<Dict>) -> PyResult {
    run_code(code, Environment::new(globals), Tuple::empty(), globals.into())
}

fn caller() -> PyResult<FrameRef> {
    FrameRef::current().ok_or_else(|| error!(SYSTEM_ERROR, "no Python code is running"))
}

fn inherited_flags() -> u32 {
    FrameRef::current().map_or(0, |frame| frame.code.unit.flags & FUTURE_FLAGS)
}

/// The work of `exec` and `eval`, once their namespaces have been checked.
fn execute(
    source: Value,
    globals: Option<Gc<Dict>>,
    locals: Option<Value>,
    closure: Option<Value>,
    mode: Mode,
) -> PyResult {
    let name = if mode == Mode::Eval { "eval" } else { "exec" };
    let (globals, locals) = match (globals, locals) {
        (Some(globals), locals) => (globals, locals.unwrap_or(globals.into())),
        (None, Some(locals)) => (caller()?.function.environment.globals, locals),
        (None, None) => (caller()?.function.environment.globals, frame_locals::locals(caller()?)?),
    };
    if globals.get_str(intern!("__builtins__")).is_none() {
        // A hidden frame counts here, so that `importlib` does not pass on the built-ins of whoever imports.
        let innermost = hotloop_vm::thread::THREAD.top.get().and_then(hotloop_vm::interpreter::Link::force);
        globals.set_str(
            "__builtins__",
            innermost.map_or(Environment::default_builtins().into(), |frame| frame.function.environment.builtins),
        );
    }
    let code = match source.downcast::<Code>() {
        Some(code) => code,
        None if closure.is_some() => return Err(type_error!("closure can only be used when source is a code object")),
        None => {
            let filename = intern!("<string>");
            let text = source_text(source, filename)?
                .ok_or_else(|| type_error!("{name}() arg 1 must be a string, bytes or code object"))?;
            let text = if mode == Mode::Eval { text.trim_start_matches([' ', '\t']) } else { &text };
            compile_text(text, filename, &Options { future_flags: inherited_flags(), ..default_options(mode) })?
        }
    };
    let cells = closure
        .and_then(Value::exact::<Tuple>)
        .filter(|cells| cells.iter().all(|cell| cell.downcast::<ClosureCell>().is_some()));
    let closure = match (code.body().free_count(), cells) {
        (0, _) if closure.is_some() => return Err(type_error!("cannot use a closure with this code object")),
        (0, _) => Tuple::empty(),
        (count, Some(cells)) if cells.len() == count => cells,
        _ if mode == Mode::Eval => {
            return Err(type_error!("code object passed to eval() may not contain free variables"));
        }
        (count, _) => return Err(type_error!("code object requires a closure of exactly length {count}")),
    };
    run_code(code, Environment::new(globals), closure, locals)
}

fn is_mapping(value: Value) -> bool {
    value.class().special(Special::GetItem).is_some()
}

fn file_name(given: Value) -> PyResult<Gc<Str>> {
    given.downcast().map_or_else(|| Gc::from_value(import_from("os", "fsdecode")?.call(&[given])?), Ok)
}

/// `dir(object)`
pub(crate) fn directory(object: Value) -> PyResult<Gc<List>> {
    sorted(
        object
            .find_special(intern!("__dir__"))?
            .ok_or_else(|| type_error!("object does not provide __dir__"))?
            .call(&[])?,
    )
}

pub(crate) struct Evaluation;

#[natives]
impl Evaluation {
    /// Compile source into a code object that can be executed by exec() or eval().
    fn compile(
        #[named] source: Value,
        #[named] filename: Value,
        #[named] mode: Gc<Str>,
        #[named]
        #[default(0)]
        flags: i32,
        #[named]
        #[default(false)]
        dont_inherit: bool,
        #[named]
        #[default(-1)]
        optimize: i32,
        #[keyword]
        #[default(-1)]
        __feature_version: i32,
    ) -> PyResult {
        use self::flags::*;
        let (filename, flags) = (file_name(filename)?, flags as u32);
        if flags
            & !(FUTURE_FLAGS
                | DONT_IMPLY_DEDENT
                | OPTIMIZED_AST
                | TYPE_COMMENTS
                | ALLOW_TOP_LEVEL_AWAIT
                | ALLOW_INCOMPLETE_INPUT
                | OBSOLETE)
            != 0
        {
            return Err(value_error!("compile(): unrecognised flags"));
        }
        if !(-1..=2).contains(&optimize) {
            return Err(value_error!("compile(): invalid optimize value"));
        }
        if filename.to_lossy().contains('\0') || mode.to_lossy().contains('\0') {
            return Err(value_error!("embedded null character"));
        }
        let defaults = default_options(match &*mode.to_lossy() {
            "exec" => Mode::Exec,
            "eval" => Mode::Eval,
            "single" => Mode::Single,
            "func_type" if flags & ONLY_AST != 0 => {
                return Err(error!(NOT_IMPLEMENTED_ERROR, "hotloop does not parse type comments"));
            }
            _ => return Err(value_error!("compile() mode must be 'exec', 'eval' or 'single'")),
        });
        let options = Options {
            optimize: u8::try_from(optimize).unwrap_or(defaults.optimize),
            future_flags: flags & FUTURE_FLAGS | if dont_inherit { 0 } else { inherited_flags() },
            allow_top_level_await: flags & ALLOW_TOP_LEVEL_AWAIT != 0,
            allow_incomplete_input: flags & ALLOW_INCOMPLETE_INPUT != 0,
            dont_imply_dedent: flags & DONT_IMPLY_DEDENT != 0,
            ..defaults
        };
        if source.is_a(&ast::AST) {
            if flags & ONLY_AST != 0 {
                return Ok(source);
            }
            let tree = ast::to_tree(source, options.mode)?;
            let unit = reporting(filename, None, |warnings| {
                hotloop_compiler::ast::validate(&tree)
                    .and_then(|()| hotloop_compiler::compile_tree(tree, &options, warnings))
            });
            return Ok(Code::new(unit?, filename).into());
        }
        let text = source_text(source, filename)?
            .ok_or_else(|| type_error!("compile() arg 1 must be a string, bytes or AST object"))?;
        if flags & ONLY_AST == 0 {
            return compile_text(&text, filename, &options).map(Value::from);
        }
        ast::from_tree(reporting(filename, Some(&text), |warnings| hotloop_compiler::parse(&text, &options, warnings))?)
    }

    /// Evaluate the given source in the context of globals and locals.
    fn eval(
        source: Value,
        #[named]
        #[or_none]
        globals: Option<Value>,
        #[named]
        #[or_none]
        locals: Option<Value>,
    ) -> PyResult {
        if locals.is_some_and(|locals| !is_mapping(locals)) {
            return Err(type_error!("locals must be a mapping"));
        }
        let wrong = |globals| {
            type_error!(
                "globals must be a {}",
                if is_mapping(globals) { "real dict; try eval(expr, {}, mapping)" } else { "dict" }
            )
        };
        execute(
            source,
            globals.map(|globals| globals.downcast().ok_or_else(|| wrong(globals))).transpose()?,
            locals,
            None,
            Mode::Eval,
        )
    }

    /// Execute the given source in the context of globals and locals.
    fn exec(
        source: Value,
        #[named]
        #[or_none]
        globals: Option<Value>,
        #[named]
        #[or_none]
        locals: Option<Value>,
        #[keyword]
        #[or_none]
        closure: Option<Value>,
    ) -> PyResult<()> {
        let wrong = |globals: Value| type_error!("exec() globals must be a dict, not {}", globals.type_name());
        let globals = globals.map(|globals| globals.downcast().ok_or_else(|| wrong(globals))).transpose()?;
        if let Some(other) = locals.filter(|&locals| !is_mapping(locals)) {
            return Err(type_error!("locals must be a mapping or None, not {}", other.type_name()));
        }
        execute(source, globals, locals, closure, Mode::Exec).map(drop)
    }

    /// Return the dictionary containing the current scope's global variables.
    fn globals() -> PyResult<Gc<Dict>> {
        Ok(caller()?.function.environment.globals)
    }

    /// Return a dictionary containing the current scope's local variables.
    fn locals() -> PyResult {
        frame_locals::locals(caller()?)
    }

    /// Without arguments, equivalent to locals(). With an argument, equivalent to object.__dict__.
    fn vars(object: Option<Value>) -> PyResult {
        let Some(object) = object else { return Self::locals() };
        object
            .find_attr(intern!("__dict__"))?
            .ok_or_else(|| type_error!("vars() argument must have __dict__ attribute"))
    }

    /// Return the sorted names of an object's attributes, or of the variables in the current scope.
    fn dir(object: Option<Value>) -> PyResult<Gc<List>> {
        object.map_or_else(|| sorted(Self::locals()?.call_method(intern!("keys"), &[])?), directory)
    }
}
