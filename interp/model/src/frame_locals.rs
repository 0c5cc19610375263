//! A frame's variables by name: `locals()`, and the live view that `f_locals` gives.

use hotloop_compiler::bytecode::{LocalKind, Reg, flags};
use hotloop_vm::interpreter::{FrameObject, FrameRef};
use hotloop_vm::prelude::*;

use crate::frame::extras;
use crate::support::with_repr_guard;

static FRAME_LOCALS: BuiltinType =
    BuiltinType::new("FrameLocalsProxy").mapping().unhashable().natives(FrameLocals::NATIVES);

/// A generator's prologue, which makes its cells, runs only when it is first resumed.
pub(crate) fn has_started(frame: FrameRef) -> bool {
    frame.generator().is_none_or(|generator| generator.state.get() != GeneratorState::Created)
}

/// The cell of a variable that has one.
fn cell_of(frame: FrameRef, reg: Reg) -> Option<Gc<ClosureCell>> {
    let locals = &frame.code.body().locals;
    match (locals[reg.index()].kind, has_started(frame)) {
        (LocalKind::Cell | LocalKind::Free, true) => frame.get(reg).downcast(),
        (LocalKind::Free, false) => {
            let index = locals[..reg.index()].iter().filter(|local| local.kind == LocalKind::Free).count();
            frame.function.closure.items().get(index)?.downcast()
        }
        _ => None,
    }
}

pub(crate) fn variable(frame: FrameRef, reg: Reg) -> Option<Value> {
    cell_of(frame, reg).map_or(frame.get(reg), |cell| cell.value.get()).bound()
}

/// The variables that have names at this moment. A comprehension's come after those that they hide.
fn visible(frame: FrameRef) -> impl DoubleEndedIterator<Item = (Reg, Gc<Str>)> {
    let (locals, names) = (&frame.code.body().locals, &frame.code.loaded().local_names);
    let is_function = frame.code.has_flag(flags::OPTIMIZED);
    let all = (0..locals.len()).map(|index| (Reg(index as u16), &locals[index], names[index]));
    let own = all.clone().filter(move |(_, local, _)| is_function && !local.inlined && &*local.name != ".1");
    let inlined = all.filter(move |&(reg, local, _)| local.inlined && variable(frame, reg).is_some());
    own.chain(inlined).map(|(reg, _, name)| (reg, name))
}

/// The namespace of a module or class body, unless a comprehension is running in it.
pub(crate) fn sole_namespace(frame: FrameRef) -> Option<Value> {
    (!frame.code.has_flag(flags::OPTIMIZED) && visible(frame).next().is_none())
        .then(|| frame.get(Reg(0)))
        .and_then(Value::bound)
}

fn snapshot(frame: FrameRef, dict: Gc<Dict>) -> PyResult<Gc<Dict>> {
    for (reg, name) in visible(frame) {
        variable(frame, reg).map_or(Ok(()), |value| dict.set(name.into(), value))?;
    }
    if frame.has_object() {
        extras(frame.object()).locals.iter().try_for_each(|(name, value)| dict.set(name, value))?;
    }
    Ok(dict)
}

/// `locals()`
pub(crate) fn locals(frame: FrameRef) -> PyResult {
    if let Some(namespace) = sole_namespace(frame) {
        return Ok(namespace);
    }
    let dict = Dict::new();
    if !frame.code.has_flag(flags::OPTIMIZED) {
        frame.get(Reg(0)).for_each_mapping_item(|name, value| dict.set(name, value))?;
    }
    snapshot(frame, dict).map(Value::from)
}

#[derive(Object)]
#[class(FRAME_LOCALS)]
pub(crate) struct FrameLocals {
    pub frame: Gc<FrameObject>,
}

impl FrameLocals {
    fn contents(&self) -> PyResult<Gc<Dict>> {
        snapshot(self.frame.frame(), Dict::new())
    }

    fn register(&self, key: Value) -> PyResult<Option<Reg>> {
        let registers = Dict::new();
        visible(self.frame.frame()).try_for_each(|(reg, name)| registers.set(name.into(), reg.0.into()))?;
        Ok(registers.get(key)?.and_then(Value::as_small_int).map(|index| Reg(index as u16)))
    }

    fn store(&self, key: Value, value: Value) -> PyResult<()> {
        let Some(reg) = self.register(key)? else { return extras(self.frame).locals.set(key, value) };
        let frame = self.frame.frame();
        match cell_of(frame, reg) {
            Some(cell) => cell.value.set(value),
            None => frame.store(reg, value),
        }
        Ok(())
    }

    fn remove(&self, key: Value) -> PyResult<Option<Value>> {
        if self.register(key)?.is_some() {
            return Err(value_error!("cannot remove local variables from FrameLocalsProxy"));
        }
        extras(self.frame).locals.remove(key)
    }
}

/// The contents of a dict or of another view.
fn as_dict(other: Value) -> PyResult<Option<Gc<Dict>>> {
    other.downcast::<FrameLocals>().map_or(Ok(other.downcast()), |view| view.contents().map(Some))
}

#[natives]
impl FrameLocals {
    fn __new__(_class: Value, frame: Gc<FrameObject>) -> Gc<FrameLocals> {
        Gc::new(FrameLocals { frame })
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        this.contents()?
            .get(key)?
            .map_or_else(|| Err(error!(KEY_ERROR, "local variable '{}' is not defined", key.repr()?)), Ok)
    }

    fn __setitem__(this: Gc<Self>, key: Value, value: Value) -> PyResult<()> {
        this.store(key, value)
    }

    fn __delitem__(this: Gc<Self>, key: Value) -> PyResult<()> {
        this.remove(key)?.map(drop).ok_or_else(|| error::key_error(key))
    }

    fn __contains__(this: Gc<Self>, key: Value) -> PyResult<bool> {
        this.contents()?.contains(key)
    }

    fn __len__(this: Gc<Self>) -> PyResult<usize> {
        Ok(this.contents()?.len())
    }

    fn __iter__(this: Gc<Self>) -> PyResult {
        Self::keys(this)?.value().iter()
    }

    fn __reversed__(this: Gc<Self>) -> PyResult<Gc<List>> {
        Self::keys(this).inspect(|keys| keys.reverse())
    }

    fn keys(this: Gc<Self>) -> PyResult<Gc<List>> {
        Ok(this.contents()?.iter().map(|(name, _)| name).collect())
    }

    fn values(this: Gc<Self>) -> PyResult<Gc<List>> {
        Ok(this.contents()?.iter().map(|(_, value)| value).collect())
    }

    fn items(this: Gc<Self>) -> PyResult<Gc<List>> {
        Ok(this.contents()?.iter().map(Value::from).collect())
    }

    fn copy(this: Gc<Self>) -> PyResult<Gc<Dict>> {
        this.contents()
    }

    fn get(this: Gc<Self>, key: Value, #[default(Value::NONE)] default: Value) -> PyResult {
        Ok(this.contents()?.get(key)?.unwrap_or(default))
    }

    fn setdefault(this: Gc<Self>, key: Value, #[default(Value::NONE)] default: Value) -> PyResult {
        this.contents()?.get(key)?.map_or_else(|| this.store(key, default).map(|()| default), Ok)
    }

    fn pop(this: Gc<Self>, key: Value, default: Option<Value>) -> PyResult {
        this.remove(key)?.or(default).ok_or_else(|| error::key_error(key))
    }

    fn update(this: Gc<Self>, other: Value) -> PyResult<()> {
        let other =
            as_dict(other)?.ok_or_else(|| type_error!("update() argument must be dict or another FrameLocalsProxy"))?;
        other.iter().try_for_each(|(key, value)| this.store(key, value))
    }

    fn __ior__(this: Gc<Self>, other: Value) -> PyResult {
        as_dict(other)?
            .map_or(Ok(Value::NOT_IMPLEMENTED), |other| Self::update(this, other.into()).map(|()| this.into()))
    }

    fn __or__(this: Gc<Self>, other: Value) -> PyResult {
        as_dict(other)?
            .map_or(Ok(Value::NOT_IMPLEMENTED), |other| this.contents()?.value().binary(BinaryOp::Or, other.into()))
    }

    fn __ror__(this: Gc<Self>, other: Value) -> PyResult {
        as_dict(other)?
            .map_or(Ok(Value::NOT_IMPLEMENTED), |other| other.value().binary(BinaryOp::Or, this.contents()?.into()))
    }

    fn __eq__(this: Gc<Self>, other: Value) -> PyResult {
        match other.downcast::<FrameLocals>() {
            Some(view) => Ok((view.frame == this.frame).into()),
            None if other.downcast::<Dict>().is_some() => this.contents()?.value().compare(CompareOp::Eq, other),
            None => Ok(Value::NOT_IMPLEMENTED),
        }
    }

    fn __repr__(this: Gc<Self>) -> PyResult<Gc<Str>> {
        Ok(with_repr_guard(this.into(), || this.contents()?.value().repr())?.unwrap_or(intern!("{...}")))
    }
}
