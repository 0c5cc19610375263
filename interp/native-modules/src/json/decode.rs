//! Parsing JSON.

use hotloop_model::import::import_from;
use hotloop_text::search::same_bytes;
use hotloop_text::{Text, Unit, chars, parse, with_units};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::check_stack;

use super::keys::{Keys, Template};
use super::string_argument;

pub(super) static SCANNER: BuiltinType = BuiltinType::new("_json.Scanner").natives(Scanner::NATIVES);

#[derive(Object)]
#[class(SCANNER)]
struct Scanner {
    strict: bool,
    object_hook: Option<Value>,
    object_pairs_hook: Option<Value>,
    parse_float: Value,
    parse_int: Value,
    parse_constant: Value,
    keys: Keys,
}

/// A position in a document.
struct Cursor<'a, U> {
    document: Gc<Str>,
    units: &'a [U],
    at: usize,
}

impl<'a, U: Unit> Cursor<'a, U> {
    /// The next character, or NUL at the end; all that is not Latin-1 looks alike.
    #[inline(always)]
    fn peek(&self) -> u8 {
        self.units.get(self.at).map_or(0, |unit| unit.code().min(0xff) as u8)
    }

    #[inline(always)]
    fn skip(&mut self, wanted: impl Fn(u8) -> bool) -> usize {
        let start = self.at;
        while wanted(self.peek()) {
            self.at += 1;
        }
        self.at - start
    }

    #[inline(always)]
    fn peek_past_space(&mut self) -> u8 {
        self.skip(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.peek()
    }

    #[inline(always)]
    fn take(&mut self, word: &[u8]) -> bool {
        let found = U::text(&self.units[self.at.min(self.units.len())..]).starts_with(word.into());
        self.at += if found { word.len() } else { 0 };
        found
    }

    /// Moves past `text` and a closing quote, if they come next.
    #[inline(always)]
    fn take_string(&mut self, text: Gc<Str>) -> bool {
        let end = self.at + text.len();
        let found = self.units.get(end).is_some_and(|unit| unit.code() == u32::from(b'"'))
            && match (U::text(&self.units[self.at..end]), text.units()) {
                (Text::Latin1(ours), Text::Latin1(theirs)) => same_bytes(ours, theirs),
                (ours, theirs) => ours.iter().eq(theirs.iter()),
            };
        if found {
            self.at = end + 1;
        }
        found
    }

    #[cold]
    fn error(&self, message: &str, position: usize) -> Raised {
        let raise = |class| Raised::construct(class, &[message.into(), self.document.into(), position.into()]);
        import_from("json.decoder", "JSONDecodeError").map_or_else(|failure| failure, raise)
    }

    #[cold]
    fn trailing_comma(&self, kind: &str, position: usize) -> Raised {
        self.error(&format!("Illegal trailing comma before end of {kind}"), position)
    }

    /// Moves to the next character of a string that is not just itself.
    #[inline(always)]
    fn plain_run(&mut self) -> &'a [U] {
        let rest = &self.units[self.at..];
        let run = &rest[..super::plain_len(rest, false)];
        self.at += run.len();
        run
    }

    /// Reads a string from after its opening quote. One without escapes is made by `plain`.
    #[inline]
    fn string(&mut self, strict: bool, plain: impl FnOnce(&[U]) -> Gc<Str>) -> PyResult<Gc<Str>> {
        let (quote, first) = (self.at.saturating_sub(1), self.plain_run());
        if self.peek() == b'"' {
            self.at += 1;
            return Ok(plain(first));
        }
        let mut out = TextBuf::from(U::text(first));
        loop {
            let (byte, is_cut_short) = (self.peek(), self.at + usize::from(self.peek() == b'\\') >= self.units.len());
            self.at += 1;
            match byte {
                _ if is_cut_short => return Err(self.error("Unterminated string starting at", quote)),
                b'"' => return Ok(Str::from_units(out.text())),
                b'\\' => out.push(self.escape()?),
                _ if strict => return Err(self.error("Invalid control character at", self.at - 1)),
                _ => out.push(byte.into()),
            }
            out.push_text(U::text(self.plain_run()));
        }
    }

    /// The code of the `uXXXX` at `position`.
    fn hex_escape(&self, position: usize) -> PyResult<u32> {
        let digits = self.units.get(position + 1..position + 5);
        let add = |code: u32, unit: &U| Some(code << 4 | char::from_u32(unit.code())?.to_digit(16)?);
        digits
            .and_then(|digits| digits.iter().try_fold(0, add))
            .ok_or_else(|| self.error("Invalid \\uXXXX escape", position))
    }

    /// Reads an escape from after its backslash.
    fn escape(&mut self) -> PyResult<u32> {
        if self.peek() != b'u' {
            let index = b"\"\\/bfnrt".iter().position(|&letter| letter == self.peek());
            self.at += 1;
            return index
                .map(|index| b"\"\\/\x08\x0c\n\r\t"[index].into())
                .ok_or_else(|| self.error("Invalid \\escape", self.at - 2));
        }
        let (code, after) = (self.hex_escape(self.at)?, self.at + 5);
        self.at = after;
        let may_pair = (0xd800..0xdc00).contains(&code) && after + 6 < self.units.len() && self.take(b"\\u");
        let pair =
            may_pair.then(|| self.hex_escape(after + 1)).transpose()?.and_then(|low| chars::join_surrogates(code, low));
        self.at = if pair.is_some() { after + 6 } else { after };
        Ok(pair.unwrap_or(code))
    }

    /// Moves past an optional part of a number: one of `marks`, perhaps a sign, and digits.
    #[inline]
    fn number_part(&mut self, marks: &[u8], signed: bool) -> bool {
        let start = self.at;
        let found = marks.contains(&self.peek()) && {
            self.at += 1;
            self.at += usize::from(signed && matches!(self.peek(), b'+' | b'-'));
            self.skip(|byte| byte.is_ascii_digit()) > 0
        };
        self.at = if found { self.at } else { start };
        found
    }

    /// After an item: moves past a comma and returns true, or past `close` and returns false.
    #[inline(always)]
    fn has_more(&mut self, close: u8, kind: &str) -> PyResult<bool> {
        let (next, position) = (self.peek_past_space(), self.at);
        self.at += 1;
        match next {
            b',' if self.peek_past_space() == close => Err(self.trailing_comma(kind, position)),
            b',' => poll().map(|()| true),
            _ if next == close => Ok(false),
            _ => Err(self.error("Expecting ',' delimiter", position)),
        }
    }

    /// Moves past an opening bracket, and says whether an item follows; if not, also past `close`.
    #[inline]
    fn open(&mut self, close: u8) -> bool {
        self.at += 1;
        let is_empty = self.peek_past_space() == close;
        self.at += usize::from(is_empty);
        !is_empty
    }
}

impl Scanner {
    fn read<U: Unit>(&self, cursor: &mut Cursor<'_, U>) -> PyResult {
        let constant = |name: &str| self.parse_constant.call(&[name.into()]);
        match cursor.peek() {
            b'"' => {
                cursor.at += 1;
                cursor.string(self.strict, |units| Str::from_units(units)).map(Value::from)
            }
            b'{' => self.object(cursor),
            b'[' => self.array(cursor),
            b'n' if cursor.take(b"null") => Ok(Value::NONE),
            b't' if cursor.take(b"true") => Ok(Value::TRUE),
            b'f' if cursor.take(b"false") => Ok(Value::FALSE),
            b'N' if cursor.take(b"NaN") => constant("NaN"),
            b'I' if cursor.take(b"Infinity") => constant("Infinity"),
            b'-' if cursor.take(b"-Infinity") => constant("-Infinity"),
            _ => self.number(cursor),
        }
    }

    fn number<U: Unit>(&self, cursor: &mut Cursor<'_, U>) -> PyResult {
        let start = cursor.at;
        cursor.at += usize::from(cursor.peek() == b'-');
        match cursor.peek() {
            b'0' => cursor.at += 1,
            b'1'..=b'9' => _ = cursor.skip(|byte| byte.is_ascii_digit()),
            _ => return Err(exceptions::STOP_ITERATION.raise_with(&[start.into()])),
        }
        let is_float = cursor.number_part(b".", false) | cursor.number_part(b"eE", true);
        let text = U::text(&cursor.units[start..cursor.at]);
        let (convert, quickly) = match is_float {
            true => (
                self.parse_float,
                (self.parse_float == (&types::FLOAT).into())
                    .then(|| parse::float(&parse::to_ascii(text)).map(Value::from)),
            ),
            false => (
                self.parse_int,
                (self.parse_int == (&types::INT).into())
                    .then(|| parse::small_int(&parse::to_ascii(text), 10).map(Value::from)),
            ),
        };
        quickly.flatten().map_or_else(|| convert.call(&[Str::from_units(text).into()]), Ok)
    }

    fn array<U: Unit>(&self, cursor: &mut Cursor<'_, U>) -> PyResult {
        check_stack(" while decoding a JSON array from a unicode string")?;
        let (items, mut more) = (List::new(), cursor.open(b']'));
        while more {
            items.push(self.read(cursor)?);
            more = cursor.has_more(b']', "array")?;
        }
        Ok(items.into())
    }

    /// Reads the key with this index from after its opening quote, and keeps the template for as long as it fits.
    #[inline(always)]
    fn key<U: Unit>(
        &self,
        cursor: &mut Cursor<'_, U>,
        index: usize,
        template: &mut Option<Gc<Template>>,
    ) -> PyResult<Gc<Str>> {
        if let Some(expected) = template.and_then(|template| template.key(index)).filter(|&key| cursor.take_string(key))
        {
            return Ok(expected);
        }
        let key = cursor.string(self.strict, |units| self.keys.string(units))?;
        *template = if index == 0 { self.keys.template_starting(key) } else { None };
        Ok(key)
    }

    fn object<U: Unit>(&self, cursor: &mut Cursor<'_, U>) -> PyResult {
        check_stack(" while decoding a JSON object from a unicode string")?;
        let (mut items, mut template, mut more) = (Values::new(), None, cursor.open(b'}'));
        while more {
            if cursor.peek() != b'"' {
                return Err(cursor.error("Expecting property name enclosed in double quotes", cursor.at));
            }
            cursor.at += 1;
            items.push(self.key(cursor, items.len() / 2, &mut template)?);
            if cursor.peek_past_space() != b':' {
                return Err(cursor.error("Expecting ':' delimiter", cursor.at));
            }
            cursor.at += 1;
            cursor.peek_past_space();
            items.push(self.read(cursor)?);
            more = cursor.has_more(b'}', "object")?;
        }
        if let Some(hook) = self.object_pairs_hook {
            return hook.call(&[items.chunks(2).map(|pair| Tuple::new(pair).value()).collect::<Gc<List>>().into()]);
        }
        let dict = template.and_then(|template| template.fill(&items)).map_or_else(|| self.keys.misfit(&items), Ok)?;
        self.object_hook.map_or(Ok(dict.into()), |hook| hook.call(&[dict.into()]))
    }
}

#[natives]
impl Scanner {
    fn __new__(_class: Value, #[named] context: Value) -> PyResult<Gc<Self>> {
        Ok(Gc::new(Scanner {
            strict: context.get_attr(intern!("strict"))?.is_true()?,
            object_hook: context.get_attr(intern!("object_hook"))?.non_none(),
            object_pairs_hook: context.get_attr(intern!("object_pairs_hook"))?.non_none(),
            parse_float: context.get_attr(intern!("parse_float"))?,
            parse_int: context.get_attr(intern!("parse_int"))?,
            parse_constant: context.get_attr(intern!("parse_constant"))?,
            keys: Keys::new(),
        }))
    }

    fn __call__(this: Gc<Self>, #[named] string: Value, #[named] idx: isize) -> PyResult<(Value, usize)> {
        let (document, at) =
            (string_argument(string)?, usize::try_from(idx).map_err(|_| value_error!("idx cannot be negative"))?);
        with_units!(document.units(), units => {
            let mut cursor = Cursor { document, units, at };
            Ok((this.read(&mut cursor)?, cursor.at))
        })
    }
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// The JSON string whose opening quote is just before `end`, and the position after it.
    fn scanstring(string: Value, end: isize, #[default(true)] strict: bool) -> PyResult<(Gc<Str>, usize)> {
        let document = string_argument(string)?;
        let at = usize::try_from(end)
            .ok()
            .filter(|&at| at <= document.len())
            .ok_or_else(|| value_error!("end is out of bounds"))?;
        with_units!(document.units(), units => {
            let mut cursor = Cursor { document, units, at };
            Ok((cursor.string(strict, |units| Str::from_units(units))?, cursor.at))
        })
    }
}
