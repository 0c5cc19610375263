//! `_elementtree`.

mod builder;
mod copying;
mod element;
mod parser;
mod search;

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

static PARSE_ERROR: BuiltinType =
    BuiltinType::exception("xml.etree.ElementTree.ParseError", &exceptions::SYNTAX_ERROR).mutable();

/// What makes comments and processing instructions, unless a builder is given others.
static COMMENT_FACTORY: Root = Root::new();
static INSTRUCTION_FACTORY: Root = Root::new();

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    for class in [&element::ELEMENT, &builder::TREE_BUILDER, &parser::XML_PARSER, &PARSE_ERROR] {
        module.add_type(class);
    }
    module.add_functions(Functions::NATIVES);
    Ok(())
}

struct Functions;

#[natives]
impl Functions {
    /// Makes an element from a tag and attributes, and appends it to the parent.
    fn SubElement(
        parent: Gc<element::Element>,
        tag: Value,
        attrib: Option<Gc<Dict>>,
        extra: Keywords,
    ) -> PyResult<Gc<element::Element>> {
        let child = element::Element::create(tag, element::merge_attributes(attrib, extra)?);
        parent.children().push(child);
        Ok(child)
    }

    /// Change the factories used to create comments and processing instructions. Returns the old ones.
    fn _set_factories(comment_factory: Value, pi_factory: Value) -> PyResult<(Option<Value>, Option<Value>)> {
        for (name, factory) in [("Comment", comment_factory), ("PI", pi_factory)] {
            if !factory.is_none() && !factory.is_callable() {
                return Err(type_error!("{name} factory must be callable, not {}", factory.type_name()));
            }
        }
        let old = (COMMENT_FACTORY.get(), INSTRUCTION_FACTORY.get());
        COMMENT_FACTORY.set(comment_factory);
        INSTRUCTION_FACTORY.set(pi_factory);
        Ok(old)
    }
}
