//! Compiled patterns, and the scanners that step from match to match.

use std::cell::Cell;

use hotloop_builtins::comparisons;
use hotloop_builtins::protocol::equality;
use hotloop_model::{GenericAlias, MappingProxy};
use hotloop_text::regex::{Interrupted, Matcher, Mode, Program, Request};
use hotloop_vm::gc::{ensure_room, note_external};
use hotloop_vm::prelude::*;

use super::Subject;
use super::matched::Match;
use super::substitute::substitute;

static PATTERN: BuiltinType = BuiltinType::new("re.Pattern")
    .doc("A compiled regular expression.")
    .weakly_referable()
    .natives(Pattern::NATIVES)
    .setup(|_| {
        [PatternComparisons::NATIVES, GenericAlias::CLASS_GETITEM]
            .into_iter()
            .for_each(|natives| PATTERN.extend(natives))
    });
static SCANNER: BuiltinType = BuiltinType::new("_sre.SRE_Scanner").natives(Scanner::NATIVES);

const LOCALE: i32 = 4;
const UNICODE: i32 = 32;
const ASCII: i32 = 256;
const FLAG_NAMES: [(i32, &str); 8] = [
    (2, "IGNORECASE"),
    (LOCALE, "LOCALE"),
    (8, "MULTILINE"),
    (16, "DOTALL"),
    (UNICODE, "UNICODE"),
    (64, "VERBOSE"),
    (128, "DEBUG"),
    (ASCII, "ASCII"),
];

#[derive(Object)]
#[class(PATTERN)]
pub(super) struct Pattern {
    source: Value,
    flags: i32,
    code: Vec<u32>,
    pub groups: usize,
    pub group_numbers: Gc<Dict>,
    pub group_names: Gc<Tuple>,
    #[untraced]
    program: Program,
    /// Taken while in use, since a callback may use the pattern too.
    #[untraced]
    spare_matcher: Cell<Option<Box<Matcher>>>,
}

/// A walk through one subject.
pub(super) struct Search {
    pub pattern: Gc<Pattern>,
    pub subject: Subject,
    /// The `pos` and `endpos` that were asked for.
    pub bounds: (usize, usize),
    /// Where to go on, and whether the last match was empty.
    resume: (usize, bool),
    matcher: Option<Box<Matcher>>,
}

impl Search {
    #[inline]
    pub fn new(pattern: Gc<Pattern>, string: Value, start: isize, end: isize) -> PyResult<Search> {
        let subject = Subject::of(string)?;
        if !pattern.source.is_none() && pattern.source.downcast::<Str>().is_some() != subject.is_str() {
            let (ours, theirs) = if subject.is_str() { ("bytes", "string") } else { ("string", "bytes") };
            return Err(type_error!("cannot use a {ours} pattern on a {theirs}-like object"));
        }
        let [start, end] = [start, end].map(|bound| subject.text.len().min(bound.max(0) as usize));
        Ok(Search {
            pattern,
            subject,
            bounds: (start, end),
            resume: (start, false),
            matcher: pattern.spare_matcher.take(),
        })
    }

    /// The next match, as the matcher that holds its groups.
    #[inline]
    pub fn next(&mut self, mode: Mode) -> PyResult<Option<&Matcher>> {
        let (matcher, (start, must_advance)) = (self.matcher.get_or_insert_default(), self.resume);
        let request = Request { text: self.subject.text, start, end: self.bounds.1, mode, must_advance };
        let mut raised = None;
        let found = matcher.run(&self.pattern.program, request, &mut |bytes| {
            hotloop_vm::gc::ensure_scratch(bytes)
                .and_then(|()| poll())
                .map_err(|error| raised = Some(error))
                .map_err(|()| Interrupted)
        });
        match (raised, matcher.span(0)) {
            (Some(raised), _) => Err(raised),
            (_, Some((start, end))) if found == Ok(true) => {
                self.resume = (end, start == end);
                Ok(Some(matcher))
            }
            _ => Ok(None),
        }
    }

    #[inline]
    pub fn next_match(&mut self, mode: Mode) -> PyResult<Option<Gc<Match>>> {
        let (pattern, string, bounds) = (self.pattern, self.subject.object, self.bounds);
        Ok(self.next(mode)?.map(|matcher| Match::new(pattern, string, bounds, matcher)))
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.pattern.spare_matcher.set(self.matcher.take());
    }
}

impl Pattern {
    pub fn new(
        source: Value,
        flags: i32,
        code: Vec<u32>,
        groups: usize,
        group_numbers: Gc<Dict>,
        group_names: Gc<Tuple>,
    ) -> PyResult<Gc<Pattern>> {
        source.non_none().map(Subject::of).transpose()?;
        ensure_room(groups, 2 * size_of::<usize>())?;
        let program = Program::compile(&code, groups).ok_or_else(|| error!(RUNTIME_ERROR, "invalid SRE code"))?;
        note_external(64 * code.len());
        Ok(Gc::new(Pattern {
            source,
            flags,
            code,
            groups,
            group_numbers,
            group_names,
            program,
            spare_matcher: None.into(),
        }))
    }
}

fn compare(left: Gc<Pattern>, op: CompareOp, right: Value) -> PyResult {
    let Some(right) = right.downcast::<Pattern>() else { return Ok(Value::NOT_IMPLEMENTED) };
    equality(op, || Ok(left.flags == right.flags && left.code == right.code && left.source.equals(right.source)?))
}

comparisons!(PatternComparisons, Gc<Pattern>, compare);

const END: isize = isize::MAX;

#[natives]
impl Pattern {
    /// The match at the start of the string, or None.
    fn r#match(
        this: Gc<Self>,
        #[named] string: Value,
        #[named]
        #[default(0)]
        pos: isize,
        #[named]
        #[default(9223372036854775807)]
        endpos: isize,
    ) -> PyResult<Option<Gc<Match>>> {
        Search::new(this, string, pos, endpos)?.next_match(Mode::Match)
    }

    /// The match of the whole string, or None.
    fn fullmatch(
        this: Gc<Self>,
        #[named] string: Value,
        #[named]
        #[default(0)]
        pos: isize,
        #[named]
        #[default(9223372036854775807)]
        endpos: isize,
    ) -> PyResult<Option<Gc<Match>>> {
        Search::new(this, string, pos, endpos)?.next_match(Mode::FullMatch)
    }

    /// The first match anywhere in the string, or None.
    fn search(
        this: Gc<Self>,
        #[named] string: Value,
        #[named]
        #[default(0)]
        pos: isize,
        #[named]
        #[default(9223372036854775807)]
        endpos: isize,
    ) -> PyResult<Option<Gc<Match>>> {
        Search::new(this, string, pos, endpos)?.next_match(Mode::Search)
    }

    /// A list of the text, or the groups, of each match.
    fn findall(
        this: Gc<Self>,
        #[named] string: Value,
        #[named]
        #[default(0)]
        pos: isize,
        #[named]
        #[default(9223372036854775807)]
        endpos: isize,
    ) -> PyResult<Gc<List>> {
        let (mut search, found) = (Search::new(this, string, pos, endpos)?, List::new());
        let subject = search.subject;
        while let Some(matcher) = search.next(Mode::Search)? {
            let text = |group| subject.piece(matcher.span(group).unwrap_or_default());
            found.push(if this.groups <= 1 {
                text(this.groups)
            } else {
                Tuple::from_fn(this.groups, |index| text(index + 1)).into()
            });
        }
        Ok(found)
    }

    /// An iterator over the matches.
    fn finditer(
        this: Gc<Self>,
        #[named] string: Value,
        #[named]
        #[default(0)]
        pos: isize,
        #[named]
        #[default(9223372036854775807)]
        endpos: isize,
    ) -> PyResult<Gc<Scanner>> {
        Self::scanner(this, string, pos, endpos)
    }

    fn scanner(
        this: Gc<Self>,
        #[named] string: Value,
        #[named]
        #[default(0)]
        pos: isize,
        #[named]
        #[default(9223372036854775807)]
        endpos: isize,
    ) -> PyResult<Gc<Scanner>> {
        let Search { bounds, resume, .. } = Search::new(this, string, pos, endpos)?;
        Ok(Gc::new(Scanner { pattern: this, string, bounds: [bounds.0, bounds.1], resume: Some(resume).into() }))
    }

    /// The pieces between the matches, with the text of their groups in between.
    fn split(
        this: Gc<Self>,
        #[named] string: Value,
        #[named]
        #[default(0)]
        maxsplit: isize,
    ) -> PyResult<Gc<List>> {
        let (mut search, pieces) = (Search::new(this, string, 0, END)?, List::new());
        let (subject, mut copied, mut cuts) = (search.subject, 0, 0);
        while (maxsplit == 0 || cuts < maxsplit)
            && let Some(matcher) = search.next(Mode::Search)?
        {
            let (start, end) = matcher.span(0).unwrap_or_default();
            pieces.push(subject.piece((copied, start)));
            (1..=this.groups).for_each(|group| pieces.push(matcher.span(group).map(|span| subject.piece(span))));
            (copied, cuts) = (end, cuts + 1);
        }
        pieces.push(subject.piece((copied, usize::MAX)));
        Ok(pieces)
    }

    /// The string with the matches replaced by a template, or by what a function returns for each.
    fn sub(
        this: Gc<Self>,
        #[named] repl: Value,
        #[named] string: Value,
        #[named]
        #[default(0)]
        count: isize,
    ) -> PyResult {
        Ok(Self::subn(this, repl, string, count)?.0)
    }

    /// Like sub(), but also gives the number of replacements.
    fn subn(
        this: Gc<Self>,
        #[named] repl: Value,
        #[named] string: Value,
        #[named]
        #[default(0)]
        count: isize,
    ) -> PyResult<(Value, isize)> {
        substitute(Search::new(this, string, 0, END)?, repl, count)
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        let implied = this.source.is_a(&types::STR) && this.flags & (LOCALE | UNICODE | ASCII) == UNICODE;
        let flags = if implied { this.flags & !UNICODE } else { this.flags };
        let unknown = FLAG_NAMES.iter().fold(flags, |rest, (bit, _)| rest & !bit);
        let names = FLAG_NAMES.iter().filter(|(bit, _)| flags & bit != 0).map(|(_, name)| format!("re.{name}"));
        let names: Vec<_> = names.chain((unknown != 0).then(|| format!("{unknown:#x}"))).collect();
        Ok(format!("re.compile({:.200}{}{})", this.source.repr()?, if flags == 0 { "" } else { ", " }, names.join("|")))
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        Value::from((this.source, this.flags)).hash()
    }

    fn __copy__(this: Value) -> Value {
        this
    }

    fn __deepcopy__(this: Value, _memo: Value) -> Value {
        this
    }

    /// The text that was compiled.
    #[getter]
    fn pattern(this: Gc<Self>) -> Value {
        this.source
    }

    #[getter]
    fn flags(this: Gc<Self>) -> i32 {
        this.flags
    }

    /// The number of capturing groups.
    #[getter]
    fn groups(this: Gc<Self>) -> usize {
        this.groups
    }

    /// The numbers of the named groups, by name.
    #[getter]
    fn groupindex(this: Gc<Self>) -> Value {
        if this.group_numbers.is_empty() {
            Dict::new().into()
        } else {
            MappingProxy::new(this.group_numbers.into()).into()
        }
    }
}

#[derive(Object)]
#[class(SCANNER)]
struct Scanner {
    pattern: Gc<Pattern>,
    string: Value,
    bounds: [usize; 2],
    /// As in [`Search`]; `None` after a failure.
    resume: Cell<Option<(usize, bool)>>,
}

impl Scanner {
    fn step(&self, mode: Mode) -> PyResult<Option<Gc<Match>>> {
        let Some(resume) = self.resume.get() else { return Ok(None) };
        let mut search = Search::new(self.pattern, self.string, self.bounds[0] as isize, self.bounds[1] as isize)?;
        search.resume = resume;
        search.next_match(mode).inspect(|found| self.resume.set(found.map(|_| search.resume)))
    }
}

#[natives]
impl Scanner {
    fn r#match(this: Gc<Self>) -> PyResult<Option<Gc<Match>>> {
        this.step(Mode::Match)
    }

    fn search(this: Gc<Self>) -> PyResult<Option<Gc<Match>>> {
        this.step(Mode::Search)
    }

    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        Ok(this.step(Mode::Search)?.map(Value::from))
    }

    #[getter]
    fn pattern(this: Gc<Self>) -> Gc<Pattern> {
        this.pattern
    }
}
