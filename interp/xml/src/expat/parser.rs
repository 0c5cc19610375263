//! `pyexpat.xmlparser`.

use std::cell::{Cell, RefCell};

use hotloop_vm::prelude::*;
use hotloop_xml_parser::{Error, Limit, ParameterEntities, Parser};

use super::{expat_error, handlers};
use crate::assigned;
use crate::input::{self, Text};

pub(super) static XML_PARSER: BuiltinType = BuiltinType::new("pyexpat.xmlparser")
    .doc("XML parser")
    .natives(XmlParser::NATIVES)
    .setup(|_| XML_PARSER.extend(handlers::ATTRIBUTES));

/// Which of [`Parser::limits`].
const EXPANSION: usize = 0;
const MEMORY: usize = 1;

#[derive(Object)]
#[class(XML_PARSER)]
pub(super) struct XmlParser {
    // SAFETY: the parser's crate knows nothing of objects.
    #[untraced(unsafe)]
    pub parser: Box<Parser>,
    pub handlers: [Field<Option<Value>>; handlers::PLACES],
    pub names: Option<Gc<Dict>>,
    /// Text that waits to be handed over in one piece, of up to so many bytes.
    pub text: RefCell<String>,
    pub text_limit: Cell<usize>,
    pub gathers_text: Cell<bool>,
    pub orders_attributes: Cell<bool>,
    pub omits_defaults: Cell<bool>,
    reports_prefixes: Cell<bool>,
    error_code: Cell<usize>,
}

impl XmlParser {
    pub fn create(parser: Parser, names: Option<Gc<Dict>>) -> Gc<XmlParser> {
        let (text, gathers_text, orders_attributes, omits_defaults, reports_prefixes, error_code) = Default::default();
        Gc::new(XmlParser {
            parser: Box::new(parser),
            handlers: Default::default(),
            names,
            text,
            text_limit: Cell::new(8192),
            gathers_text,
            orders_attributes,
            omits_defaults,
            reports_prefixes,
            error_code,
        })
    }

    fn feed(mut this: Gc<XmlParser>, data: Value, is_last: bool) -> PyResult<()> {
        let Err(error) = input::feed(&{ this }.parser, data, is_last, &mut this)? else { return Ok(()) };
        this.error_code.set(error.code());
        Err(expat_error(&this.parser, error, None))
    }

    fn limit(&self, which: usize) -> PyResult<&Limit> {
        let refusal = || expat_error(&self.parser, Error::InvalidArgument, Some("parser must be a root parser"));
        self.parser.limits().map(|limits| limits[which]).ok_or_else(refusal)
    }

    fn set_threshold(&self, which: usize, threshold: Value) -> PyResult<()> {
        if threshold.index_clamped()? < 0 {
            return Err(value_error!("value must be positive"));
        }
        self.limit(which)?.threshold.set(u64::from_value(threshold)?);
        Ok(())
    }

    fn set_amplification(&self, which: usize, factor: f64) -> PyResult<()> {
        if factor.is_nan() || factor < 1.0 {
            return Err(expat_error(&self.parser, Error::InvalidArgument, Some("'max_factor' must be at least 1.0")));
        }
        self.limit(which).map(|limit| limit.amplification.set(factor))
    }

    fn byte_index(&self) -> i64 {
        if self.parser.has_started() { self.parser.position().byte as i64 } else { -1 }
    }
}

#[natives]
impl XmlParser {
    /// Parse XML data. `isfinal` should be true at end of input.
    fn Parse(this: Gc<Self>, data: Value, #[default(false)] isfinal: bool) -> PyResult<i32> {
        XmlParser::feed(this, data, isfinal)?;
        this.flush_text().map(|()| 1)
    }

    /// Parse XML data from file-like object.
    fn ParseFile(this: Gc<Self>, file: Value) -> PyResult<i32> {
        const PIECE: usize = 2048;
        input::check_idle(&this.parser)?;
        let read =
            file.find_attr(intern!("read"))?.ok_or_else(|| type_error!("argument must have 'read' attribute"))?;
        loop {
            let piece = read.call(&[PIECE.into()])?;
            let unsuitable = || type_error!("read() did not return a bytes object (type={})", piece.type_name());
            let len = hotloop_builtins::bytes::content(piece).ok_or_else(unsuitable)?.len();
            if len > PIECE {
                return Err(value_error!("read() returned too much data: {PIECE} bytes requested, {len} returned"));
            }
            XmlParser::feed(this, piece, len == 0)?;
            if len == 0 {
                return this.flush_text().map(|()| 1);
            }
        }
    }

    /// Set the base URL for the parser.
    fn SetBase(this: Gc<Self>, base: Text) {
        this.parser.base.replace(Some(base.0));
    }

    /// Return base URL string for the parser.
    fn GetBase(this: Gc<Self>) -> Option<String> {
        this.parser.base.borrow().clone()
    }

    /// Return the untranslated text that caused the current event to be generated, and what follows it.
    fn GetInputContext(this: Gc<Self>) -> Option<Vec<u8>> {
        this.parser.is_busy().then(|| this.parser.rest_of_input())
    }

    /// Create a parser for parsing an external entity based on the information passed to the ExternalEntityRefHandler.
    fn ExternalEntityParserCreate(this: Gc<Self>, context: Value, encoding: Option<Text>) -> PyResult<Gc<XmlParser>> {
        let context = context.non_none().map(Text::from_value).transpose()?.map(|context| context.0);
        let child = XmlParser::create(this.parser.for_entity(context.as_deref(), encoding.map(|it| it.0)), this.names);
        child.handlers.iter().zip(&this.handlers).for_each(|(own, parents)| own.set(parents.get()));
        child.text_limit.set(this.text_limit.get());
        child.gathers_text.set(this.gathers_text.get());
        child.orders_attributes.set(this.orders_attributes.get());
        child.omits_defaults.set(this.omits_defaults.get());
        child.reports_prefixes.set(this.reports_prefixes.get());
        Ok(child)
    }

    /// Controls parsing of parameter entities, including the external DTD subset. Returns true if that succeeded.
    fn SetParamEntityParsing(this: Gc<Self>, flag: i32) -> i32 {
        let when = match flag {
            0 => ParameterEntities::Never,
            1 => ParameterEntities::UnlessStandalone,
            _ => ParameterEntities::Always,
        };
        this.parser.set_parameter_entities(when).into()
    }

    /// Allows the application to provide an artificial external subset if one is not given as part of the document.
    fn UseForeignDTD(this: Gc<Self>, #[default(true)] flag: bool) -> PyResult<()> {
        match this.parser.use_foreign_dtd(flag) {
            true => Ok(()),
            false => Err(expat_error(&this.parser, Error::CantChangeFeatureOnceParsing, None)),
        }
    }

    /// Enable or disable reparse deferral, which is enabled by default.
    fn SetReparseDeferralEnabled(this: Gc<Self>, flag: bool) {
        this.parser.defers_reparsing.set(flag);
    }

    /// Retrieve reparse deferral enabled status.
    fn GetReparseDeferralEnabled(this: Gc<Self>) -> bool {
        this.parser.defers_reparsing.get()
    }

    /// Sets the number of bytes that entities expand to before the limit on them applies.
    fn SetBillionLaughsAttackProtectionActivationThreshold(this: Gc<Self>, threshold: Value) -> PyResult<()> {
        this.set_threshold(EXPANSION, threshold)
    }

    /// Sets how many times the size of the document the bytes that entities expand to may be.
    fn SetBillionLaughsAttackProtectionMaximumAmplification(this: Gc<Self>, max_factor: f64) -> PyResult<()> {
        this.set_amplification(EXPANSION, max_factor)
    }

    /// Sets the number of bytes that the parser holds before the limit on them applies.
    fn SetAllocTrackerActivationThreshold(this: Gc<Self>, threshold: Value) -> PyResult<()> {
        this.set_threshold(MEMORY, threshold)
    }

    /// Sets how many times the size of the document the bytes that the parser holds may be.
    fn SetAllocTrackerMaximumAmplification(this: Gc<Self>, max_factor: f64) -> PyResult<()> {
        this.set_amplification(MEMORY, max_factor)
    }

    #[getter]
    fn ErrorCode(this: Gc<Self>) -> usize {
        this.error_code.get()
    }

    #[getter]
    fn ErrorLineNumber(this: Gc<Self>) -> usize {
        this.parser.position().line
    }

    #[getter]
    fn ErrorColumnNumber(this: Gc<Self>) -> usize {
        this.parser.position().column
    }

    #[getter]
    fn ErrorByteIndex(this: Gc<Self>) -> i64 {
        this.byte_index()
    }

    #[getter]
    fn CurrentLineNumber(this: Gc<Self>) -> usize {
        this.parser.position().line
    }

    #[getter]
    fn CurrentColumnNumber(this: Gc<Self>) -> usize {
        this.parser.position().column
    }

    #[getter]
    fn CurrentByteIndex(this: Gc<Self>) -> i64 {
        this.byte_index()
    }

    #[getter]
    fn intern(this: Gc<Self>) -> Option<Gc<Dict>> {
        this.names
    }

    #[getter]
    fn buffer_used(this: Gc<Self>) -> usize {
        this.text.borrow().len()
    }

    #[getter]
    fn buffer_size(this: Gc<Self>) -> usize {
        this.text_limit.get()
    }

    #[setter]
    fn set_buffer_size(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        let size = assigned(value)?;
        size.as_int().ok_or_else(|| type_error!("buffer_size must be an integer"))?;
        let size = match i64::from_value(size)? {
            ..=0 => return Err(value_error!("buffer_size must be greater than zero")),
            size if size > i32::MAX.into() => {
                return Err(value_error!("buffer_size must not be greater than {}", i32::MAX));
            }
            size => size as usize,
        };
        if size != this.text_limit.get() {
            this.flush_text()?;
            this.text_limit.set(size);
        }
        Ok(())
    }

    #[getter]
    fn buffer_text(this: Gc<Self>) -> bool {
        this.gathers_text.get()
    }

    #[setter]
    fn set_buffer_text(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        let gathers = assigned(value)?.is_true()?;
        if !gathers {
            this.flush_text()?;
        }
        this.gathers_text.set(gathers);
        Ok(())
    }

    #[getter]
    fn ordered_attributes(this: Gc<Self>) -> bool {
        this.orders_attributes.get()
    }

    #[setter]
    fn set_ordered_attributes(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        this.orders_attributes.set(assigned(value)?.is_true()?);
        Ok(())
    }

    #[getter]
    fn specified_attributes(this: Gc<Self>) -> bool {
        this.omits_defaults.get()
    }

    #[setter]
    fn set_specified_attributes(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        this.omits_defaults.set(assigned(value)?.is_true()?);
        Ok(())
    }

    #[getter]
    fn namespace_prefixes(this: Gc<Self>) -> bool {
        this.reports_prefixes.get()
    }

    #[setter]
    fn set_namespace_prefixes(this: Gc<Self>, value: Option<Value>) -> PyResult<()> {
        this.reports_prefixes.set(assigned(value)?.is_true()?);
        this.parser.report_prefixes(this.reports_prefixes.get());
        Ok(())
    }

    fn __reduce__(this: Value) -> PyResult {
        crate::refuse_pickling(this)
    }
}
