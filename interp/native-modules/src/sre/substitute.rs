//! Replacing matches.

use hotloop_builtins::protocol::append;
use hotloop_model::import::import_from;
use hotloop_text::regex::Mode;
use hotloop_vm::prelude::*;

use super::Subject;
use super::pattern::{Pattern, Search};

static TEMPLATE: BuiltinType = BuiltinType::new("_sre.SRE_Template");

/// Literal texts, with the number of a group between each two.
#[derive(Object)]
#[class(TEMPLATE)]
pub(super) struct Template {
    items: Gc<Tuple>,
}

/// Appends a replacement, which must be of the subject's kind.
#[inline]
fn push_replacement(out: &mut TextBuf, subject: Subject, replacement: Value) -> PyResult<()> {
    if let Some(text) = replacement.downcast::<Str>().filter(|_| subject.is_str()) {
        return append(out, text.units());
    }
    let wanted = if subject.is_str() { "str instance" } else { "a bytes-like object" };
    let text = Subject::of(replacement).ok().filter(|text| text.is_str() == subject.is_str());
    let unsuitable = || {
        type_error!(
            "sequence item {}: expected {wanted}, {} found",
            usize::from(!out.is_empty()),
            replacement.type_name()
        )
    };
    out.push_text(text.ok_or_else(unsuitable)?.text);
    Ok(())
}

impl Template {
    pub fn new(items: Gc<Tuple>) -> PyResult<Gc<Template>> {
        let mut numbers = items.iter().skip(1).step_by(2);
        if numbers.clone().any(|number| number.as_int().is_none()) {
            return Err(type_error!("an integer is required"));
        }
        if items.len().is_multiple_of(2) || numbers.any(|number| number.as_i64().is_none_or(i64::is_negative)) {
            return Err(type_error!("invalid template"));
        }
        Ok(Gc::new(Template { items }))
    }

    /// `re` parses templates and caches them, so it is given a hashable copy.
    pub fn compile(pattern: Gc<Pattern>, template: Value) -> PyResult<Gc<Template>> {
        let template = Subject::of(template)?;
        Gc::from_value(
            import_from("re", "_compile_template")?.call(&[pattern.into(), template.piece((0, usize::MAX))])?,
        )
    }

    #[inline]
    pub fn expand(
        &self,
        out: &mut TextBuf,
        subject: Subject,
        groups: usize,
        span: impl Fn(usize) -> Option<(usize, usize)>,
    ) -> PyResult<()> {
        for (index, item) in self.items.iter().enumerate() {
            if index % 2 == 0 {
                push_replacement(out, subject, item)?;
                continue;
            }
            let group = item.as_i64().map(|group| group as usize).filter(|&group| group <= groups);
            let (start, end) = span(group.ok_or_else(|| error!(INDEX_ERROR, "no such group"))?).unwrap_or_default();
            append(out, subject.text.slice(start.min(subject.text.len())..end.min(subject.text.len())))?;
        }
        Ok(())
    }
}

/// The subject with up to `limit` matches replaced, or all if that is 0, and how many were.
pub(super) fn substitute(mut search: Search, replacement: Value, limit: isize) -> PyResult<(Value, isize)> {
    let (pattern, subject, bounds) = (search.pattern, search.subject, search.bounds);
    let template = match replacement.is_callable() {
        true => None,
        false if Subject::of(replacement)?.text.find_ascii(b'\\').is_none() => {
            Some(Template { items: Tuple::new(&[replacement]) })
        }
        false => Some(Template { items: Template::compile(pattern, replacement)?.items }),
    };
    let (mut out, mut copied, mut count) = (TextBuf::new(), 0, 0);
    while (limit == 0 || count < limit)
        && let Some(matcher) = search.next(Mode::Search)?
    {
        let (start, end) = matcher.span(0).unwrap_or_default();
        if count == 0 {
            out = TextBuf::with_capacity(subject.text.len() + 16);
        }
        out.push_text(subject.text.slice(copied..start));
        match &template {
            Some(template) => template.expand(&mut out, subject, pattern.groups, |group| matcher.span(group))?,
            None => match replacement
                .call(&[super::matched::Match::new(pattern, subject.object, bounds, matcher).into()])?
            {
                Value::NONE => {}
                text => push_replacement(&mut out, subject, text)?,
            },
        }
        (copied, count) = (end, count + 1);
        hotloop_vm::gc::ensure_scratch(out.len())?;
    }
    if count == 0 {
        return Ok((subject.piece((0, usize::MAX)), 0));
    }
    out.push_text(subject.text.skip(copied));
    Ok((subject.make(out.text()), count))
}
