//! What the parser must know in advance about a module or a function, found by looking over the tokens.

use super::lexer::{Kind, Token};

/// Names through which a program can ask about an exception after its handler has ended.
const ASKS_FOR_EXCEPTIONS: [&str; 4] = ["exc_type", "exc_value", "exc_traceback", "exc_info"];

/// Whether the module is older than generators, and has a variable called `yield`.
pub fn names_yield(tokens: &[Token<'_>]) -> bool {
    tokens.windows(2).any(|pair| match [pair[0].text, pair[1].text] {
        ["yield", after] => pair[1].kind == Kind::Symbol && !"( [ { ` - + ~ ) ;".split(' ').any(|it| it == after),
        [before, "yield"] => matches!(before, "," | "def" | "for" | "in" | "return" | "print"),
        _ => false,
    })
}

/// Whether each handler must leave its exception behind, for `sys.exc_type` and its kin or for a later bare `raise`.
pub fn recalls_exceptions(tokens: &[Token<'_>]) -> bool {
    // For each open block, whether a bare `raise` in it has a handler's exception at hand.
    let (mut blocks, mut first_word, mut starts_line) = (vec![false], "", true);
    for (token, next) in tokens.iter().zip(&tokens[1..]) {
        let is_handling = blocks.last() == Some(&true);
        match token.kind {
            Kind::Indent => blocks.push(first_word == "except" || is_handling && first_word != "def"),
            Kind::Dedent => _ = blocks.pop(),
            Kind::Newline => starts_line = true,
            _ if std::mem::take(&mut starts_line) => first_word = token.text,
            _ => {}
        }
        let is_bare_raise = token.text == "raise" && (next.kind == Kind::Newline || next.text == ";");
        if ASKS_FOR_EXCEPTIONS.contains(&token.text) || is_bare_raise && !is_handling && first_word != "except" {
            return true;
        }
    }
    false
}

/// Whether the suite that `tokens` start with can make variables that its text does not show: by `import *`, or by an
/// `exec` that is given no namespace.
pub fn makes_variables(tokens: &[Token<'_>]) -> bool {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        let later = &tokens[index + 1..];
        match (token.kind, token.text) {
            (Kind::Indent, _) => depth += 1,
            (Kind::Dedent, _) if depth > 1 => depth -= 1,
            (Kind::Dedent, _) => break,
            (Kind::Newline, _) if depth == 0 && index > 0 => break,
            (_, "import") if later[0].text == "*" => return true,
            (_, "exec") if !outside_brackets(later).any(|token| token.text == "in") => return true,
            _ => {}
        }
    }
    false
}

/// Whether the `with` that `tokens` follow opens a statement, and is no variable.
pub fn is_with_statement(tokens: &[Token<'_>]) -> bool {
    outside_brackets(tokens).find(|token| matches!(token.text, ":" | "=" | "lambda")).is_some_and(|it| it.text == ":")
}

/// The tokens up to the end of the statement, less what is in brackets.
fn outside_brackets<'a>(tokens: &'a [Token<'a>]) -> impl Iterator<Item = &'a Token<'a>> {
    let mut depth = 0;
    tokens.iter().take_while(|token| token.kind != Kind::Newline && token.text != ";").filter(move |token| {
        depth += i32::from(matches!(token.text, "(" | "[" | "{")) - i32::from(matches!(token.text, ")" | "]" | "}"));
        depth == 0
    })
}
