//! A recursive-descent parser for the grammar of Python 2.7, in which words that became keywords after 1.5 may still be
//! names. It knows nothing of objects. `lower` says what each classic construct turns into.

mod compound;
mod expression;
mod lexer;
mod literal;
mod lower;
mod primary;
mod simple;
mod survey;

use hotloop_compiler::ast::{DEPTH_LIMIT, Mod, Name, Position};
use hotloop_compiler::source::normalize_newlines;
use hotloop_compiler::{Diagnostic, Error, ErrorKind, Mode};
use lexer::{Kind, Token};

type Parsed<T> = hotloop_compiler::Result<T>;

const KEYWORDS: [&str; 27] = [
    "and", "assert", "break", "class", "continue", "def", "del", "elif", "else", "except", "exec", "finally", "for",
    "from", "global", "if", "import", "in", "is", "lambda", "not", "or", "pass", "raise", "return", "try", "while",
];

/// Lowering makes up to three levels of tree out of one.
const MOST_LEVELS: usize = DEPTH_LIMIT / 3;

/// What has been imported from `__future__`.
#[derive(Clone, Copy, Default)]
pub struct Futures {
    division: bool,
    print_function: bool,
    unicode_literals: bool,
}

impl Futures {
    /// Other features change nothing in the parser.
    pub fn add(&mut self, feature: &str) {
        self.division |= feature == "division";
        self.print_function |= feature == "print_function";
        self.unicode_literals |= feature == "unicode_literals";
    }
}

/// What the parser keeps for the module, class or function that it is in.
#[derive(Default)]
struct Block {
    is_function: bool,
    /// A list comprehension here can bind its variables in the block.
    lets_variables_leak: bool,
    /// See [`survey::makes_variables`].
    makes_variables: bool,
    is_generator: bool,
    is_handling: bool,
    globals: Vec<Name>,
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    futures: Futures,
    names_yield: bool,
    recalls_exceptions: bool,
    block: Block,
    /// How many constructs are open, and how tall the tree is of what has been parsed in the innermost.
    depth: usize,
    height: usize,
}

/// The modern tree that does what the classic source does.
pub fn parse(source: &str, mode: Mode, futures: Futures) -> Parsed<Mod> {
    if source.contains('\0') || source.len() > i32::MAX as usize {
        return Err(complaint(
            ErrorKind::Syntax,
            "source code cannot contain null bytes, or be this long",
            Position::default(),
        ));
    }
    let source = normalize_newlines(source);
    let tokens = lexer::tokenize(if mode == Mode::Eval { source.trim_start_matches([' ', '\t']) } else { &source })?;
    let mut parser = Parser {
        names_yield: survey::names_yield(&tokens),
        recalls_exceptions: survey::recalls_exceptions(&tokens),
        tokens,
        next: 0,
        futures,
        block: Block { lets_variables_leak: true, ..Block::default() },
        depth: 0,
        height: 0,
    };
    hotloop_compiler::with_room_for_a_tree(|| {
        if mode == Mode::Eval {
            let body = Box::new(parser.expression_list()?);
            parser.expect_kind(Kind::Newline)?;
            return parser.expect_kind(Kind::End).map(|_| Mod::Expression { body });
        }
        let mut body = parser.statements_until(Kind::End)?;
        lower::declare_globals(&mut body, std::mem::take(&mut parser.block.globals));
        Ok(if mode == Mode::Single {
            Mod::Interactive { body }
        } else {
            Mod::Module { body, type_ignores: Vec::new() }
        })
    })
}

fn complaint(kind: ErrorKind, message: &str, at: Position) -> Error {
    Box::new(Diagnostic { kind, message: message.to_owned(), at })
}

fn refuse<T>(message: &str, at: Position) -> Parsed<T> {
    Err(complaint(ErrorKind::Syntax, message, at))
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.peek_at(0)
    }

    fn peek_at(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    /// Whether the next token is this word or symbol.
    fn sees(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn accept(&mut self, text: &str) -> bool {
        let found = self.sees(text);
        self.next += usize::from(found);
        found
    }

    fn unexpected<T>(&self) -> Parsed<T> {
        match self.peek() {
            Token { kind: Kind::End, at, .. } => refuse("unexpected EOF while parsing", at),
            Token { kind: Kind::Indent, at, .. } => Err(complaint(ErrorKind::Indentation, "unexpected indent", at)),
            Token { at, .. } => refuse("invalid syntax", at),
        }
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.accept(text) { Ok(()) } else { self.unexpected() }
    }

    fn expect_kind(&mut self, kind: Kind) -> Parsed<Token<'a>> {
        if self.peek().kind == kind { Ok(self.advance()) } else { self.unexpected() }
    }

    fn is_keyword(&self, word: &str) -> bool {
        match word {
            "print" => !self.futures.print_function,
            "yield" => !self.names_yield,
            _ => KEYWORDS.contains(&word),
        }
    }

    fn identifier(&mut self) -> Parsed<Name> {
        if self.is_keyword(self.peek().text) {
            self.unexpected()
        } else {
            Ok(self.expect_kind(Kind::Name)?.text.into())
        }
    }

    /// From `start` to the end of the last token that was taken, layout aside.
    fn since(&self, start: Position) -> Position {
        let last =
            self.tokens[..self.next].iter().rfind(|token| !token.text.is_empty()).map_or(start, |token| token.at);
        Position { end_line: last.end_line, end_column: last.end_column, ..start }
    }

    /// Parses what follows `word`, if that comes next.
    fn after<T>(&mut self, word: &str, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.accept(word).then(|| parse(self)).transpose()
    }

    /// One item or more, with commas between them.
    fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Calls `item` for each of any number of items, with an optional last comma, and takes the closing symbol.
    fn each_until(&mut self, closer: &str, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        while !self.sees(closer) {
            item(self)?;
            if !self.accept(",") {
                break;
            }
        }
        self.expect(closer)
    }

    /// Parses a construct that lies one level down in the tree.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let beside = std::mem::take(&mut self.height);
        self.depth += 1;
        let parsed = self.check_levels().and_then(|()| stacker::maybe_grow(256 << 10, 4 << 20, || parse(self)));
        self.depth -= 1;
        self.height = beside.max(self.height + 1);
        parsed
    }

    /// Notes that what has been parsed is put under a new node, as each link of a chain does.
    fn grow(&mut self) -> Parsed<()> {
        self.height += 1;
        self.check_levels()
    }

    fn check_levels(&self) -> Parsed<()> {
        if self.depth + self.height <= MOST_LEVELS {
            return Ok(());
        }
        Err(complaint(ErrorKind::Recursion, "maximum recursion depth exceeded during compilation", self.peek().at))
    }

    /// Parses a part in which the modern tree has no way to bind a variable of the block.
    fn sealed<T>(&mut self, is_sealed: bool, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.block.lets_variables_leak;
        self.block.lets_variables_leak &= !is_sealed;
        let parsed = parse(self);
        self.block.lets_variables_leak = outer;
        parsed
    }
}
