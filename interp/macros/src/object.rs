//! The derives `Trace` and `Object`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Fields, Path, Result};

pub fn trace(item: &DeriveInput) -> Result<TokenStream> {
    let arms = match &item.data {
        Data::Struct(data) => vec![arm(quote!(Self), &data.fields)],
        Data::Enum(data) => {
            data.variants.iter().map(|syn::Variant { ident, fields, .. }| arm(quote!(Self::#ident), fields)).collect()
        }
        Data::Union(_) => return Err(syn::Error::new_spanned(item, "a union cannot be traced")),
    };
    let name = &item.ident;
    let (parameters, arguments, bounds) = item.generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        // SAFETY: each field is traced, or is shown or declared to need no tracing.
        unsafe impl #parameters ::hotloop_vm::gc::Trace for #name #arguments #bounds {
            #[inline]
            fn trace(&self, tracer: &mut ::hotloop_vm::gc::Tracer<'_>) {
                match self { #(#arms)* }
            }
        }
    })
}

fn arm(path: TokenStream, fields: &Fields) -> TokenStream {
    let mut patterns = Vec::new();
    let mut statements = Vec::new();
    for (index, (member, field)) in fields.members().zip(fields).enumerate() {
        let binding = format_ident!("field_{index}", span = field.ty.span());
        let statement = match field.attrs.iter().find(|attribute| attribute.path().is_ident("untraced")) {
            None => quote!(::hotloop_vm::gc::Trace::trace(#binding, tracer)),
            Some(mark) if mark.parse_args::<syn::Token![unsafe]>().is_ok() => continue,
            Some(_) => quote!(::hotloop_vm::gc::HoldsNoObject::skip(#binding)),
        };
        patterns.push(quote!(#member: #binding));
        statements.push(statement);
    }
    quote!(#path { #(#patterns,)* .. } => { #(#statements;)* })
}

pub fn object(item: &DeriveInput) -> Result<TokenStream> {
    let class = match item.attrs.iter().find(|attribute| attribute.path().is_ident("class")) {
        Some(attribute) => attribute.parse_args::<Path>()?,
        None => syn::parse_quote!(::hotloop_vm::types::INTERNAL),
    };
    let (name, trace) = (&item.ident, trace(item)?);
    Ok(quote! {
        #trace

        #[automatically_derived]
        impl ::hotloop_vm::gc::Object for #name {
            #[inline]
            fn layout() -> ::hotloop_vm::gc::LayoutToken<Self> {
                static SLOT: ::hotloop_vm::gc::LayoutSlot<#name> = ::hotloop_vm::gc::LayoutSlot::new();
                SLOT.token()
            }

            fn builtin_type() -> &'static ::hotloop_vm::BuiltinType {
                &#class
            }
        }
    })
}
