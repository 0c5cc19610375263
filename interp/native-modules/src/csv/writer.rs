//! Writing CSV.

use hotloop_vm::prelude::*;

use super::ERROR;
use super::dialect::{Dialect, Quoting, SPACE, is_line_break};

pub(super) static WRITER: BuiltinType = BuiltinType::new("_csv.writer").natives(Writer::NATIVES);

#[derive(Object)]
#[class(WRITER)]
pub(super) struct Writer {
    pub write: Value,
    pub dialect: Gc<Dialect>,
}

impl Dialect {
    /// Checks that an empty field, which would be lost where it stands, can be quoted.
    fn check_quotable(&self, field: Value, complaint: &str) -> PyResult<()> {
        if self.quoting == Quoting::None || field.is_none() && self.has_nulls() {
            Err(ERROR.raise(complaint))
        } else {
            Ok(())
        }
    }

    /// Appends `text` with its special characters escaped or doubled. Says whether it needs quotes too.
    fn push_escaped(&self, out: &mut TextBuf, text: Text<'_>) -> PyResult<bool> {
        let mut needs_quotes = false;
        for code in text.iter() {
            let (is_quote, is_escape) = (Some(code) == self.quote, Some(code) == self.escape);
            let separates = code == self.delimiter
                || is_line_break(code)
                || self.terminator.units().iter().any(|other| other == code);
            if is_escape || is_quote && !self.double_quote || (is_quote || separates) && self.quoting == Quoting::None {
                out.push(self.escape.ok_or_else(|| ERROR.raise("need to escape, but no escapechar set"))?);
            } else if is_quote || separates {
                out.extend(is_quote.then_some(code));
                needs_quotes = true;
            }
            out.push(code);
        }
        Ok(needs_quotes)
    }

    fn push_field(&self, out: &mut TextBuf, scratch: &mut TextBuf, field: Value) -> PyResult<()> {
        let mut quoted = match self.quoting {
            Quoting::All => true,
            Quoting::NonNumeric => !hotloop_builtins::float::is_real(field) && !field.is_a(&types::COMPLEX),
            Quoting::Strings => field.is_a(&types::STR),
            Quoting::NotNull => !field.is_none(),
            Quoting::Minimal | Quoting::None => false,
        };
        let text = field.downcast().map_or_else(|| field.non_none().map_or(Ok(Str::empty()), Value::str), Ok)?;
        if text.is_empty() && self.delimiter == SPACE && self.skip_initial_space {
            self.check_quotable(
                field,
                "empty field must be quoted if delimiter is a space and skipinitialspace is true",
            )?;
            quoted = true;
        }
        scratch.clear();
        quoted |= self.push_escaped(scratch, text.units())?;
        out.extend(self.quote.filter(|_| quoted));
        out.push_text(scratch.text());
        out.extend(self.quote.filter(|_| quoted));
        Ok(())
    }
}

#[natives]
impl Writer {
    /// Writes one row, with each field converted to a string.
    fn writerow(this: Gc<Self>, row: Value) -> PyResult {
        if !row.is_iterable() {
            return Err(ERROR.raise(format_args!("iterable expected, not {}", row.type_name())));
        }
        let (dialect, mut out, mut scratch, mut last) =
            (this.dialect, TextBuf::with_capacity(128), TextBuf::new(), None);
        for field in row.iterate()? {
            out.extend(last.replace(field?).map(|_| dialect.delimiter));
            dialect.push_field(&mut out, &mut scratch, field?)?;
        }
        if let Some(only) = last.filter(|_| out.is_empty()) {
            dialect.check_quotable(only, "single empty field record must be quoted")?;
            out.extend([dialect.quote; 2].into_iter().flatten());
        }
        out.push_text(dialect.terminator.units());
        this.write.call(&[out.into()])
    }

    /// Writes each row of an iterable.
    fn writerows(this: Gc<Self>, rows: Value) -> PyResult<()> {
        rows.iterate()?.try_for_each(|row| Self::writerow(this, row?).map(drop))
    }

    #[getter]
    fn dialect(this: Gc<Self>) -> Gc<Dialect> {
        this.dialect
    }
}
