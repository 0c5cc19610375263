//! Start tags and end tags.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::parser::{Phase, Role, Run};
use crate::token::content::RawAttribute;
use crate::values::{Place, collapse_spaces};
use crate::{Attribute, Error, Event};

/// An element that is open.
struct Open {
    /// Where its name as written starts in `names`, and where its name as reported does.
    written_at: usize,
    reported_at: usize,
    /// How many namespace bindings there were before its own.
    outer_bindings: usize,
}

#[derive(Default)]
pub(crate) struct Elements {
    open: Vec<Open>,
    names: String,
    /// Those of the tag that has just been scanned.
    pub raw_attributes: Vec<RawAttribute>,
}

impl Elements {
    pub fn depth(&self) -> usize {
        self.open.len()
    }
}

/// The place of the first name that is also an earlier one.
fn first_repeat<'a>(names: impl ExactSizeIterator<Item = &'a str> + Clone) -> Option<usize> {
    const FEW: usize = 12;
    if names.len() <= FEW {
        let mut places = names.clone().enumerate();
        return places.position(|(place, name)| names.clone().take(place).any(|earlier| earlier == name));
    }
    let mut seen = HashSet::with_capacity(names.len());
    names.into_iter().position(|name| !seen.insert(name))
}

/// The prefix that an attribute of this name declares, which is empty for the default namespace.
fn declared_prefix(name: &str) -> Option<&str> {
    let rest = name.strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

impl Run<'_> {
    pub(crate) fn start_tag(&mut self, token: &str, name_end: usize, is_empty: bool) -> Result<(), Error> {
        let name = &token[1..name_end];
        let outer_bindings = self.parser.namespaces.borrow().len();
        let raw = std::mem::take(&mut self.state.elements.raw_attributes);
        let gathered = self.attributes(token, name, &raw);
        self.state.elements.raw_attributes = raw;
        let (mut attributes, specified) = gathered?;

        let mut names = std::mem::take(&mut self.state.elements.names);
        let written_at = names.len();
        names.push_str(name);
        let mut reported_at = written_at;
        if let Some(separator) = &self.parser.separator {
            self.qualify(&mut attributes, separator)?;
            reported_at = names.len();
            let namespaces = self.parser.namespaces.borrow();
            namespaces.expand(name, separator, self.parser.reports_prefixes.get(), &mut names)?;
        }
        let name = &names[reported_at..];
        let mut was_reported = self.emit(Event::StartElement { name, attributes: &attributes, specified })?;
        if is_empty {
            if was_reported {
                self.point_at(token.len());
            }
            was_reported |= self.emit(Event::EndElement { name })?;
            names.truncate(written_at);
        } else {
            self.state.elements.open.push(Open { written_at, reported_at, outer_bindings });
            // Each name may carry a long URI that the document spelled only once.
            self.parser.account.borrow(names.len())?;
        }
        self.state.elements.names = names;
        if !was_reported {
            self.pass(token)?;
        }
        if is_empty { self.leave_element(outer_bindings) } else { Ok(()) }
    }

    /// The attributes, with the defaults after those that are specified, and how many those are. Declarations of
    /// namespaces take effect and are left out.
    fn attributes<'a>(
        &mut self,
        token: &'a str,
        element: &str,
        raw: &[RawAttribute],
    ) -> Result<(Vec<Attribute<'a>>, usize), Error> {
        let dtd = &*self.parser.dtd;
        let has_list = dtd.attributes.borrow().contains_key(element);
        let mut attributes = Vec::with_capacity(raw.len());
        let repeat = first_repeat(raw.iter().map(|attribute| &token[attribute.name.clone()]));
        for (place, RawAttribute { name, value, is_plain }) in raw.iter().enumerate() {
            if repeat == Some(place) {
                return Err(self.fail_at(name.start, Error::DuplicateAttribute));
            }
            let (name, written) = (&token[name.clone()], &token[value.clone()]);
            let mut value = if *is_plain {
                Cow::Borrowed(written)
            } else {
                self.attribute_value(written, value.start, Place::Tag)?.into()
            };
            if has_list && dtd.attributes.borrow()[element].tokenized.contains(name) {
                value = Cow::Owned(collapse_spaces(&value));
            }
            self.keep_or_bind(Attribute { name: name.into(), value }, &mut attributes)?;
        }
        let specified = attributes.len();
        if has_list {
            let given: HashSet<_> = raw.iter().map(|attribute| &token[attribute.name.clone()]).collect();
            let mut defaults = dtd.attributes.borrow()[element].defaults.clone();
            defaults.retain(|(name, _)| !given.contains(&**name));
            for (name, value) in defaults {
                self.keep_or_bind(Attribute { name: name.into(), value: value.into() }, &mut attributes)?;
            }
        }
        Ok((attributes, specified))
    }

    #[inline]
    fn keep_or_bind<'a>(&mut self, attribute: Attribute<'a>, attributes: &mut Vec<Attribute<'a>>) -> Result<(), Error> {
        let (Some(separator), Some(prefix)) = (&self.parser.separator, declared_prefix(&attribute.name)) else {
            attributes.push(attribute);
            return Ok(());
        };
        let uri = &*attribute.value;
        self.parser.namespaces.borrow_mut().bind(prefix, uri, separator)?;
        let [prefix, uri] = [prefix, uri].map(|text| Some(text).filter(|text| !text.is_empty()));
        self.emit(Event::StartNamespace { prefix, uri }).map(drop)
    }

    /// Replaces the prefixes of attributes with their URIs.
    fn qualify(&self, attributes: &mut [Attribute<'_>], separator: &str) -> Result<(), Error> {
        let (namespaces, mut prefixed) = (self.parser.namespaces.borrow(), Vec::new());
        let (reports_prefixes, mut size) = (self.parser.reports_prefixes.get(), 0);
        for attribute in attributes {
            let Some((prefix, _)) = attribute.name.split_once(':') else { continue };
            let mut expanded = String::new();
            namespaces.expand(&attribute.name, separator, reports_prefixes, &mut expanded)?;
            size += expanded.len();
            self.parser.account.borrow(size)?;
            let identity_len = expanded.len() - if reports_prefixes { separator.len() + prefix.len() } else { 0 };
            attribute.name = expanded.into();
            prefixed.push(&attribute.name[..identity_len]);
        }
        first_repeat(prefixed.into_iter()).map_or(Ok(()), |_| Err(Error::DuplicateAttribute))
    }

    pub(crate) fn end_tag(&mut self, token: &str, name_end: usize) -> Result<(), Error> {
        let floor = self.state.entities.last().map_or(0, |entity| entity.depth);
        let elements = &mut self.state.elements;
        let is_within_reach = elements.depth() > floor;
        let Open { written_at, reported_at, outer_bindings } =
            elements.open.pop_if(|_| is_within_reach).ok_or(Error::AsyncEntity)?;
        let mut names = std::mem::take(&mut elements.names);
        let written_end = if reported_at == written_at { names.len() } else { reported_at };
        if names[written_at..written_end] != token[2..name_end] {
            return Err(self.fail_at(2, Error::TagMismatch));
        }
        self.emit_or_pass(Event::EndElement { name: &names[reported_at..] }, token)?;
        names.truncate(written_at);
        self.state.elements.names = names;
        self.leave_element(outer_bindings)
    }

    fn leave_element(&mut self, outer_bindings: usize) -> Result<(), Error> {
        while let Some(prefix) = { self.parser.namespaces.borrow_mut().unbind_beyond(outer_bindings) } {
            self.emit(Event::EndNamespace { prefix: Some(&*prefix).filter(|prefix| !prefix.is_empty()) })?;
        }
        if self.state.elements.depth() == 0 && self.parser.role == Role::Document {
            self.state.phase = Phase::Epilog;
        }
        Ok(())
    }
}
