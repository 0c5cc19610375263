//! The attribute `#[natives]`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, Expr, FnArg, ImplItem, ImplItemFn, ItemImpl, LitStr, Pat, Result, Type};

use crate::direct;

pub fn expand(mut block: ItemImpl) -> Result<TokenStream> {
    let mut definitions = Vec::new();
    let owner = block.self_ty.clone();
    for item in &mut block.items {
        if let ImplItem::Fn(function) = item {
            definitions.push(define(function, &owner)?);
        }
    }
    Ok(quote! {
        #[allow(non_snake_case, clippy::too_many_arguments, clippy::new_ret_no_self, clippy::should_implement_trait)]
        #block

        impl #owner {
            pub const NATIVES: &'static [::hotloop_vm::native::NativeDef] = {
                use ::hotloop_vm::native::{self as __native};
                &[#(#definitions),*]
            };
        }
    })
}

fn take(attributes: &mut Vec<Attribute>, name: &str) -> Option<Attribute> {
    attributes.iter().position(|attribute| attribute.path().is_ident(name)).map(|index| attributes.remove(index))
}

fn python_name(identifier: &syn::Ident) -> String {
    let name = identifier.to_string();
    let name = name.trim_start_matches("r#");
    name.strip_suffix('_').filter(|rest| !rest.ends_with('_')).unwrap_or(name).to_owned()
}

fn documentation(attributes: &[Attribute]) -> String {
    let lines = attributes.iter().filter(|attribute| attribute.path().is_ident("doc")).filter_map(|attribute| {
        let Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(line), .. }) = &attribute.meta.require_name_value().ok()?.value
        else {
            return None;
        };
        Some(line.value().strip_prefix(' ').unwrap_or_default().to_owned())
    });
    lines.collect::<Vec<_>>().join("\n")
}

fn define(function: &mut ImplItemFn, owner: &Type) -> Result<TokenStream> {
    let mut flag = |name| take(&mut function.attrs, name).is_some();
    let [getter, setter, class_method, static_method] =
        ["getter", "setter", "classmethod", "staticmethod"].map(&mut flag);
    let identifier = function.sig.ident.clone();
    let name = match take(&mut function.attrs, "name") {
        Some(attribute) => attribute.parse_args::<LitStr>()?.value(),
        None if setter => python_name(&identifier).replacen("set_", "", 1),
        None => python_name(&identifier),
    };
    let doc = documentation(&function.attrs);
    let this = quote!(__native::receiver(this, #name)?);
    let body = if getter {
        quote!(Getter(|this| __native::IntoResult::into_result(Self::#identifier(#this))))
    } else if setter {
        quote!(Setter(|this, value| __native::IntoResult::into_result(Self::#identifier(#this, value)).map(drop)))
    } else if name == "__next__" {
        quote!(Next(|this| Self::#identifier(#this)))
    } else {
        let parameters = function.sig.inputs.iter_mut().map(Parameter::parse).collect::<Result<Vec<_>>>()?;
        let kind = match parameters.first().map(|first| first.name.as_str()) {
            _ if name == "__new__" => quote!(Constructor),
            _ if class_method => quote!(ClassMethod),
            _ if static_method => quote!(StaticMethod),
            Some("this") => quote!(Method),
            _ => quote!(Function),
        };
        let effect = take(&mut function.attrs, "direct").map(|it| it.parse_args::<syn::Ident>()).transpose()?;
        let entry =
            effect.map(|effect| direct::entry(owner, &function.sig, &name, &effect, &parameters)).transpose()?;
        callable(&name, &identifier, &kind, &parameters, &entry.unwrap_or_else(|| quote!(None)))
    };
    Ok(quote!(__native::NativeDef { name: #name, doc: #doc, body: __native::NativeBody::#body }))
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Passing {
    Positional,
    Named,
    Keyword,
    Rest,
    Keywords,
    Unparsed,
}

pub struct Parameter {
    name: String,
    pub passing: Passing,
    /// The last word of its type's path.
    pub type_name: Option<String>,
    pub is_opaque: bool,
    default: Option<Expr>,
    shown: Option<LitStr>,
    is_option: bool,
    or_none: bool,
}

impl Parameter {
    fn parse(input: &mut FnArg) -> Result<Parameter> {
        let FnArg::Typed(typed) = input else {
            return Err(syn::Error::new_spanned(input, "the receiver of a native is `this: Gc<Self>`"));
        };
        let name = match &*typed.pat {
            Pat::Ident(binding) => {
                let name = python_name(&binding.ident);
                name.strip_prefix('_').unwrap_or(&name).to_owned()
            }
            _ => "value".to_owned(),
        };
        let type_name = match &*typed.ty {
            Type::Path(path) => path.path.segments.last().map(|segment| segment.ident.to_string()),
            _ => None,
        };
        let [named, keyword, or_none, is_opaque] =
            ["named", "keyword", "or_none", "opaque"].map(|name| take(&mut typed.attrs, name).is_some());
        let passing = match type_name.as_deref() {
            Some("Args") => Passing::Unparsed,
            Some("Keywords") => Passing::Keywords,
            None if typed.ty.to_token_stream().to_string().replace(' ', "") == "&[Value]" => Passing::Rest,
            _ if keyword => Passing::Keyword,
            _ if named => Passing::Named,
            _ => Passing::Positional,
        };
        let default = take(&mut typed.attrs, "default").map(|attribute| attribute.parse_args()).transpose()?;
        let shown = take(&mut typed.attrs, "shown").map(|attribute| attribute.parse_args()).transpose()?;
        let is_option = type_name.as_deref() == Some("Option");
        Ok(Parameter { name, passing, type_name, is_opaque, default, shown, is_option, or_none })
    }

    pub fn is_receiver(&self) -> bool {
        self.name == "this" || self.name == "class"
    }

    pub fn is_required(&self) -> bool {
        self.default.is_none() && !self.is_option
    }

    fn describe(&self) -> TokenStream {
        let name = &self.name;
        let default = match &self.default {
            _ if let Some(text) = &self.shown => quote!(Some(#text)),
            Some(expression) => {
                let text = expression.to_token_stream().to_string().replace("- ", "-");
                let text = match text.as_str() {
                    "true" => "True",
                    "false" => "False",
                    "Value :: NONE" => "None",
                    "Str :: empty ()" | "Str :: empty()" => "''",
                    "Bound :: START" => "0",
                    "Bound :: END" => "9223372036854775807",
                    number if number.parse::<f64>().is_ok() => number,
                    _ => "<unrepresentable>",
                };
                quote!(Some(#text))
            }
            None if self.is_option && self.or_none => quote!(Some("None")),
            None if self.is_option => quote!(Some("<unrepresentable>")),
            None => quote!(None),
        };
        quote!(__native::Parameter { name: #name, default: #default })
    }

    pub fn convert(&self, given: &TokenStream, index: usize) -> TokenStream {
        let or_none = self.or_none;
        let optional = quote!(SIGNATURE.optional(#given, #index, #or_none)?);
        match &self.default {
            Some(default) => quote!(match #optional { Some(given) => given, None => #default }),
            None if self.is_option => optional,
            None => quote!(SIGNATURE.required(#given, #index)?),
        }
    }
}

fn callable(
    name: &str,
    identifier: &syn::Ident,
    kind: &TokenStream,
    parameters: &[Parameter],
    direct: &TokenStream,
) -> TokenStream {
    let has_receiver = parameters.first().is_some_and(Parameter::is_receiver);
    let parameters = &parameters[usize::from(has_receiver)..];
    let has = |passing| parameters.iter().any(|parameter| parameter.passing == passing);
    let up_to = |passing| parameters.iter().filter(move |parameter| parameter.passing <= passing);
    let unparsed = has(Passing::Unparsed);
    let (takes_rest, takes_keywords) = (unparsed || has(Passing::Rest), unparsed || has(Passing::Keywords));
    let (positional_only, positional) = (up_to(Passing::Positional).count(), up_to(Passing::Named).count());
    let rest = parameters.iter().find(|parameter| parameter.passing == Passing::Rest);
    let rest_name = rest.map_or("args", |rest| rest.name.as_str());
    let hides_keywords =
        matches!(name, "__new__" | "__init__") && parameters.iter().any(|it| it.name == "for_subclass");
    let described: Vec<_> = up_to(Passing::Keyword).map(Parameter::describe).collect();
    let slot_count = described.len();
    let required =
        up_to(Passing::Keyword).collect::<Vec<_>>().into_iter().rposition(Parameter::is_required).map_or(0, |i| i + 1);

    let mut slot = 0;
    let arguments = parameters.iter().map(|parameter| match parameter.passing {
        Passing::Unparsed => quote!(args.after(#positional)),
        Passing::Rest => quote!(args.after(#positional).positional()),
        Passing::Keywords => quote!(SIGNATURE.surplus_keywords(args)),
        _ => {
            slot += 1;
            let index = slot - 1;
            parameter.convert(&quote!(slots[#index]), index)
        }
    });
    let arguments: Vec<_> = arguments.collect();
    let (split, receiver) = match has_receiver {
        true => (quote!(let (this, args) = args.split_receiver(#name)?;), quote!(__native::receiver(this, #name)?,)),
        false => (quote!(), quote!()),
    };
    quote!(Callable({
        static SIGNATURE: __native::Signature = __native::Signature {
            name: #name,
            parameters: &[#(#described),*],
            positional_only: #positional_only,
            positional: #positional,
            required: #required,
            takes_rest: #takes_rest,
            takes_keywords: #takes_keywords,
            rest_name: #rest_name,
            hides_keywords: #hides_keywords,
            owner: __native::Owner::unknown(),
        };
        __native::Callable {
            kind: __native::CallableKind::#kind,
            signature: &SIGNATURE,
            direct: #direct,
            call: |values, names| {
                let args = __native::Args::new(values, names);
                #split
                let slots: [::hotloop_vm::Value; #slot_count] = SIGNATURE.bind(args)?;
                __native::IntoResult::into_result(Self::#identifier(#receiver #(#arguments),*))
            },
        }
    }))
}
