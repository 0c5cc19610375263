//! Which URI each prefix stands for. The empty prefix is that of the default namespace.

use std::collections::HashMap;

use crate::Error;

const XML: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
/// Divides the parts of an external entity's context.
const CONTEXT_SEPARATOR: char = '\x0c';

pub(crate) struct Namespaces {
    /// Empty if there is none.
    default: String,
    prefixed: HashMap<String, String>,
    /// Each prefix that an open element has bound, with the URI that it had before.
    bindings: Vec<(String, String)>,
}

impl Namespaces {
    pub fn new() -> Namespaces {
        Namespaces { default: String::new(), prefixed: [("xml".into(), XML.into())].into(), bindings: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.bindings.len()
    }

    /// Returns the previous URI.
    fn set(&mut self, prefix: &str, uri: String) -> String {
        match prefix {
            "" => std::mem::replace(&mut self.default, uri),
            _ if uri.is_empty() => self.prefixed.remove(prefix).unwrap_or_default(),
            _ => self.prefixed.insert(prefix.to_owned(), uri).unwrap_or_default(),
        }
    }

    pub fn bind(&mut self, prefix: &str, uri: &str, separator: &str) -> Result<(), Error> {
        let can_be_in_uri = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~%!$&'()*+,;=:/?#[]@".contains(&byte);
        match prefix {
            _ if uri.is_empty() && !prefix.is_empty() => return Err(Error::UndeclaringPrefix),
            "xmlns" => return Err(Error::ReservedPrefixXmlns),
            // Whoever splits a name at the separator would take part of the URI for the local name.
            _ if !separator.bytes().all(can_be_in_uri) && uri.contains(separator) => return Err(Error::Syntax),
            "xml" if uri != XML => return Err(Error::ReservedPrefixXml),
            _ if uri == XMLNS || uri == XML && prefix != "xml" => return Err(Error::ReservedNamespaceUri),
            _ => {}
        }
        let previous = self.set(prefix, uri.to_owned());
        self.bindings.push((prefix.to_owned(), previous));
        Ok(())
    }

    /// Undoes the last binding if there are more than `kept`, and gives its prefix.
    #[inline]
    pub fn unbind_beyond(&mut self, kept: usize) -> Option<String> {
        if self.bindings.len() <= kept {
            return None;
        }
        let (prefix, previous) = self.bindings.pop()?;
        self.set(&prefix, previous);
        Some(prefix)
    }

    /// Appends the name as it is reported.
    #[inline]
    pub fn expand(&self, name: &str, separator: &str, with_prefix: bool, out: &mut String) -> Result<(), Error> {
        match name.bytes().position(|byte| byte == b':') {
            None if self.default.is_empty() => out.push_str(name),
            None => out.extend([&self.default, separator, name]),
            Some(colon) => {
                let (prefix, local) = (&name[..colon], &name[colon + 1..]);
                out.extend([self.prefixed.get(prefix).ok_or(Error::UnboundPrefix)?, separator, local]);
                if with_prefix {
                    out.extend([separator, prefix]);
                }
            }
        }
        Ok(())
    }

    /// The bindings as text, for the parser of an external entity to [`adopt`](Self::adopt).
    pub fn context(&self, entity: &str, separator: Option<&str>) -> String {
        let default = Some(("", &self.default)).filter(|(_, uri)| !uri.is_empty());
        let mut bound: Vec<_> = self.prefixed.iter().map(|(prefix, uri)| (&**prefix, uri)).chain(default).collect();
        bound.sort();
        let parts = bound
            .iter()
            .filter(|_| separator.is_some())
            .map(|(prefix, uri)| format!("{prefix}={uri}{CONTEXT_SEPARATOR}"));
        parts.chain([entity.to_owned()]).collect()
    }

    pub fn adopt(&mut self, context: &str) {
        for (prefix, uri) in context.split(CONTEXT_SEPARATOR).filter_map(|part| part.split_once('=')) {
            self.set(prefix, uri.to_owned());
        }
    }
}
