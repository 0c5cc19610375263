//! Code objects, described in CPython's terms.
//!
//! An instruction counts as two bytes wherever an offset shows, as in `tb_lasti`. `co_code` is hotloop's stored
//! form, so it means something to `code()` and `replace` here, and nothing to `dis`.

use std::sync::Arc;

use hotloop_compiler::bytecode::{Body, CodeUnit, Constant, LocalKind, Position};
use hotloop_vm::native::NativeDef;
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;

use crate::getters;
use crate::support::{address, or_not_implemented, strings};

/// The constant that a value is, if bytecode can hold it.
pub fn to_constant(value: Value) -> PyResult<Option<Constant>> {
    hotloop_vm::thread::check_stack(" during compilation")?;
    let all = |items: Gc<Tuple>| items.iter().map(to_constant).collect::<PyResult<Option<Box<[_]>>>>();
    Ok(match value {
        Value::NONE => Some(Constant::None),
        Value::ELLIPSIS => Some(Constant::Ellipsis),
        Value::TRUE | Value::FALSE => Some(Constant::Bool(value == Value::TRUE)),
        _ if value.class() == types::INT.get() => value.as_int().map(|int| int.to_bigint().into()),
        _ if value.class() == types::FROZENSET.get() => all(value.to_tuple()?)?.map(Constant::FrozenSet),
        _ if let Some(float) = value.as_exact_float() => Some(Constant::Float(float)),
        _ if let Some(complex) = value.exact::<Complex>() => Some(Constant::Complex(complex.real, complex.imag)),
        _ if let Some(text) = value.exact::<Str>() => Some(
            text.to_utf8()
                .map_or_else(|| Constant::WideStr(text.units().iter().collect()), |text| Constant::Str(text.into())),
        ),
        _ if let Some(bytes) = value.exact::<Bytes>() => Some(Constant::Bytes(bytes.as_slice().into())),
        _ if let Some(tuple) = value.exact::<Tuple>() => all(tuple)?.map(Constant::Tuple),
        _ => value.downcast::<Code>().map(|code| Constant::Code(Arc::clone(&code.unit))),
    })
}

/// The registers behind `co_varnames`, `co_cellvars` or `co_freevars`, with one for each name.
fn registers_named(unit: &CodeUnit, kind: LocalKind) -> Vec<usize> {
    let locals = &unit.body().locals;
    let belongs =
        |index: usize| locals[index].kind == kind || (kind == LocalKind::Plain && index < unit.parameter_count());
    let is_repeat = |index: usize| {
        locals[index].inlined
            && (0..index).any(|earlier| belongs(earlier) && locals[earlier].name == locals[index].name)
    };
    (0..locals.len()).filter(|&index| belongs(index) && !is_repeat(index)).collect()
}

fn names_of(code: Gc<Code>, kind: LocalKind) -> Gc<Tuple> {
    strings(registers_named(&code.unit, kind).into_iter().map(|index| &*code.body().locals[index].name))
}

fn stored_form(unit: &CodeUnit) -> Vec<u8> {
    let mut bare = unit.clone();
    (bare.name, bare.qualified_name, bare.first_line) = Default::default();
    bare.set_positions([].into());
    bare.to_bytes()
}

/// Four words for each instruction, with lines counted from the first.
fn line_table(unit: &CodeUnit) -> Vec<u8> {
    let words = |at: &Position| {
        [at.line.wrapping_sub(unit.first_line), at.end_line.wrapping_sub(unit.first_line), at.column, at.end_column]
    };
    unit.positions().iter().flat_map(words).flat_map(u32::to_le_bytes).collect()
}

fn set_line_table(unit: &mut CodeUnit, table: &[u8]) {
    let first = unit.first_line;
    let position = |entry: &[[u8; 4]; 4]| {
        let [line, end_line, column, end_column] = entry.map(u32::from_le_bytes);
        Position { line: line.wrapping_add(first), end_line: end_line.wrapping_add(first), column, end_column }
    };
    unit.set_positions(table.as_chunks().0.as_chunks().0.iter().map(position).collect());
}

fn texts(value: Value) -> PyResult<Vec<Box<str>>> {
    Gc::<Tuple>::from_value(value)?.iter().map(|name| Ok(Gc::<Str>::from_value(name)?.to_lossy().into())).collect()
}

fn rename(unit: &CodeUnit, body: &mut Body, kind: LocalKind, names: Value) -> PyResult<()> {
    let (registers, names) = (registers_named(unit, kind), texts(names)?);
    if registers.len() != names.len() {
        return Err(value_error!("code: the number of variables cannot be changed"));
    }
    registers.into_iter().zip(names).for_each(|(index, name)| body.locals[index].name = name);
    Ok(())
}

/// A copy of `unit` with the attributes in `changes`, checked as code from outside is.
fn rebuild(
    unit: &CodeUnit,
    mut filename: Gc<Str>,
    changes: impl Iterator<Item = (Gc<Str>, Value)>,
) -> PyResult<Gc<Code>> {
    let (mut new, mut body, mut lines) = (unit.clone(), unit.body().clone(), line_table(unit));
    for (name, value) in changes {
        let number =
            || u32::try_from(i32::from_value(value)?).map_err(|_| value_error!("{name} must be a positive integer"));
        let count = || u16::try_from(number()?).map_err(|_| error!(OVERFLOW_ERROR, "{name} is too large"));
        let text = || Gc::<Str>::from_value(value);
        match &*name.to_lossy() {
            "co_argcount" => new.positional_count = count()?,
            "co_posonlyargcount" => new.positional_only_count = count()?,
            "co_kwonlyargcount" => new.keyword_only_count = count()?,
            "co_flags" => new.flags = number()?,
            "co_firstlineno" => new.first_line = number()?,
            "co_name" => new.name = text()?.to_lossy().into(),
            "co_qualname" => new.qualified_name = text()?.to_lossy().into(),
            "co_filename" => filename = text()?,
            "co_names" => body.names = texts(value)?.into(),
            "co_varnames" => rename(unit, &mut body, LocalKind::Plain, value)?,
            "co_cellvars" => rename(unit, &mut body, LocalKind::Cell, value)?,
            "co_freevars" => rename(unit, &mut body, LocalKind::Free, value)?,
            "co_linetable" => lines = Gc::<Bytes>::from_value(value)?.as_slice().to_vec(),
            "co_consts" => match to_constant(Gc::<Tuple>::from_value(value)?.into())? {
                Some(Constant::Tuple(constants)) => body.constants = constants,
                _ => return Err(type_error!("code: co_consts can hold only the types that literals have, and code")),
            },
            // These follow from the bytecode.
            "co_nlocals" | "co_stacksize" => drop(number()?),
            "co_code" | "co_exceptiontable" => drop(Gc::<Bytes>::from_value(value)?),
            _ => return Err(type_error!("replace() got an unexpected keyword argument '{name}'")),
        }
    }
    new.set_body(body);
    set_line_table(&mut new, &lines);
    new.verify_alone().map_err(|why| value_error!("code: {why}"))?;
    Ok(Code::new(Arc::new(new), filename))
}

fn decode(bytecode: Value) -> PyResult<CodeUnit> {
    CodeUnit::from_bytes(Gc::<Bytes>::from_value(bytecode)?.as_slice())
        .map_err(|why| value_error!("code: co_code is not hotloop's bytecode: {why}"))
}

pub(crate) const ATTRIBUTES: &[NativeDef] = getters!(Gc<Code>, |this| {
    co_name: Str::intern(&this.unit.name),
    co_qualname: &*this.unit.qualified_name,
    co_filename: this.filename,
    co_firstlineno: this.unit.first_line,
    co_flags: this.unit.flags,
    co_argcount: this.unit.positional_count,
    co_posonlyargcount: this.unit.positional_only_count,
    co_kwonlyargcount: this.unit.keyword_only_count,
    co_nlocals: registers_named(&this.unit, LocalKind::Plain).len(),
    co_stacksize: usize::from(this.unit.register_count) - this.body().locals.len(),
    co_varnames: names_of(this, LocalKind::Plain),
    co_cellvars: names_of(this, LocalKind::Cell),
    co_freevars: names_of(this, LocalKind::Free),
    co_names: strings(this.body().names.iter().map(|name| &**name)),
    co_consts: this.loaded().constants,
    co_code: stored_form(&this.unit),
    co_linetable: line_table(&this.unit),
    co_exceptiontable: Bytes::new(&[]),
});

pub(crate) struct CodeMethods;

#[natives]
impl CodeMethods {
    fn __new__(_class: Value, args: &[Value]) -> PyResult<Gc<Code>> {
        const ORDER: &str = "argcount posonlyargcount kwonlyargcount nlocals stacksize flags code consts names varnames \
                             filename name qualname firstlineno linetable exceptiontable freevars cellvars";
        if !(16..=18).contains(&args.len()) {
            return Err(type_error!("code expected 16 to 18 arguments, got {}", args.len()));
        }
        let names = ORDER.split(' ').map(|name| Str::new(&format!("co_{name}")));
        rebuild(&decode(args[6])?, Str::empty(), names.zip(args.iter().copied()))
    }

    /// Return a copy of the code object with new values for the specified fields.
    fn replace(this: Gc<Code>, changes: Keywords) -> PyResult<Gc<Code>> {
        let Some((_, bytecode)) = changes.iter().find(|(name, _)| name.equals_str("co_code")) else {
            return rebuild(&this.unit, this.filename, changes.iter());
        };
        let (mut unit, other) = (CodeUnit::clone(&this.unit), decode(bytecode)?);
        unit.register_count = other.register_count;
        unit.set_body(other.body().clone());
        rebuild(&unit, this.filename, changes.iter())
    }

    fn __replace__(this: Gc<Code>, changes: Keywords) -> PyResult<Gc<Code>> {
        Self::replace(this, changes)
    }

    fn co_positions(this: Gc<Code>) -> PyResult {
        let positions = this
            .unit
            .positions()
            .iter()
            .map(|at| Value::from((at.line as i32, at.end_line as i32, at.column as i32, at.end_column as i32)));
        positions.collect::<Gc<List>>().value().iter()
    }

    fn co_lines(this: Gc<Code>) -> PyResult {
        let mut end = 0;
        let runs = this.unit.positions().chunk_by(|one, next| one.line == next.line).map(|run| {
            end += 2 * run.len();
            Value::from((end - 2 * run.len(), end, run[0].line))
        });
        // A function's first line has no instructions, but debuggers set breakpoints on it and expect it to be listed.
        let first = this.unit.first_line;
        let heading = (this.has_flag(hotloop_compiler::bytecode::flags::OPTIMIZED) && this.line(0) != first)
            .then(|| Value::from((0, 0, first)));
        heading.into_iter().chain(runs).collect::<Gc<List>>().value().iter()
    }

    fn __eq__(this: Gc<Code>, value: Value) -> Value {
        or_not_implemented(
            value.downcast::<Code>().map(|other| this == other || this.unit.to_bytes() == other.unit.to_bytes()),
        )
    }

    fn __hash__(this: Gc<Code>) -> i64 {
        hash::finish(hash::of_bytes(this.unit.name.as_bytes()) ^ i64::from(this.unit.first_line))
    }

    fn __repr__(this: Gc<Code>) -> String {
        format!(
            "<code object {} at {}, file \"{}\", line {}>",
            this.unit.name,
            address(this),
            this.filename,
            this.unit.first_line
        )
    }
}
