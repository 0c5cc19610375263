//! `SyntaxError`

use hotloop_compiler::{Diagnostic, ErrorKind};
use hotloop_vm::prelude::*;

use super::{MESSAGE, details, keep_arguments};

pub(super) static INCOMPLETE_INPUT: BuiltinType =
    BuiltinType::exception("_IncompleteInputError", &exceptions::SYNTAX_ERROR);

const FILENAME: usize = 1;
const LINE: usize = 2;

pub(super) fn install() {
    exceptions::SYNTAX_ERROR.extend(SyntaxErrorMethods::NATIVES);
    // From the file name on, these are in the order of the constructor's second argument.
    exceptions::SYNTAX_ERROR.extend(details!(
        msg: MESSAGE, filename: FILENAME, lineno: LINE, offset: 3, text: 4, end_lineno: 5, end_offset: 6, _metadata: 7,
        print_file_and_line: 8,
    ));
}

/// The exception for the compiler's complaint about `source`, which is absent if it compiled a tree.
pub fn syntax_error(complaint: &Diagnostic, filename: Gc<Str>, source: Option<&str>) -> Raised {
    let (class, at) = match complaint.kind {
        ErrorKind::Syntax => (&exceptions::SYNTAX_ERROR, complaint.at),
        ErrorKind::Indentation => (&exceptions::INDENTATION_ERROR, complaint.at),
        ErrorKind::Tab => (&exceptions::TAB_ERROR, complaint.at),
        ErrorKind::Incomplete => (&INCOMPLETE_INPUT, complaint.at),
        ErrorKind::Recursion => return exceptions::RECURSION_ERROR.raise(&complaint.message),
        ErrorKind::Value => return exceptions::VALUE_ERROR.raise(&complaint.message),
        ErrorKind::Type => return exceptions::TYPE_ERROR.raise(&complaint.message),
    };
    if at.line == 0 {
        return Raised::construct(class, &[complaint.message.as_str().into()]);
    }
    let source = source.map(hotloop_compiler::source::normalize_newlines);
    let line = |number: u32| source.as_ref()?.split_inclusive('\n').nth(number as usize - 1);
    let offset = |number, column: u32| {
        let before = line(number).and_then(|text| text.get(..column as usize));
        1 + before.map_or(column as usize, |before| before.chars().count())
    };
    // The tokenizer's errors, which have no width, quote the line without its end.
    let text = line(at.line).map(|text| {
        if (at.line, at.column) == (at.end_line, at.end_column) { text.trim_end_matches('\n') } else { text }
    });
    // With the source at hand, `traceback` can suggest the keyword that a word was meant to be.
    let metadata = source
        .as_deref()
        .filter(|_| complaint.message.starts_with("invalid syntax"))
        .map(|source| Value::from((0, 0, source)));
    let (start, end) = (offset(at.line, at.column), offset(at.end_line.max(1), at.end_column));
    let place =
        Tuple::new(&[filename.into(), at.line.into(), start.into(), text.into(), at.end_line.into(), end.into()]);
    let raised = Raised::construct(class, &[complaint.message.as_str().into(), place.into()]);
    raised.0.set_detail(7, metadata);
    raised
}

struct SyntaxErrorMethods;

#[natives]
impl SyntaxErrorMethods {
    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_arguments(this, args)?;
        this.set_detail(MESSAGE, args.values.first().copied());
        let &[_, place] = args.values else { return Ok(()) };
        let place = place.to_tuple()?;
        match place.len() {
            count @ ..=3 => return Err(type_error!("function takes at least 4 arguments ({count} given)")),
            count @ 8.. => return Err(type_error!("function takes at most 7 arguments ({count} given)")),
            5 => return Err(type_error!("end_offset must be provided when end_lineno is provided")),
            _ => (0..7).for_each(|index| this.set_detail(FILENAME + index, place.items().get(index).copied())),
        }
        Ok(())
    }

    fn __str__(this: Gc<Exception>) -> PyResult<Gc<Str>> {
        let message = Value::from(this.detail(MESSAGE)).str()?;
        let file = this
            .detail(FILENAME)
            .and_then(Value::downcast::<Str>)
            .and_then(|path| path.to_lossy().rsplit('/').next().map(str::to_owned));
        let line = this.detail(LINE).and_then(Value::as_small_int).map(|line| format!("line {line}"));
        let place: Vec<_> = file.into_iter().chain(line).collect();
        if place.is_empty() { Ok(message) } else { message.concat(Str::new(&format!(" ({})", place.join(", ")))) }
    }
}
