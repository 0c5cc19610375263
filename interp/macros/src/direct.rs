//! The typed entry that `#[direct(...)]` gives a native.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{Error, Ident, Result, ReturnType, Signature, Type};

use crate::natives::{Parameter, Passing};

/// The C convention passes this many words in registers.
const MAX_OPERANDS: usize = 6;

/// An expression of the type `Option<DirectEntry>`, for a place where the native's `SIGNATURE` is in scope.
pub fn entry(
    owner: &Type,
    signature: &Signature,
    name: &str,
    effect: &Ident,
    parameters: &[Parameter],
) -> Result<TokenStream> {
    let is_pure = effect == "pure";
    let effect = match effect.to_string().as_str() {
        "pure" => quote!(Pure),
        "reads" => quote!(Reads),
        "writes" => quote!(Writes),
        _ => return Err(Error::new_spanned(effect, "the effect is `pure`, `reads` or `writes`")),
    };
    if parameters.len() > MAX_OPERANDS || parameters.iter().any(|parameter| parameter.passing > Passing::Named) {
        return Err(Error::new_spanned(signature, "a direct native has a few positional parameters, and no others"));
    }
    let first_slot = usize::from(parameters.first().is_some_and(Parameter::is_receiver));
    let (mut operands, mut declared, mut arguments) = (Vec::new(), Vec::new(), Vec::new());
    for (position, parameter) in parameters.iter().enumerate() {
        let given = format_ident!("operand{position}").into_token_stream();
        let value = quote!(::hotloop_vm::Value);
        let (operand, ty, argument) = match parameter.type_name.as_deref() {
            _ if position < first_slot => {
                let operand = if is_pure { quote!(Plain) } else { quote!(Receiver) };
                (operand, value, quote!(__native::receiver(#given, #name)?))
            }
            Some("f64") if parameter.is_required() => (quote!(Float), quote!(f64), given.clone()),
            Some("i64" | "isize") if parameter.is_required() => (quote!(Int), quote!(i64), quote!(#given as _)),
            _ => {
                let operand = if parameter.is_opaque { quote!(Opaque) } else { quote!(Plain) };
                (operand, value, parameter.convert(&given, position - first_slot))
            }
        };
        operands.push(operand);
        declared.push(quote!(#given: #ty));
        arguments.push(argument);
    }
    let required = parameters.iter().rposition(Parameter::is_required).map_or(0, |last| last + 1);
    let (function, (is_fallible, result)) = (&signature.ident, result_type(&signature.output));
    let call = quote!(<#owner>::#function(#(#arguments),*));
    let call = if is_fallible { call } else { quote!(Ok(#call)) };
    let (answer, word, finish) = match result.as_str() {
        "f64" => (quote!(Float), quote!(f64), quote!(float)),
        "bool" => (quote!(Truth), quote!(i64), quote!(int)),
        "i64" | "isize" | "u64" | "usize" => (quote!(Int), quote!(i64), quote!(int)),
        _ => (quote!(Value), quote!(::hotloop_vm::Value), quote!(value)),
    };
    Ok(quote!(Some({
        extern "C" fn entry(#(#declared),*) -> #word {
            let attempt = || #call;
            __native::direct::#finish(attempt())
        }
        __native::direct::DirectEntry {
            address: || entry as *const (),
            effect: __native::direct::DirectEffect::#effect,
            operands: &[#(__native::direct::Operand::#operands),*],
            required: #required,
            answer: __native::direct::Answer::#answer,
        }
    })))
}

/// Whether it is a `PyResult`, and the text of the type inside.
fn result_type(output: &ReturnType) -> (bool, String) {
    let ReturnType::Type(_, ty) = output else { return (false, String::new()) };
    let text = ty.to_token_stream().to_string().replace(' ', "");
    match text.strip_prefix("PyResult") {
        Some(inside) => (true, inside.trim_start_matches('<').trim_end_matches('>').to_owned()),
        None => (false, text),
    }
}
