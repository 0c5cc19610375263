//! `_sre`: the objects of `re`, over the engine in `hotloop_text::regex`.

mod matched;
mod pattern;
mod substitute;

use hotloop_builtins::buffer::Buffer;
use hotloop_text::chars;
use hotloop_text::regex::{MAGIC, MAX_REPEAT};
use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add("MAGIC", MAGIC);
    module.add("CODESIZE", size_of::<u32>());
    module.add("MAXREPEAT", MAX_REPEAT);
    module.add("MAXGROUPS", i32::MAX / 2);
    Ok(())
}

/// What is searched: a string or a bytes-like object.
#[derive(Clone, Copy)]
struct Subject {
    object: Value,
    text: Text<'static>,
}

impl Subject {
    #[inline]
    fn of(object: Value) -> PyResult<Subject> {
        let unsuitable = || type_error!("expected string or bytes-like object, got '{}'", object.type_name());
        let text = match object.downcast::<Str>() {
            Some(text) => text.units(),
            None => Text::Latin1(Buffer::of(object)?.ok_or_else(unsuitable)?.bytes()),
        };
        Ok(Subject { object, text })
    }

    #[inline(always)]
    fn is_str(self) -> bool {
        self.object.downcast::<Str>().is_some()
    }

    /// A part, as `str` or `bytes`. The span is clamped, since a `bytearray` may have shrunk since the match.
    #[inline]
    fn piece(self, (start, end): (usize, usize)) -> Value {
        let range = start.min(self.text.len())..end.min(self.text.len());
        self.object
            .downcast::<Str>()
            .map_or_else(|| self.make(self.text.slice(range.clone())), |text| text.substring(range.clone()).into())
    }

    fn make(self, text: Text<'_>) -> Value {
        match text {
            Text::Latin1(bytes) if !self.is_str() => bytes.into(),
            _ => Str::from_units(text).into(),
        }
    }
}

struct Functions;

#[natives]
impl Functions {
    fn compile(
        pattern: Value,
        flags: i32,
        code: Gc<List>,
        groups: usize,
        groupindex: Gc<Dict>,
        indexgroup: Gc<Tuple>,
    ) -> PyResult<Gc<pattern::Pattern>> {
        let word = |word: Value| match word.index_clamped().map(u32::try_from)? {
            Ok(word) => Ok(word),
            Err(_) => Err(error!(OVERFLOW_ERROR, "regular expression code size limit exceeded")),
        };
        pattern::Pattern::new(
            pattern,
            flags,
            code.iter().map(word).collect::<PyResult<_>>()?,
            groups,
            groupindex,
            indexgroup,
        )
    }

    fn template(_pattern: Value, items: Gc<List>) -> PyResult<Gc<substitute::Template>> {
        substitute::Template::new(items.to_tuple())
    }

    fn getcodesize() -> usize {
        size_of::<u32>()
    }

    fn ascii_iscased(character: u32) -> bool {
        character < 0x80 && chars::is_alpha(character)
    }

    fn unicode_iscased(character: u32) -> bool {
        chars::simple_lower(character) != character || chars::simple_upper(character) != character
    }

    fn ascii_tolower(character: u32) -> u32 {
        if character < 0x80 { chars::simple_lower(character) } else { character }
    }

    fn unicode_tolower(character: u32) -> u32 {
        chars::simple_lower(character)
    }
}
