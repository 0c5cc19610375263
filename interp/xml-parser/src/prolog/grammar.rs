//! The grammar of the prolog and of declarations, as a machine that takes one token at a time.
//!
//! It cannot be a recursive parser: the input may end, or go into a parameter entity, between any two tokens.

use crate::Quantity;
use crate::token::prolog::Token;

/// What has an external identifier.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Doctype,
    Entity,
    Notation,
}

/// What may come next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expect {
    DoctypeOrRoot,
    Root,
    DoctypeName,
    IdentifierOrSubset,
    SubsetOrEnd,
    DoctypeEnd,
    Declaration,
    DeclarationEnd,
    PublicId(Owner),
    SystemId(Owner),
    EntityNameOrPercent,
    ParameterName,
    EntityDefinition,
    NdataOrEnd,
    NdataName,
    NotationName,
    NotationIdentifier,
    NotationSystemIdOrEnd,
    AttlistElement,
    AttributeOrEnd,
    AttributeType,
    NotationList,
    /// In an enumeration, of names if it is of notations.
    Alternative {
        is_notation: bool,
    },
    MoreAlternatives {
        is_notation: bool,
    },
    Default,
    FixedValue,
    ElementName,
    Model,
    FirstInModel,
    AfterPcdata,
    MixedName,
    AfterMixedName,
    Particle,
    AfterParticle,
    SectionKeyword,
    SectionStart {
        is_ignored: bool,
    },
}

/// What a token means where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    /// Punctuation, or a keyword that only leads to the next part.
    Nothing,
    Root,
    DoctypeName,
    StartSubset,
    EndDoctype,
    PublicId(Owner),
    SystemId(Owner),
    EntityName {
        is_parameter: bool,
    },
    EntityValue,
    EndExternalEntity,
    EntityNotation,
    NotationName,
    EndPublicNotation,
    AttlistElement,
    AttributeName,
    AttributeType,
    Alternative {
        is_notation: bool,
    },
    NoDefault {
        is_required: bool,
    },
    Default {
        is_fixed: bool,
    },
    ElementName,
    WholeModel,
    OpenGroup,
    Pcdata,
    Connector,
    Particle(Quantity),
    CloseGroup(Quantity),
    IgnoredSection,
}

pub(super) struct Grammar {
    pub expect: Expect,
    /// The declarations are not in the document itself, so there may be conditional sections.
    is_external: bool,
    is_parameter_entity: bool,
    open_groups: usize,
    pub open_sections: usize,
}

const ATTRIBUTE_TYPES: [&str; 8] = ["CDATA", "ID", "IDREF", "IDREFS", "ENTITY", "ENTITIES", "NMTOKEN", "NMTOKENS"];

impl Grammar {
    pub fn new(is_external: bool) -> Grammar {
        let expect = if is_external { Expect::Declaration } else { Expect::DoctypeOrRoot };
        Grammar { expect, is_external, is_parameter_entity: false, open_groups: 0, open_sections: 0 }
    }

    /// `None` if the token cannot be here.
    pub fn advance(&mut self, token: Token, text: &str) -> Option<Meaning> {
        let (meaning, next) = self.transition(token, text)?;
        self.expect = next;
        Some(meaning)
    }

    fn transition(&mut self, token: Token, text: &str) -> Option<(Meaning, Expect)> {
        use {Expect as E, Meaning as M, Token as T};
        let identifier = |owner| match text {
            "SYSTEM" => Some((M::Nothing, E::SystemId(owner))),
            "PUBLIC" => Some((M::Nothing, E::PublicId(owner))),
            _ => None,
        };
        let is_name = matches!(token, T::Name | T::PrefixedName);
        Some(match (self.expect, token) {
            (E::DoctypeOrRoot | E::Root, T::Root) => (M::Root, E::Root),
            (E::DoctypeOrRoot, T::OpenDeclaration) if text == "<!DOCTYPE" => (M::Nothing, E::DoctypeName),
            (E::DoctypeName, _) if is_name => (M::DoctypeName, E::IdentifierOrSubset),
            (E::IdentifierOrSubset, T::Name) => identifier(Owner::Doctype)?,
            (E::IdentifierOrSubset | E::SubsetOrEnd, T::OpenBracket) => (M::StartSubset, E::Declaration),
            (E::IdentifierOrSubset | E::SubsetOrEnd | E::DoctypeEnd, T::CloseDeclaration) => (M::EndDoctype, E::Root),

            (E::Declaration, T::OpenDeclaration) => match text {
                "<!ENTITY" => (M::Nothing, E::EntityNameOrPercent),
                "<!ATTLIST" => (M::Nothing, E::AttlistElement),
                "<!ELEMENT" => (M::Nothing, E::ElementName),
                "<!NOTATION" => (M::Nothing, E::NotationName),
                _ => return None,
            },
            (E::Declaration, T::CloseBracket) if !self.is_external => (M::Nothing, E::DoctypeEnd),
            (E::DeclarationEnd | E::AttributeOrEnd, T::CloseDeclaration) => (M::Nothing, E::Declaration),

            (E::PublicId(Owner::Notation), T::Literal) => (M::PublicId(Owner::Notation), E::NotationSystemIdOrEnd),
            (E::PublicId(owner), T::Literal) => (M::PublicId(owner), E::SystemId(owner)),
            (E::SystemId(Owner::Doctype), T::Literal) => (M::SystemId(Owner::Doctype), E::SubsetOrEnd),
            (E::SystemId(Owner::Entity), T::Literal) => (M::SystemId(Owner::Entity), E::NdataOrEnd),
            (E::SystemId(Owner::Notation) | E::NotationSystemIdOrEnd, T::Literal) => {
                (M::SystemId(Owner::Notation), E::DeclarationEnd)
            }

            (E::EntityNameOrPercent, T::Percent) => (M::Nothing, E::ParameterName),
            (E::EntityNameOrPercent | E::ParameterName, T::Name) => {
                self.is_parameter_entity = self.expect == E::ParameterName;
                (M::EntityName { is_parameter: self.is_parameter_entity }, E::EntityDefinition)
            }
            (E::EntityDefinition, T::Name) => identifier(Owner::Entity)?,
            (E::EntityDefinition, T::Literal) => (M::EntityValue, E::DeclarationEnd),
            (E::NdataOrEnd, T::CloseDeclaration) => (M::EndExternalEntity, E::Declaration),
            (E::NdataOrEnd, T::Name) if text == "NDATA" && !self.is_parameter_entity => (M::Nothing, E::NdataName),
            (E::NdataName, T::Name) => (M::EntityNotation, E::DeclarationEnd),

            (E::NotationName, T::Name) => (M::NotationName, E::NotationIdentifier),
            (E::NotationIdentifier, T::Name) => identifier(Owner::Notation)?,
            (E::NotationSystemIdOrEnd, T::CloseDeclaration) => (M::EndPublicNotation, E::Declaration),

            (E::AttlistElement, _) if is_name => (M::AttlistElement, E::AttributeOrEnd),
            (E::AttributeOrEnd, _) if is_name => (M::AttributeName, E::AttributeType),
            (E::AttributeType, T::Name) if ATTRIBUTE_TYPES.contains(&text) => (M::AttributeType, E::Default),
            (E::AttributeType, T::Name) if text == "NOTATION" => (M::Nothing, E::NotationList),
            (E::AttributeType, T::OpenParenthesis) => (M::Nothing, E::Alternative { is_notation: false }),
            (E::NotationList, T::OpenParenthesis) => (M::Nothing, E::Alternative { is_notation: true }),
            (E::Alternative { is_notation }, T::Name | T::PrefixedName | T::Nmtoken)
                if token == T::Name || !is_notation =>
            {
                (M::Alternative { is_notation }, E::MoreAlternatives { is_notation })
            }
            (E::MoreAlternatives { is_notation }, T::Bar) => (M::Nothing, E::Alternative { is_notation }),
            (E::MoreAlternatives { .. }, T::CloseParenthesis(Quantity::One)) => (M::Nothing, E::Default),
            (E::Default, T::Keyword) if text == "#FIXED" => (M::Nothing, E::FixedValue),
            (E::Default, T::Keyword) if matches!(text, "#IMPLIED" | "#REQUIRED") => {
                (M::NoDefault { is_required: text == "#REQUIRED" }, E::AttributeOrEnd)
            }
            (E::Default | E::FixedValue, T::Literal) => {
                (M::Default { is_fixed: self.expect == E::FixedValue }, E::AttributeOrEnd)
            }

            (E::ElementName, _) if is_name => (M::ElementName, E::Model),
            (E::Model, T::Name) if matches!(text, "EMPTY" | "ANY") => (M::WholeModel, E::DeclarationEnd),
            (E::Model | E::FirstInModel | E::Particle, T::OpenParenthesis) => {
                self.open_groups += 1;
                (M::OpenGroup, if self.expect == E::Model { E::FirstInModel } else { E::Particle })
            }
            (E::FirstInModel, T::Keyword) if text == "#PCDATA" => (M::Pcdata, E::AfterPcdata),
            (E::AfterPcdata | E::AfterMixedName, T::Bar) => (M::Connector, E::MixedName),
            (E::MixedName, _) if is_name => (M::Particle(Quantity::One), E::AfterMixedName),
            (E::FirstInModel | E::Particle, _) if is_name => (M::Particle(Quantity::One), E::AfterParticle),
            (E::FirstInModel | E::Particle, T::QuantifiedName(quantity)) => (M::Particle(quantity), E::AfterParticle),
            (E::AfterParticle, T::Bar | T::Comma) => (M::Connector, E::Particle),
            (E::AfterPcdata, T::CloseParenthesis(quantity @ (Quantity::One | Quantity::Any)))
            | (E::AfterMixedName, T::CloseParenthesis(quantity @ Quantity::Any))
            | (E::AfterParticle, T::CloseParenthesis(quantity)) => {
                self.open_groups -= 1;
                (M::CloseGroup(quantity), if self.open_groups == 0 { E::DeclarationEnd } else { E::AfterParticle })
            }

            (E::Declaration, T::OpenSection) if self.is_external => (M::Nothing, E::SectionKeyword),
            (E::SectionKeyword, T::Name) if matches!(text, "INCLUDE" | "IGNORE") => {
                (M::Nothing, E::SectionStart { is_ignored: text == "IGNORE" })
            }
            (E::SectionStart { is_ignored: true }, T::OpenBracket) => (M::IgnoredSection, E::Declaration),
            (E::SectionStart { is_ignored: false }, T::OpenBracket) => {
                self.open_sections += 1;
                (M::Nothing, E::Declaration)
            }
            (E::Declaration, T::CloseSection) => {
                self.open_sections = self.open_sections.checked_sub(1)?;
                (M::Nothing, E::Declaration)
            }
            _ => return None,
        })
    }
}
