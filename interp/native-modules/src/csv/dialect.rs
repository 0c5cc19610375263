//! The options of a CSV format.

use hotloop_vm::prelude::*;

use super::{dialects, registered};

pub(super) static DIALECT: BuiltinType = BuiltinType::new("_csv.Dialect")
    .doc("The conventions of one CSV format.")
    .subclassable()
    .natives(Dialect::NATIVES)
    .setup(|_| {
        DIALECT.extend(hotloop_model::getters!(Gc<Dialect>, |this| {
            delimiter: Str::from_char(this.delimiter),
            quotechar: this.quote.map(Str::from_char),
            escapechar: this.escape.map(Str::from_char),
            lineterminator: this.terminator,
            quoting: this.quoting as i32,
            doublequote: this.double_quote,
            skipinitialspace: this.skip_initial_space,
            strict: this.strict,
        }));
    });

#[derive(Clone, Copy, PartialEq, Eq, Trace)]
pub(super) enum Quoting {
    Minimal,
    All,
    NonNumeric,
    None,
    Strings,
    NotNull,
}

pub(super) const QUOTING_NAMES: [(&str, Quoting); 6] = [
    ("QUOTE_MINIMAL", Quoting::Minimal),
    ("QUOTE_ALL", Quoting::All),
    ("QUOTE_NONNUMERIC", Quoting::NonNumeric),
    ("QUOTE_NONE", Quoting::None),
    ("QUOTE_STRINGS", Quoting::Strings),
    ("QUOTE_NOTNULL", Quoting::NotNull),
];

pub(super) const SPACE: u32 = 0x20;

pub(super) fn is_line_break(code: u32) -> bool {
    code == 10 || code == 13
}

#[derive(Object)]
#[class(DIALECT)]
pub(super) struct Dialect {
    pub delimiter: u32,
    pub quote: Option<u32>,
    pub escape: Option<u32>,
    pub terminator: Gc<Str>,
    pub quoting: Quoting,
    pub double_quote: bool,
    pub skip_initial_space: bool,
    pub strict: bool,
}

fn character(name: &str, value: Value, or_none: &str) -> PyResult<u32> {
    let given = match value.downcast::<Str>() {
        Some(text) if text.len() == 1 => return Ok(text.units().at(0)),
        Some(text) => format!("a string of length {}", text.len()),
        None => value.type_name(),
    };
    Err(type_error!("\"{name}\" must be a unicode character{or_none}, not {given}"))
}

impl Dialect {
    /// Whether an unquoted empty field stands for `None`.
    pub fn has_nulls(&self) -> bool {
        matches!(self.quoting, Quoting::Strings | Quoting::NotNull)
    }

    fn check(&self) -> PyResult<()> {
        if self.quote.is_none() && self.quoting != Quoting::None {
            return Err(type_error!("quotechar must be set if quoting enabled"));
        }
        let specials = [("delimiter", Some(self.delimiter)), ("escapechar", self.escape), ("quotechar", self.quote)];
        for (index, (name, code)) in
            specials.into_iter().enumerate().filter_map(|(index, (name, code))| Some((index, (name, code?))))
        {
            if is_line_break(code) || code == SPACE && index > 0 && self.skip_initial_space {
                return Err(value_error!("bad {name} value"));
            }
            if self.terminator.units().iter().any(|other| other == code) {
                return Err(value_error!("bad {name} or lineterminator value"));
            }
            if let Some((earlier, _)) = specials[..index].iter().find(|(_, other)| *other == Some(code)) {
                return Err(value_error!("bad {earlier} or {name} value"));
            }
        }
        Ok(())
    }
}

#[natives]
impl Dialect {
    fn __new__(
        class: Gc<Type>,
        #[named] dialect: Option<Value>,
        #[named] delimiter: Option<Value>,
        #[named] doublequote: Option<Value>,
        #[named] escapechar: Option<Value>,
        #[named] lineterminator: Option<Value>,
        #[named] quotechar: Option<Value>,
        #[named] quoting: Option<Value>,
        #[named] skipinitialspace: Option<Value>,
        #[named] strict: Option<Value>,
    ) -> PyResult {
        let model = dialect
            .map(|model| if model.is_a(&types::STR) { registered(dialects().get(model)?) } else { Ok(model) })
            .transpose()?;
        let changes =
            [delimiter, doublequote, escapechar, lineterminator, quotechar, quoting, skipinitialspace, strict];
        if let Some(same) = model.filter(|model| model.is_a(&DIALECT) && changes.iter().all(Option::is_none)) {
            return Ok(same);
        }
        let option = |given: Option<Value>, name, default: Value| match (given, model) {
            (None, Some(model)) => PyResult::Ok(model.find_attr(Str::intern(name))?.unwrap_or(default)),
            _ => Ok(given.unwrap_or(default)),
        };
        let optional_character = |given, name, default| {
            option(given, name, default)?.non_none().map(|value| character(name, value, " or None")).transpose()
        };
        let delimiter = character("delimiter", option(delimiter, "delimiter", ",".into())?, "")?;
        let escape = optional_character(escapechar, "escapechar", Value::NONE)?;
        let terminator = option(lineterminator, "lineterminator", "\r\n".into())?;
        let terminator = terminator
            .downcast()
            .ok_or_else(|| type_error!("\"lineterminator\" must be a string, not {}", terminator.type_name()))?;
        let quote = optional_character(quotechar, "quotechar", "\"".into())?;
        let quoting =
            option(quoting, "quoting", (if quote.is_some() { Quoting::Minimal } else { Quoting::None } as i32).into())?;
        let quoting = quoting
            .as_small_int()
            .ok_or_else(|| type_error!("\"quoting\" must be an integer, not {}", quoting.type_name()))?;
        let dialect = Dialect {
            delimiter,
            quote,
            escape,
            terminator,
            quoting: QUOTING_NAMES.get(quoting as usize).ok_or_else(|| type_error!("bad \"quoting\" value"))?.1,
            double_quote: option(doublequote, "doublequote", Value::TRUE)?.is_true()?,
            skip_initial_space: option(skipinitialspace, "skipinitialspace", Value::FALSE)?.is_true()?,
            strict: option(strict, "strict", Value::FALSE)?.is_true()?,
        };
        dialect.check().map(|()| Gc::new_as(class, dialect).into())
    }

    fn __reduce_ex__(this: Value, _protocol: Value) -> PyResult<()> {
        Err(type_error!("cannot pickle '{}' instances", this.class().name()))
    }
}
