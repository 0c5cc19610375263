//! `pyexpat`.

mod handlers;
mod parser;

use hotloop_model::import::modules;
use hotloop_vm::prelude::*;
use hotloop_xml_parser::{Error, Parser};
use parser::{XML_PARSER, XmlParser};

use crate::EXPAT_VERSION;
use crate::input::Text;

static EXPAT_ERROR: BuiltinType =
    BuiltinType::exception("xml.parsers.expat.ExpatError", &exceptions::EXCEPTION).mutable();

fn submodule(parent: Gc<Module>, name: &str, doc: &str) -> Gc<Module> {
    let full_name = format!("pyexpat.{name}");
    let module = Module::new(&full_name);
    module.add("__doc__", doc);
    modules().set_str(&full_name, module);
    parent.add(name, module);
    module
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add_type(&EXPAT_ERROR);
    module.add("error", &EXPAT_ERROR);
    module.add("XMLParserType", &XML_PARSER);
    let (major, minor, patch) = EXPAT_VERSION;
    module.add("EXPAT_VERSION", format!("expat_{major}.{minor}.{patch}"));
    module.add("version_info", EXPAT_VERSION);
    module.add("native_encoding", "UTF-8");
    for (name, number) in ["NEVER", "UNLESS_STANDALONE", "ALWAYS"].into_iter().zip(0..) {
        module.add(&format!("XML_PARAM_ENTITY_PARSING_{name}"), number);
    }
    let features = [
        ("sizeof(XML_Char)", 1),
        ("sizeof(XML_LChar)", 1),
        ("XML_DTD", 0),
        ("XML_NS", 0),
        ("XML_BLAP_MAX_AMP", 100),
        ("XML_BLAP_ACT_THRES", 8 << 20),
        ("XML_GE", 0),
        ("XML_AT_MAX_AMP", 100),
        ("XML_AT_ACT_THRES", 64 << 20),
    ];
    module.add("features", features.into_iter().map(Value::from).collect::<Gc<List>>());

    let errors = submodule(module, "errors", "Constants used to describe error conditions.");
    let (codes, messages) = (Dict::new(), Dict::new());
    for (&(name, message), code) in Error::DESCRIPTIONS.iter().zip(1..) {
        errors.add(name, message);
        codes.set_str(message, code);
        messages.set(code.into(), message.into())?;
    }
    errors.add("codes", codes);
    errors.add("messages", messages);

    let model = submodule(module, "model", "Constants used to interpret content model information.");
    for (name, number) in ["EMPTY", "ANY", "MIXED", "NAME", "CHOICE", "SEQ"].into_iter().zip(1..) {
        model.add(&format!("XML_CTYPE_{name}"), number);
    }
    for (name, number) in ["NONE", "OPT", "REP", "PLUS"].into_iter().zip(0..) {
        model.add(&format!("XML_CQUANT_{name}"), number);
    }
    Ok(())
}

/// With no message of its own, it has the error's and says where that is.
fn expat_error(parser: &Parser, error: Error, message: Option<&str>) -> Raised {
    let position = parser.position();
    let usual = format!("{}: line {}, column {}", error.message(), position.line, position.column);
    let raised = EXPAT_ERROR.raise(message.unwrap_or(&usual));
    let details = [("code", error.code()), ("offset", position.column), ("lineno", position.line)];
    let described =
        details.into_iter().try_for_each(|(name, value)| raised.value().set_attr(Str::intern(name), value.into()));
    described.err().unwrap_or(raised)
}

struct Functions;

#[natives]
impl Functions {
    /// Return a new XML parser object.
    fn ParserCreate(
        #[named]
        #[or_none]
        encoding: Option<Text>,
        #[named]
        #[or_none]
        namespace_separator: Option<Text>,
        #[named] intern: Option<Value>,
    ) -> PyResult<Gc<XmlParser>> {
        if namespace_separator.as_ref().is_some_and(|separator| separator.0.len() > 1) {
            return Err(value_error!("namespace_separator must be at most one character, omitted, or None"));
        }
        let names = match intern {
            None => Some(Dict::new()),
            Some(Value::NONE) => None,
            Some(given) => Some(given.downcast().ok_or_else(|| type_error!("intern must be a dictionary"))?),
        };
        Ok(XmlParser::create(Parser::new(encoding.map(|it| it.0), namespace_separator.map(|it| it.0)), names))
    }

    /// Returns string error for given number.
    fn ErrorString(code: i64) -> Option<&'static str> {
        Some(Error::DESCRIPTIONS.get(usize::try_from(code).ok()?.checked_sub(1)?)?.1)
    }
}
