//! The module `_tokenize`.

use std::cell::{OnceCell, RefCell};

use hotloop_compiler::Diagnostic;
use hotloop_compiler::tokenize::{Fault, Token, TokenError, TokenKind, Tokenizer};
use hotloop_model::import::import_from;
use hotloop_vm::error::Catch;
use hotloop_vm::prelude::*;

static TOKENIZER: BuiltinType = BuiltinType::new("_tokenize.TokenizerIter").natives(Tokens::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&TOKENIZER);
    Ok(())
}

#[derive(Object)]
#[class(TOKENIZER)]
struct Tokens {
    readline: Value,
    encoding: Option<Gc<Str>>,
    /// Whether comments and blank lines are wanted, and operators need not be told apart.
    has_extras: bool,
    /// All the lines are read when the first token is wanted.
    #[untraced]
    source: OnceCell<Source>,
    /// `None` after the end marker.
    #[untraced]
    tokenizer: RefCell<Option<Tokenizer>>,
}

struct Source {
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    fn line_at(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset).max(1)
    }

    fn line_start(&self, line: usize) -> usize {
        self.line_starts.get(line - 1).copied().unwrap_or(self.text.len())
    }

    fn column(&self, line: usize, offset: usize) -> usize {
        self.text.get(self.line_start(line)..offset).map_or(0, |before| before.chars().count())
    }

    fn raise(&self, error: TokenError) -> Raised {
        let (kind, message) = match error.fault {
            Fault::Layout(kind) => (kind, error.message),
            Fault::Unfinished => (hotloop_compiler::ErrorKind::Syntax, "unexpected EOF in multi-line statement".into()),
            Fault::Spelling | Fault::UnfinishedString => (hotloop_compiler::ErrorKind::Syntax, error.message),
        };
        let line = self.line_at(if error.fault == Fault::Unfinished { self.text.len() } else { error.start });
        let column = error.start.saturating_sub(self.line_start(line)) as u32;
        let at = hotloop_compiler::bytecode::Position {
            line: line as u32,
            end_line: line as u32,
            column,
            end_column: column,
        };
        hotloop_model::syntax_error(&Diagnostic { kind, message, at }, intern!("<string>"), Some(&self.text))
    }
}

impl Tokens {
    fn read_source(&self) -> PyResult<Source> {
        let mut text = String::new();
        while let Some(line) = self.readline.call(&[]).catch(&exceptions::STOP_ITERATION)? {
            let line = match (self.encoding, line.downcast::<Bytes>()) {
                (Some(encoding), Some(bytes)) => {
                    hotloop_builtins::codecs::decode(bytes.as_slice(), &encoding.to_lossy(), "replace")?
                }
                (Some(_), None) => return Err(type_error!("readline() returned a non-bytes object")),
                (None, _) => line.downcast().ok_or_else(|| type_error!("readline() returned a non-string object"))?,
            };
            if line.is_empty() {
                break;
            }
            text.push_str(&line.to_lossy());
        }
        let line_starts = [0]
            .into_iter()
            .chain(text.match_indices('\n').map(|(offset, _)| offset + 1))
            .filter(|&start| start < text.len());
        Ok(Source { line_starts: line_starts.collect(), text })
    }

    fn number_of(&self, kind: TokenKind, text: &str) -> PyResult {
        let string_part =
            |is_template, part| import_from("token", &format!("{}STRING_{part}", if is_template { 'T' } else { 'F' }));
        let name = match kind {
            TokenKind::StringStart(is_template) => return string_part(is_template, "START"),
            TokenKind::StringMiddle(is_template) => return string_part(is_template, "MIDDLE"),
            TokenKind::StringEnd(is_template) => return string_part(is_template, "END"),
            TokenKind::Operator
                if !self.has_extras
                    && let Some(exact) = import_from("token", "EXACT_TOKEN_TYPES")?.find_item(text.into())? =>
            {
                return Ok(exact);
            }
            TokenKind::Operator => "OP",
            TokenKind::EndMarker => "ENDMARKER",
            TokenKind::Name => "NAME",
            TokenKind::Number => "NUMBER",
            TokenKind::String => "STRING",
            TokenKind::Newline => "NEWLINE",
            TokenKind::Indent => "INDENT",
            TokenKind::Dedent => "DEDENT",
            TokenKind::Comment => "COMMENT",
            TokenKind::BlankNewline => "NL",
        };
        import_from("token", name)
    }

    fn describe(&self, source: &Source, Token { kind, start, end }: Token) -> PyResult {
        let (text, is_trailing) = (
            &source.text[start..end],
            start == source.text.len() && matches!(kind, TokenKind::EndMarker | TokenKind::Dedent),
        );
        let first = if is_trailing { source.line_starts.len() + 1 } else { source.line_at(start) };
        let ends_line = matches!(kind, TokenKind::Newline | TokenKind::BlankNewline);
        let last = if ends_line { first } else { source.line_at(end).max(first) };
        let (text, end) = if ends_line && !self.has_extras { ("", start) } else { (text, end) };
        let end_column =
            source.column(last, end) + usize::from(kind == TokenKind::Newline && text.is_empty() && self.has_extras);
        let lines = &source.text[source.line_start(first)..source.line_start(last + 1)];
        Ok(Tuple::new(&[
            self.number_of(kind, text)?,
            text.into(),
            (first, source.column(first, start)).into(),
            (last, end_column).into(),
            lines.into(),
        ])
        .into())
    }
}

#[natives]
impl Tokens {
    fn __new__(
        _class: Value,
        readline: Value,
        #[keyword] extra_tokens: bool,
        #[keyword] encoding: Option<Gc<Str>>,
    ) -> Gc<Tokens> {
        let tokenizer = RefCell::new(Some(if extra_tokens { Tokenizer::lenient() } else { Tokenizer::default() }));
        Gc::new(Tokens { readline, encoding, has_extras: extra_tokens, source: OnceCell::new(), tokenizer })
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let source = match this.source.get() {
            Some(source) => source,
            None => this.read_source().map(|source| this.source.get_or_init(|| source))?,
        };
        loop {
            let Some(next) = this.tokenizer.borrow_mut().as_mut().map(|tokenizer| tokenizer.next(&source.text)) else {
                return Ok(None);
            };
            if !next.as_ref().is_ok_and(|token| token.kind != TokenKind::EndMarker) {
                this.tokenizer.take();
            }
            let token = next.map_err(|error| source.raise(error))?;
            if this.has_extras || !matches!(token.kind, TokenKind::Comment | TokenKind::BlankNewline) {
                return this.describe(source, token).map(Some);
            }
        }
    }
}
