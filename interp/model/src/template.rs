//! What a t-string makes.

use hotloop_vm::prelude::*;

use crate::support::strings;
use crate::{GenericAlias, getters};

static TEMPLATE: BuiltinType = BuiltinType::new("string.templatelib.Template").natives(Template::NATIVES).setup(|_| {
    TEMPLATE.extend(GenericAlias::CLASS_GETITEM);
    TEMPLATE.extend(getters!(Gc<Template>, |this| {
        strings: this.strings,
        interpolations: this.interpolations,
        values: this.interpolations.iter().filter_map(|field| Some(field.downcast::<Interpolation>()?.parts[0])).collect::<Gc<Tuple>>(),
    }));
});

static INTERPOLATION: BuiltinType =
    BuiltinType::new("string.templatelib.Interpolation").natives(Interpolation::NATIVES).setup(|class| {
        class.dict.set_str("__match_args__", strings(["value", "expression", "conversion", "format_spec"]));
        INTERPOLATION.extend(GenericAlias::CLASS_GETITEM);
        INTERPOLATION.extend(getters!(Gc<Interpolation>, |this| {
            value: this.parts[0],
            expression: this.parts[1],
            conversion: this.parts[2],
            format_spec: this.parts[3],
        }));
    });

#[derive(Object)]
#[class(TEMPLATE)]
pub(crate) struct Template {
    /// One more than there are interpolations.
    pub strings: Gc<Tuple>,
    pub interpolations: Gc<Tuple>,
}

#[derive(Object)]
#[class(INTERPOLATION)]
pub(crate) struct Interpolation {
    /// The value, the expression, the conversion and the format specification.
    pub parts: [Value; 4],
}

impl Template {
    fn parts(&self) -> impl Iterator<Item = Value> {
        let fields = self.interpolations.iter().map(Some).chain([None]);
        self.strings.iter().zip(fields).flat_map(|(text, field)| [text].into_iter().chain(field))
    }

    fn from_parts(parts: impl Iterator<Item = Value>) -> PyResult<Gc<Template>> {
        let (mut strings, mut interpolations, mut text) = (Values::new(), Values::new(), Str::empty());
        for part in parts {
            if let Some(more) = part.downcast() {
                text = text.concat(more)?;
            } else if part.downcast::<Interpolation>().is_some() {
                strings.push(std::mem::replace(&mut text, Str::empty()));
                interpolations.push(part);
            } else {
                return Err(type_error!(
                    "Template.__new__ *args need to be of type 'str' or 'Interpolation', got {}",
                    part.class().full_name()
                ));
            }
        }
        strings.push(text);
        Ok(Gc::new(Template { strings: Tuple::new(&strings), interpolations: Tuple::new(&interpolations) }))
    }
}

#[natives]
impl Template {
    fn __new__(_class: Value, args: &[Value]) -> PyResult<Gc<Template>> {
        Template::from_parts(args.iter().copied())
    }

    fn __iter__(this: Gc<Self>) -> PyResult {
        this.parts()
            .filter(|part| part.downcast::<Str>().is_none_or(|text| !text.is_empty()))
            .collect::<Gc<Tuple>>()
            .value()
            .iter()
    }

    fn __add__(this: Gc<Self>, value: Value) -> PyResult<Gc<Template>> {
        let name = TEMPLATE.name();
        let other = value.downcast::<Template>().ok_or_else(|| {
            type_error!("can only concatenate {name} (not \"{}\") to {name}", value.class().full_name())
        })?;
        Template::from_parts(this.parts().chain(other.parts()))
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        Ok(format!(
            "Template(strings={}, interpolations={})",
            this.strings.value().repr()?,
            this.interpolations.value().repr()?
        ))
    }

    fn __reduce__(this: Gc<Self>) -> Value {
        (&TEMPLATE, this.parts().collect::<Gc<Tuple>>()).into()
    }
}

#[natives]
impl Interpolation {
    fn __new__(
        _class: Value,
        #[named] value: Value,
        #[named]
        #[default(Str::empty())]
        expression: Gc<Str>,
        #[named]
        #[or_none]
        conversion: Option<Gc<Str>>,
        #[named]
        #[default(Str::empty())]
        format_spec: Gc<Str>,
    ) -> PyResult<Gc<Interpolation>> {
        if conversion.is_some_and(|letter| !["a", "r", "s"].iter().any(|known| letter.equals_str(known))) {
            return Err(value_error!("Interpolation() argument 'conversion' must be one of 's', 'a' or 'r'"));
        }
        Ok(Gc::new(Interpolation { parts: [value, expression.into(), conversion.into(), format_spec.into()] }))
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        Ok(format!("Interpolation{}", Tuple::new(&this.parts).value().repr()?))
    }

    fn __reduce__(this: Gc<Self>) -> Value {
        (&INTERPOLATION, Tuple::new(&this.parts)).into()
    }
}
