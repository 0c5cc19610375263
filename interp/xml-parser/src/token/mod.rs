//! Finds where the next token ends, and checks its characters. This file has what content and the prolog share.

pub(crate) mod characters;
pub(crate) mod content;
pub(crate) mod prolog;

use characters::{continues_name, is_allowed, is_space, starts_name};

/// Why there is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The input ends inside it.
    Partial,
    /// The input ends inside a character of it.
    PartialCharacter,
    /// The character at this offset cannot be there.
    Invalid(usize),
}

pub(crate) type Scan<T = ()> = Result<T, Halt>;

/// A token, or a part of one, as text. The scanner has checked it.
#[inline]
pub(crate) fn text_of(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_default()
}

/// The ASCII characters that go on with a name and need no further look.
const IN_NAME: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-');
        byte += 1;
    }
    table
};

pub(crate) struct Scanner<'a> {
    input: &'a [u8],
    /// Where the token ends, once it has been scanned.
    pub at: usize,
    /// A colon then divides a name in two, and is no ordinary character of one.
    has_namespaces: bool,
}

impl<'a> Scanner<'a> {
    #[inline]
    pub fn new(input: &'a [u8], has_namespaces: bool) -> Scanner<'a> {
        Scanner { input, at: 0, has_namespaces }
    }

    #[inline]
    fn peek(&self) -> Scan<u8> {
        self.input.get(self.at).copied().ok_or(Halt::Partial)
    }

    #[inline]
    fn invalid<T>(&self) -> Scan<T> {
        Err(Halt::Invalid(self.at))
    }

    #[inline]
    fn eat(&mut self, wanted: u8) -> Scan<bool> {
        let is_there = self.peek()? == wanted;
        self.at += usize::from(is_there);
        Ok(is_there)
    }

    #[inline]
    fn expect(&mut self, wanted: u8) -> Scan {
        if self.eat(wanted)? { Ok(()) } else { self.invalid() }
    }

    #[inline]
    fn skip_while(&mut self, goes_on: impl Fn(u8) -> bool) {
        let rest = &self.input[self.at..];
        self.at += rest.iter().position(|&byte| !goes_on(byte)).unwrap_or(rest.len());
    }

    /// Says whether there was any.
    #[inline]
    fn skip_space(&mut self) -> bool {
        let start = self.at;
        self.skip_while(is_space);
        self.at != start
    }

    /// The next character, if XML allows it.
    #[inline]
    fn character(&self) -> Scan<char> {
        let character = match self.peek()? {
            ascii @ ..0x80 => char::from(ascii),
            lead @ 0xc0..0xf5 => {
                let bytes = self.input.get(self.at..self.at + lead.leading_ones() as usize);
                text_of(bytes.ok_or(Halt::PartialCharacter)?).chars().next().unwrap_or('\0')
            }
            _ => '\0',
        };
        if is_allowed(character) { Ok(character) } else { self.invalid() }
    }

    #[inline]
    fn skip_character(&mut self) -> Scan {
        self.character().map(|character| self.at += character.len_utf8())
    }

    /// Passes the next character if it is of this class.
    #[inline]
    fn eat_in_name(&mut self, class: fn(char) -> bool) -> Scan<bool> {
        let character = self.character()?;
        let is_there = class(character) && !(character == ':' && self.has_namespaces);
        self.at += if is_there { character.len_utf8() } else { 0 };
        Ok(is_there)
    }

    #[inline]
    fn rest_of_name(&mut self) -> Scan {
        loop {
            self.skip_while(|byte| IN_NAME[usize::from(byte)]);
            if !matches!(self.peek()?, b':' | 0x80..) || !self.eat_in_name(continues_name)? {
                return Ok(());
            }
        }
    }

    #[inline]
    fn name(&mut self) -> Scan {
        if self.eat_in_name(starts_name)? { self.rest_of_name() } else { self.invalid() }
    }

    /// A name that may have a prefix.
    #[inline]
    fn qualified_name(&mut self) -> Scan {
        self.name()?;
        if self.eat(b':')? { self.name() } else { Ok(()) }
    }

    /// After `<!-`.
    fn comment(&mut self) -> Scan {
        self.expect(b'-')?;
        loop {
            if !self.eat(b'-')? {
                self.skip_character()?;
            } else if self.eat(b'-')? {
                return self.expect(b'>');
            }
        }
    }

    /// After `<?`. Says whether it is the XML declaration.
    fn instruction(&mut self) -> Scan<bool> {
        let start = self.at;
        self.name()?;
        let target = &self.input[start..self.at];
        if target != b"xml" && target.eq_ignore_ascii_case(b"xml") {
            return self.invalid();
        }
        if !self.skip_space() {
            self.expect(b'?')?;
            return self.expect(b'>').map(|()| target == b"xml");
        }
        loop {
            if !self.eat(b'?')? {
                self.skip_character()?;
            } else if self.eat(b'>')? {
                return Ok(target == b"xml");
            }
        }
    }

    /// After `&`.
    pub fn reference(&mut self) -> Scan {
        if !self.eat(b'#')? {
            self.name()?;
            return self.expect(b';');
        }
        let radix = if self.eat(b'x')? { 16 } else { 10 };
        let is_digit = |byte: u8| char::from(byte).is_digit(radix);
        if !is_digit(self.peek()?) {
            return self.invalid();
        }
        self.skip_while(is_digit);
        self.expect(b';')
    }

    /// After `%`.
    pub fn parameter_reference(&mut self) -> Scan {
        self.name()?;
        self.expect(b';')
    }
}

/// What `&name;` or `&#number;` refers to.
pub(crate) enum Reference<'a> {
    /// `None` if XML has no such character.
    Character(Option<char>),
    Predefined(char),
    Entity(&'a str),
}

impl Reference<'_> {
    pub fn of(token: &str) -> Reference<'_> {
        let number = |digits, radix| {
            let code = u32::from_str_radix(digits, radix).ok();
            Reference::Character(code.and_then(char::from_u32).filter(|&character| is_allowed(character)))
        };
        match &token[1..token.len() - 1] {
            "lt" => Reference::Predefined('<'),
            "gt" => Reference::Predefined('>'),
            "amp" => Reference::Predefined('&'),
            "quot" => Reference::Predefined('"'),
            "apos" => Reference::Predefined('\''),
            name if let Some(digits) = name.strip_prefix("#x") => number(digits, 16),
            name if let Some(digits) = name.strip_prefix('#') => number(digits, 10),
            name => Reference::Entity(name),
        }
    }
}
