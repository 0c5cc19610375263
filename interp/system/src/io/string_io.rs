//! `StringIO`

use std::cell::{Cell, RefCell};

use hotloop_vm::prelude::*;

use super::Limit;
use super::base::{TEXT_BASE, stream_type};
use super::bytes_io::{restore_attributes, restored_position};
use super::decoder::{Decoder, Newline};

pub(super) static STRING_IO: BuiltinType = stream_type("_io.StringIO", &TEXT_BASE).natives(StringIo::NATIVES);

#[derive(Default, Object)]
#[class(STRING_IO)]
struct StringIo {
    content: RefCell<Vec<u32>>,
    position: Cell<usize>,
    /// `None` until `__init__` has run.
    decoder: Field<Option<Gc<Decoder>>>,
    is_closed: Cell<bool>,
}

impl StringIo {
    fn decoder(&self) -> PyResult<Gc<Decoder>> {
        let decoder = self.decoder.get().ok_or_else(|| value_error!("I/O operation on uninitialized object"))?;
        if self.is_closed.get() { Err(value_error!("I/O operation on closed file")) } else { Ok(decoder) }
    }

    fn newline(&self) -> PyResult<Newline> {
        Ok(self.decoder()?.newline.get().unwrap_or_default())
    }

    /// Moves past as many of the coming characters as `length` says.
    fn take(&self, size: Limit, length: impl FnOnce(Newline, &[u32]) -> usize) -> PyResult<Gc<Str>> {
        let (newline, content) = (self.newline()?, self.content.borrow());
        let rest = content.get(self.position.get()..).unwrap_or_default();
        let taken = &rest[..length(newline, &rest[..size.0.min(rest.len())])];
        self.position.update(|position| position + taken.len());
        Ok(Str::from_units(taken))
    }

    fn put(&self, text: Gc<Str>) -> PyResult<()> {
        let (start, end) = (self.position.get(), self.position.get() + text.len());
        if end > self.content.borrow().capacity() {
            hotloop_vm::gc::ensure_room(end, size_of::<u32>())?;
            hotloop_vm::gc::note_external(end * size_of::<u32>());
        }
        let mut content = self.content.borrow_mut();
        if end > content.len() {
            super::make_room(&mut content, end)?;
            content.resize(end, 0);
        }
        content[start..end].iter_mut().zip(text.units().iter()).for_each(|(slot, unit)| *slot = unit);
        self.position.set(end);
        Ok(())
    }
}

#[natives]
impl StringIo {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<StringIo> {
        Gc::new_as(class, StringIo::default())
    }

    fn __init__(
        this: Gc<Self>,
        #[named]
        #[or_none]
        initial_value: Option<Value>,
        #[named]
        #[default(intern!("\n").into())]
        newline: Value,
    ) -> PyResult<()> {
        let text = |value: Value, name| {
            value.downcast::<Str>().ok_or_else(|| type_error!("{name} must be str or None, not {}", value.type_name()))
        };
        let decoder = Gc::new(Decoder::default());
        decoder
            .newline
            .set(Some(Newline::new(newline.non_none().map(|newline| text(newline, "newline")).transpose()?)?));
        let initial = initial_value.map_or(Ok(Str::empty()), |value| text(value, "initial_value"))?;
        this.decoder.set(Some(decoder));
        this.is_closed.set(false);
        this.content.take();
        this.position.set(0);
        Self::write(this, initial.into()).map(|_| this.position.set(0))
    }

    /// Retrieve the entire contents of the object.
    fn getvalue(this: Gc<Self>) -> PyResult<Gc<Str>> {
        this.decoder().map(|_| Str::from_units(&this.content.borrow()[..]))
    }

    fn read(this: Gc<Self>, #[default(Limit::NONE)] size: Limit) -> PyResult<Gc<Str>> {
        this.take(size, |_, rest| rest.len())
    }

    fn readline(this: Gc<Self>, #[default(Limit::NONE)] size: Limit) -> PyResult<Gc<Str>> {
        this.take(size, |newline, rest| newline.line_length(rest.into()).unwrap_or(rest.len()))
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        super::text::next_line(this.into(), this.is_exact().then(|| Self::readline(this, Limit::NONE)))
    }

    fn write(this: Gc<Self>, s: Value) -> PyResult<usize> {
        let text =
            s.downcast::<Str>().ok_or_else(|| type_error!("string argument expected, got '{}'", s.type_name()))?;
        let decoder = this.decoder()?;
        if !text.is_empty() {
            this.put(this.newline()?.for_writing(decoder.feed(s, true)?)?)?;
        }
        Ok(text.len())
    }

    fn seek(this: Gc<Self>, pos: isize, #[default(0)] whence: i32) -> PyResult<usize> {
        this.decoder()?;
        this.position.set(match (whence, pos) {
            (0, ..0) => return Err(value_error!("Negative seek position {pos}")),
            (0, _) => pos as usize,
            (1, 0) => this.position.get(),
            (2, 0) => this.content.borrow().len(),
            (1 | 2, _) => return Err(error!(OS_ERROR, "Can't do nonzero cur-relative seeks")),
            _ => return Err(value_error!("Invalid whence ({whence}, should be 0, 1 or 2)")),
        });
        Ok(this.position.get())
    }

    fn tell(this: Gc<Self>) -> PyResult<usize> {
        this.decoder().map(|_| this.position.get())
    }

    fn truncate(this: Gc<Self>, #[or_none] pos: Option<isize>) -> PyResult<usize> {
        let size = pos.unwrap_or(Self::tell(this)? as isize);
        let size = usize::try_from(size).map_err(|_| value_error!("Negative size value {size}"))?;
        this.content.borrow_mut().truncate(size);
        Ok(size)
    }

    fn close(this: Gc<Self>) {
        this.is_closed.set(true);
        this.content.take();
    }

    #[getter]
    fn closed(this: Gc<Self>) -> PyResult<bool> {
        if this.is_closed.get() { Ok(true) } else { this.decoder().map(|_| false) }
    }

    #[getter]
    fn line_buffering(this: Gc<Self>) -> PyResult<bool> {
        this.decoder().map(|_| false)
    }

    #[getter]
    fn newlines(this: Gc<Self>) -> PyResult {
        Decoder::newlines(this.decoder()?)
    }

    fn readable(this: Gc<Self>) -> PyResult<bool> {
        this.decoder().map(|_| true)
    }

    fn writable(this: Gc<Self>) -> PyResult<bool> {
        Self::readable(this)
    }

    fn seekable(this: Gc<Self>) -> PyResult<bool> {
        Self::readable(this)
    }

    fn __getstate__(this: Gc<Self>) -> PyResult {
        let newline = match this.newline()? {
            Newline::Translated => None,
            Newline::Kept => Some(""),
            Newline::Only(ending) => Some(ending),
        };
        Ok((Self::getvalue(this)?, newline, this.position.get(), this.value().own_dict().map(|own| own.copy())).into())
    }

    fn __setstate__(this: Gc<Self>, state: Value) -> PyResult<()> {
        if this.is_closed.get() {
            this.decoder()?;
        }
        let Some(&[content, newline, position, attributes, ..]) = state.downcast::<Tuple>().map(Gc::<Tuple>::items)
        else {
            return Err(type_error!(
                "{}.__setstate__ argument should be 4-tuple, got {}",
                this.value().type_name(),
                state.type_name()
            ));
        };
        // The content has had its line ends translated once already.
        Self::__init__(this, None, newline)?;
        content.non_none().map_or(Ok(()), |content| this.put(Gc::from_value(content)?))?;
        this.position.set(restored_position(position)?);
        restore_attributes(this.into(), attributes)
    }
}
