//! The derives `Trace` and `Object`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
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
        impl #parameters ::hotloop_vm::gc::Trace for #name #arguments #bounds {
            #[inline]
            fn trace(&self, tracer: &mut ::hotloop_vm::gc::Tracer<'_>) {
                match self { #(#arms)* }
            }
        }
    })
}

fn arm(path: TokenStream, fields: &Fields) -> TokenStream {
    let is_traced = |field: &syn::Field| !field.attrs.iter().any(|attribute| attribute.path().is_ident("untraced"));
    let members: Vec<_> = fields.members().zip(fields).filter(|(_, field)| is_traced(field)).map(|(m, _)| m).collect();
    let bindings: Vec<_> = (0..members.len()).map(|index| format_ident!("field_{index}")).collect();
    quote!(#path { #(#members: #bindings,)* .. } => { #(::hotloop_vm::gc::Trace::trace(#bindings, tracer);)* })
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
