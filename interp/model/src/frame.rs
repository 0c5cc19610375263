//! Frames and tracebacks.

use std::cell::Cell;

use hotloop_compiler::bytecode::flags;
use hotloop_vm::interpreter::FrameObject;
use hotloop_vm::prelude::*;

use crate::frame_locals::{self, FrameLocals};
use crate::support::{address, flag};

/// What few frames need.
#[derive(Object)]
pub struct FrameExtras {
    /// What was put in `f_locals` under a name that is no variable.
    pub locals: Gc<Dict>,
    /// `f_trace`, and which events it wants.
    pub trace: Field,
    pub trace_lines: Cell<bool>,
    pub trace_opcodes: Cell<bool>,
}

/// The extras of a frame, which are made on first use.
pub fn extras(frame: Gc<FrameObject>) -> Gc<FrameExtras> {
    frame.extra.get().downcast().unwrap_or_else(|| {
        let (trace_lines, trace_opcodes) = (Cell::new(true), Cell::new(false));
        let extras =
            Gc::new(FrameExtras { locals: Dict::new(), trace: Field::new(Value::NONE), trace_lines, trace_opcodes });
        frame.extra.set(extras.into());
        extras
    })
}

fn line(frame: Gc<FrameObject>) -> u32 {
    let (shown, frame) = (frame.shown_line.get(), frame.frame());
    shown.unwrap_or_else(|| if frame_locals::has_started(frame) { frame.line() } else { frame.code.unit.first_line })
}

pub(crate) struct FrameMethods;

#[natives]
impl FrameMethods {
    #[getter]
    fn f_back(this: Gc<FrameObject>) -> Option<Gc<FrameObject>> {
        // A generator has a caller only while it runs.
        this.back()
    }

    #[getter]
    fn f_code(this: Gc<FrameObject>) -> Gc<Code> {
        this.code()
    }

    #[getter]
    fn f_globals(this: Gc<FrameObject>) -> Gc<Dict> {
        this.function().environment.globals
    }

    #[getter]
    fn f_builtins(this: Gc<FrameObject>) -> Value {
        this.function().environment.builtins
    }

    #[getter]
    fn f_locals(this: Gc<FrameObject>) -> Value {
        frame_locals::sole_namespace(this.frame()).unwrap_or_else(|| Gc::new(FrameLocals { frame: this }).into())
    }

    #[getter]
    fn f_lineno(this: Gc<FrameObject>) -> u32 {
        line(this)
    }

    #[setter]
    fn set_f_lineno(_this: Value, value: Option<Value>) -> PyResult<()> {
        value.ok_or_else(|| error!(ATTRIBUTE_ERROR, "cannot delete attribute"))?;
        Err(match hotloop_vm::interpreter::tracing::is_in_observer() {
            true => value_error!("hotloop cannot jump to another line; see docs/compatibility.md"),
            false => value_error!("f_lineno can only be set in a trace function"),
        })
    }

    #[getter]
    fn f_lasti(this: Gc<FrameObject>) -> u32 {
        2 * this.frame().pc()
    }

    #[getter]
    fn f_generator(this: Gc<FrameObject>) -> Option<Gc<Generator>> {
        this.frame().generator().filter(|generator| generator.state.get() != GeneratorState::Finished)
    }

    #[getter]
    fn f_trace(this: Gc<FrameObject>) -> Value {
        extras(this).trace.get()
    }

    #[setter]
    fn set_f_trace(this: Gc<FrameObject>, value: Option<Value>) {
        extras(this).trace.set(value.into());
    }

    #[getter]
    fn f_trace_lines(this: Gc<FrameObject>) -> bool {
        extras(this).trace_lines.get()
    }

    #[setter]
    fn set_f_trace_lines(this: Gc<FrameObject>, value: Option<Value>) -> PyResult<()> {
        flag(value).map(|flag| extras(this).trace_lines.set(flag))
    }

    #[getter]
    fn f_trace_opcodes(this: Gc<FrameObject>) -> bool {
        extras(this).trace_opcodes.get()
    }

    #[setter]
    fn set_f_trace_opcodes(this: Gc<FrameObject>, value: Option<Value>) -> PyResult<()> {
        flag(value).map(|flag| extras(this).trace_opcodes.set(flag))
    }

    /// Clear all references to local variables held by the frame.
    fn clear(this: Gc<FrameObject>) -> PyResult<()> {
        let frame = this.frame();
        match frame.generator().map(|generator| (generator, generator.state.get())) {
            Some((_, GeneratorState::Suspended)) => {
                return Err(error!(RUNTIME_ERROR, "cannot clear a suspended frame"));
            }
            Some((generator, GeneratorState::Created | GeneratorState::Finished)) => {
                generator.value().call_special(Special::Del, &[]).transpose()?;
            }
            None if this.has_finished() => {}
            _ => return Err(error!(RUNTIME_ERROR, "cannot clear an executing frame")),
        }
        let first = usize::from(!frame.code.has_flag(flags::OPTIMIZED));
        this.frame().unbind(first..frame.code.body().locals.len());
        this.extra.set(Value::UNBOUND);
        Ok(())
    }

    fn __repr__(this: Gc<FrameObject>) -> PyResult<String> {
        let code = this.code();
        Ok(format!(
            "<frame at {}, file {}, line {}, code {}>",
            address(this),
            code.filename.value().repr()?,
            line(this),
            code.unit.name
        ))
    }
}

pub(crate) struct TracebackMethods;

#[natives]
impl TracebackMethods {
    fn __new__(
        _class: Value,
        #[named] tb_next: Value,
        #[named] tb_frame: Gc<FrameObject>,
        #[named] tb_lasti: i32,
        #[named] tb_lineno: i32,
    ) -> PyResult<Gc<Traceback>> {
        let wrong = || type_error!("expected traceback object or None, got '{}'", tb_next.type_name());
        let next = Field::new(tb_next.non_none().map(|next| next.downcast().ok_or_else(wrong)).transpose()?);
        let explicit_line = Some(tb_lineno.into()).filter(|_| tb_lineno != -1);
        Ok(Gc::new(Traceback { next, frame: tb_frame, pc: (tb_lasti >> 1) as u32, explicit_line }))
    }

    #[getter]
    fn tb_frame(this: Gc<Traceback>) -> Gc<FrameObject> {
        this.frame
    }

    #[getter]
    fn tb_lasti(this: Gc<Traceback>) -> i64 {
        (2 * i64::from(this.pc as i32)).max(-1)
    }

    #[getter]
    fn tb_lineno(this: Gc<Traceback>) -> i64 {
        this.explicit_line.unwrap_or_else(|| this.frame.code().line(this.pc).into())
    }

    #[getter]
    fn tb_next(this: Gc<Traceback>) -> Option<Gc<Traceback>> {
        this.next.get()
    }

    #[setter]
    fn set_tb_next(this: Gc<Traceback>, value: Option<Value>) -> PyResult<()> {
        let value = value.ok_or_else(|| type_error!("can't delete tb_next attribute"))?;
        let wrong = || type_error!("expected traceback object, got '{}'", value.type_name());
        let next = value.non_none().map(|next| next.downcast::<Traceback>().ok_or_else(wrong)).transpose()?;
        if std::iter::successors(next, |entry| entry.next.get()).any(|entry| entry == this) {
            return Err(value_error!("traceback loop detected"));
        }
        this.next.set(next);
        Ok(())
    }

    fn __dir__(_this: Value) -> Gc<List> {
        ["tb_frame", "tb_next", "tb_lasti", "tb_lineno"].into_iter().map(Value::from).collect()
    }
}
