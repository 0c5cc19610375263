//! The arguments of a call.

use crate::gc::CoreLayout;
use crate::types::CoreShape;
use crate::{Dict, Gc, PyResult, Str, Tuple, TypeFlags, Value, Values, type_error};

/// Positional arguments, followed by the values of the keywords in `names`.
#[derive(Clone, Copy)]
pub struct Args<'a> {
    pub values: &'a [Value],
    /// Strings.
    pub names: Option<Gc<Tuple>>,
}

impl<'a> Args<'a> {
    #[inline(always)]
    pub fn new(values: &'a [Value], names: Option<Gc<Tuple>>) -> Args<'a> {
        Args { values, names }
    }

    #[inline(always)]
    pub fn keyword_count(self) -> usize {
        self.names.map_or(0, |names| names.len())
    }

    #[inline(always)]
    pub fn positional(self) -> &'a [Value] {
        &self.values[..self.values.len() - self.keyword_count()]
    }

    pub fn keywords(self) -> impl Iterator<Item = (Gc<Str>, Value)> + 'a {
        let names = self.names.map_or(&[][..], |names| names.items());
        let values = &self.values[self.values.len() - names.len()..];
        names.iter().zip(values).filter_map(|(name, &value)| Some((name.downcast()?, value)))
    }

    /// Without the first `count` positional arguments, or as many as there are.
    #[inline(always)]
    pub fn after(self, count: usize) -> Args<'a> {
        Args { values: &self.values[count.min(self.positional().len())..], names: self.names }
    }

    #[inline(always)]
    pub fn split_receiver(self, function: &str) -> PyResult<(Value, Args<'a>)> {
        match self.positional() {
            [receiver, ..] => Ok((*receiver, Args { values: &self.values[1..], names: self.names })),
            [] => Err(type_error!("unbound method {function}() needs an argument")),
        }
    }

    /// Whether one of the first two may run Python code for each item that is taken from it.
    #[inline(always)]
    pub(crate) fn has_lazy_items(self) -> bool {
        let is_lazy = |value: &Value| {
            value.header().is_some_and(|header| match header.layout.get() {
                CoreLayout::GENERATOR => header.shape.get() == CoreShape::GENERATOR.0,
                ..CoreLayout::COUNT => false,
                _ => value.class().has(TypeFlags::ADAPTER),
            })
        };
        self.values.first().is_some_and(is_lazy) || self.values.get(1).is_some_and(is_lazy)
    }

    pub fn reject_keywords(self, function: &str) -> PyResult<()> {
        if self.keyword_count() == 0 { Ok(()) } else { Err(type_error!("{function}() takes no keyword arguments")) }
    }

    pub fn keywords_as_dict(self) -> PyResult<Gc<Dict>> {
        Keywords { args: self, taken: &[] }.to_dict()
    }

    /// Calls `work` with `first` put in front.
    #[inline]
    pub fn with_receiver<R>(self, first: Value, work: impl FnOnce(Args<'_>) -> R) -> R {
        let (few, many);
        let values = if self.values.len() < 4 {
            let at = |index: usize| self.values.get(index).copied().unwrap_or_default();
            few = [first, at(0), at(1), at(2)];
            &few[..=self.values.len()]
        } else {
            many = [first].iter().chain(self.values).copied().collect::<Values>();
            &many[..]
        };
        work(Args { values, names: self.names })
    }

    /// Calls `work` with the arguments of `f(*positional, **keywords)`.
    pub fn unpacked<R>(
        positional: &[Value],
        keywords: Option<Gc<Dict>>,
        work: impl FnOnce(Args<'_>) -> PyResult<R>,
    ) -> PyResult<R> {
        let Some(keywords) = keywords.filter(|keywords| !keywords.is_empty()) else { return work(positional.into()) };
        let (mut values, mut names) = (Values::from(positional), Values::new());
        for (name, value) in keywords.iter() {
            names.push(name.downcast::<Str>().ok_or_else(|| type_error!("keywords must be strings"))?);
            values.push(value);
        }
        work(Args { values: &values, names: Some(Tuple::new(&names)) })
    }
}

impl<'a> From<&'a [Value]> for Args<'a> {
    #[inline(always)]
    fn from(values: &'a [Value]) -> Args<'a> {
        Args { values, names: None }
    }
}

/// The keyword arguments that no parameter took: `**kwargs`.
#[derive(Clone, Copy)]
pub struct Keywords<'a> {
    pub(super) args: Args<'a>,
    pub(super) taken: &'static [super::Parameter],
}

impl<'a> Keywords<'a> {
    pub fn iter(self) -> impl Iterator<Item = (Gc<Str>, Value)> + 'a {
        self.args.keywords().filter(move |(name, _)| !self.taken.iter().any(|taken| name.equals_str(taken.name)))
    }

    pub fn is_empty(self) -> bool {
        self.iter().next().is_none()
    }

    pub fn to_dict(self) -> PyResult<Gc<Dict>> {
        let dict = Dict::new();
        self.iter().try_for_each(|(name, value)| dict.set(name.into(), value))?;
        Ok(dict)
    }
}
