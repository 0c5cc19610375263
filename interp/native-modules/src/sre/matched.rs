//! Match objects.

use hotloop_text::regex::Matcher;
use hotloop_vm::prelude::*;

use super::Subject;
use super::pattern::Pattern;
use super::substitute::Template;

static MATCH: BuiltinType = BuiltinType::new("re.Match")
    .doc("Where a regular expression and its groups matched.")
    .natives(Match::NATIVES)
    .setup(|_| MATCH.extend(hotloop_model::GenericAlias::CLASS_GETITEM));

#[derive(Object)]
#[class(MATCH)]
pub(super) struct Match {
    pattern: Gc<Pattern>,
    string: Value,
    bounds: [usize; 2],
    /// The start and the end of each group, which are -1 if it took no part.
    spans: Gc<Tuple>,
    last_group: Option<usize>,
}

impl Match {
    #[inline]
    pub fn new(pattern: Gc<Pattern>, string: Value, bounds: (usize, usize), matcher: &Matcher) -> Gc<Match> {
        let edge =
            |index: usize| matcher.span(index / 2).map_or(-1, |(start, end)| [start, end][index % 2] as isize).into();
        let spans = Tuple::from_fn(2 * (pattern.groups + 1), edge);
        Gc::new(Match { pattern, string, bounds: bounds.into(), spans, last_group: matcher.last_group() })
    }

    #[inline]
    fn edges(&self, group: usize) -> (Value, Value) {
        (self.spans.items()[2 * group], self.spans.items()[2 * group + 1])
    }

    #[inline]
    fn range(&self, group: usize) -> Option<(usize, usize)> {
        let position = |edge: Value| usize::try_from(edge.as_small_int()?).ok();
        position(self.edges(group).0).zip(position(self.edges(group).1))
    }

    /// The number of the group that `key` names; by default the whole match.
    #[inline]
    fn number(&self, key: Option<Value>) -> PyResult<usize> {
        let number = match key {
            None => Some(0),
            Some(key) if key.is_small_int() || key.has_index() => usize::try_from(key.index_clamped()?).ok(),
            Some(key) => {
                self.pattern.group_numbers.get(key)?.and_then(Value::as_small_int).map(|number| number as usize)
            }
        };
        number.filter(|&number| number <= self.pattern.groups).ok_or_else(|| error!(INDEX_ERROR, "no such group"))
    }

    #[inline]
    fn text(&self, key: Option<Value>, default: Value) -> PyResult {
        self.range(self.number(key)?).map_or(Ok(default), |span| Ok(Subject::of(self.string)?.piece(span)))
    }
}

#[natives]
impl Match {
    /// The text of a group, by default the whole match; or a tuple of that of several.
    fn group(this: Gc<Self>, groups: &[Value]) -> PyResult {
        match groups {
            [] | [_] => this.text(groups.first().copied(), Value::NONE),
            _ => groups
                .iter()
                .map(|&key| this.text(Some(key), Value::NONE))
                .collect::<PyResult<Gc<Tuple>>>()
                .map(Value::from),
        }
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        this.text(Some(key), Value::NONE)
    }

    /// The text of every group, with `default` for those that took no part.
    fn groups(
        this: Gc<Self>,
        #[named]
        #[default(Value::NONE)]
        default: Value,
    ) -> PyResult<Gc<Tuple>> {
        let subject = Subject::of(this.string)?;
        Ok(Tuple::from_fn(this.pattern.groups, |index| {
            this.range(index + 1).map_or(default, |span| subject.piece(span))
        }))
    }

    /// The text of every named group, by name, with `default` for those that took no part.
    fn groupdict(
        this: Gc<Self>,
        #[named]
        #[default(Value::NONE)]
        default: Value,
    ) -> PyResult<Gc<Dict>> {
        let texts = Dict::new();
        this.pattern
            .group_numbers
            .iter()
            .try_for_each(|(name, number)| texts.set(name, this.text(Some(number), default)?))?;
        Ok(texts)
    }

    /// Where a group starts.
    fn start(this: Gc<Self>, group: Option<Value>) -> PyResult {
        Ok(this.edges(this.number(group)?).0)
    }

    /// Where a group ends.
    fn end(this: Gc<Self>, group: Option<Value>) -> PyResult {
        Ok(this.edges(this.number(group)?).1)
    }

    /// Where a group starts and ends.
    fn span(this: Gc<Self>, group: Option<Value>) -> PyResult<(Value, Value)> {
        Ok(this.edges(this.number(group)?))
    }

    /// A template with its references to groups filled in, as sub() does it.
    fn expand(this: Gc<Self>, #[named] template: Value) -> PyResult {
        let (template, subject, mut out) =
            (Template::compile(this.pattern, template)?, Subject::of(this.string)?, TextBuf::new());
        template.expand(&mut out, subject, this.pattern.groups, |group| this.range(group))?;
        Ok(subject.make(out.text()))
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        let (start, end) = this.range(0).unwrap_or_default();
        Ok(format!("<re.Match object; span=({start}, {end}), match={:.50}>", this.text(None, Value::NONE)?.repr()?))
    }

    fn __copy__(this: Value) -> Value {
        this
    }

    fn __deepcopy__(this: Value, _memo: Value) -> Value {
        this
    }

    #[getter]
    fn string(this: Gc<Self>) -> Value {
        this.string
    }

    #[getter]
    fn re(this: Gc<Self>) -> Gc<Pattern> {
        this.pattern
    }

    #[getter]
    fn pos(this: Gc<Self>) -> usize {
        this.bounds[0]
    }

    #[getter]
    fn endpos(this: Gc<Self>) -> usize {
        this.bounds[1]
    }

    /// The number of the group that closed last.
    #[getter]
    fn lastindex(this: Gc<Self>) -> Option<usize> {
        this.last_group
    }

    /// The name of the group that closed last.
    #[getter]
    fn lastgroup(this: Gc<Self>) -> Option<Value> {
        this.pattern.group_names.items().get(this.last_group?).copied()
    }

    #[getter]
    fn regs(this: Gc<Self>) -> Gc<Tuple> {
        (0..=this.pattern.groups).map(|group| this.edges(group).into()).collect()
    }
}
