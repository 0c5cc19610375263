//! Reading CSV, with a state machine that takes a character, or the end of a line, at a time.

use std::cell::Cell;
use std::sync::atomic::Ordering;

use hotloop_builtins::iterators::advance;
use hotloop_text::{Unit, with_units};
use hotloop_vm::prelude::*;

use super::dialect::{Dialect, Quoting, SPACE, is_line_break};
use super::{ERROR, FIELD_LIMIT};

pub(super) static READER: BuiltinType = BuiltinType::new("_csv.reader").natives(Reader::NATIVES);

#[derive(Object)]
#[class(READER)]
pub(super) struct Reader {
    pub lines: Value,
    pub dialect: Gc<Dialect>,
    pub line_number: Cell<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BeforeRecord,
    BeforeField,
    InField,
    AfterEscape,
    /// The field goes on, although the line may end here.
    AfterEscapedBreak,
    InQuotes,
    AfterEscapeInQuotes,
    AfterQuote,
    AfterRecord,
}

struct Parser<'a> {
    dialect: &'a Dialect,
    state: State,
    field: TextBuf,
    was_quoted: bool,
    row: Gc<List>,
}

impl Parser<'_> {
    fn check_limit(&self) -> PyResult<()> {
        match FIELD_LIMIT.load(Ordering::Relaxed) {
            limit if self.field.len() as isize > limit.max(0) => {
                Err(ERROR.raise(format_args!("field larger than field limit ({limit})")))
            }
            _ => Ok(()),
        }
    }

    fn end_field(&mut self) -> PyResult<()> {
        self.check_limit()?;
        let text = Str::from_units(self.field.text());
        self.row.push(match self.dialect.quoting {
            _ if self.was_quoted => text.into(),
            _ if text.is_empty() && self.dialect.has_nulls() => Value::NONE,
            Quoting::NonNumeric | Quoting::Strings if !text.is_empty() => {
                hotloop_builtins::float::from_object(text.into())?.into()
            }
            _ => text.value(),
        });
        self.field.clear();
        self.was_quoted = false;
        Ok(())
    }

    /// `None` is the end of a line.
    #[inline(always)]
    fn step(&mut self, next: Option<u32>) -> PyResult<()> {
        use State::*;
        let dialect = self.dialect;
        let (is_break, is_escape) = (next.is_some_and(is_line_break), next.is_some() && next == dialect.escape);
        let is_quote = next.is_some() && next == dialect.quote && dialect.quoting != Quoting::None;
        let kept;
        (self.state, kept) = match self.state {
            BeforeRecord | AfterRecord if next.is_none() => (BeforeRecord, None),
            BeforeRecord | AfterRecord if is_break => (AfterRecord, None),
            AfterRecord => {
                return Err(ERROR.raise(
                    "new-line character seen in unquoted field - do you need to open the file with newline=''?",
                ));
            }
            AfterEscape => (if is_break { AfterEscapedBreak } else { InField }, next.or(Some(10))),
            AfterEscapeInQuotes => (InQuotes, next.or(Some(10))),
            InQuotes if is_escape => (AfterEscapeInQuotes, None),
            InQuotes if is_quote => (if dialect.double_quote { AfterQuote } else { InField }, None),
            InQuotes => (InQuotes, next),
            AfterEscapedBreak if next.is_none() => (AfterEscapedBreak, None),
            AfterQuote if is_quote => (InQuotes, next),
            BeforeRecord | BeforeField if is_quote => {
                self.was_quoted = true;
                (InQuotes, None)
            }
            BeforeRecord | BeforeField if next == Some(SPACE) && dialect.skip_initial_space => (BeforeField, None),
            _ if next.is_none() => self.end_field().map(|()| (BeforeRecord, None))?,
            _ if is_break => self.end_field().map(|()| (AfterRecord, None))?,
            _ if next == Some(dialect.delimiter) => self.end_field().map(|()| (BeforeField, None))?,
            AfterQuote if dialect.strict => {
                let [delimiter, quote] =
                    [Some(dialect.delimiter), dialect.quote].map(|code| Str::from_char(code.unwrap_or(0)));
                return Err(ERROR.raise(format_args!("'{delimiter}' expected after '{quote}'")));
            }
            AfterQuote => (InField, next),
            _ if is_escape => (AfterEscape, None),
            AfterEscapedBreak => (AfterEscapedBreak, next),
            _ => (InField, next),
        };
        self.field.extend(kept);
        Ok(())
    }
}

#[natives]
impl Reader {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let mut parser = Parser {
            dialect: &this.dialect,
            state: State::BeforeRecord,
            field: TextBuf::with_capacity(64),
            was_quoted: false,
            row: List::new(),
        };
        while let Some(line) = advance(this.lines)? {
            let advice = "the file should be opened in text mode";
            let unsuitable =
                || ERROR.raise(format_args!("iterator should return strings, not {} ({advice})", line.type_name()));
            let line = line.downcast::<Str>().ok_or_else(unsuitable)?;
            this.line_number.set(this.line_number.get() + 1);
            with_units!(line.units(), units => units.iter().try_for_each(|unit| parser.step(Some(unit.code()))))?;
            parser.step(None)?;
            if parser.state == State::BeforeRecord {
                return Ok(Some(parser.row.into()));
            }
            parser.check_limit().and_then(|()| poll())?;
        }
        match !parser.field.is_empty() || parser.state == State::InQuotes {
            true if this.dialect.strict => Err(ERROR.raise("unexpected end of data")),
            true => parser.end_field().map(|()| Some(parser.row.into())),
            false => Ok(None),
        }
    }

    #[getter]
    fn dialect(this: Gc<Self>) -> Gc<Dialect> {
        this.dialect
    }

    /// How many lines have been read.
    #[getter]
    fn line_num(this: Gc<Self>) -> usize {
        this.line_number.get()
    }
}
