//! Rare operations, each a function from its arguments to one result.

use super::operand::operand_enum;

operand_enum!(Intrinsic {
    /// `() -> builtins.__build_class__`
    LoadBuildClass,
    /// `() -> AssertionError`
    LoadAssertionError,
    /// `() -> NotImplementedError`
    LoadNotImplementedError,
    /// `(value) -> None`: calls `sys.displayhook`.
    Display,

    /// `(name, from_list, level) -> module`: calls `__import__` with the frame's globals.
    ImportName,
    /// `(module, name) -> member`
    ImportFrom,
    /// `(module, namespace) -> None`
    ImportStar,

    /// `(value) -> type`
    TypeOf,
    /// `(exception) -> traceback`
    TracebackOf,
    /// `(exception or None, class) -> (rest, matched)`, for `except*`; either part may be `None`.
    SplitException,
    /// `(list of what was raised or left over, original) -> exception or None`, at the end of `except*`.
    CombineExceptions,

    /// `(iterable) -> iterable.__aiter__()`
    GetAsyncIter,
    /// `(iterator) -> iterator.__anext__()`
    GetAsyncNext,
    /// `(exception) -> bool`
    IsStopAsyncIteration,

    /// `(subject) -> bool`
    IsSequence,
    /// `(subject) -> bool`
    IsMapping,
    /// `(subject) -> int`
    Length,
    /// `(subject, tuple of keys) -> tuple of values, or None`
    MatchKeys,
    /// `(subject, tuple of keys) -> dict of the other items`
    MappingRest,
    /// `(subject, class, positional count, tuple of names) -> tuple of attributes, or None`
    MatchClass,

    /// `(value, source, conversion, format spec) -> Interpolation`
    BuildInterpolation,
    /// `(tuple of strings, interpolations...) -> Template`
    BuildTemplate,

    /// `(namespace) -> None`: gives it an `__annotations__` unless it has one.
    SetUpAnnotations,
    /// `(set, index) -> None`: notes that a conditional annotation was reached.
    RecordAnnotation,
    /// `(name) -> TypeVar`
    MakeTypeVar,
    /// `(name, evaluator) -> TypeVar`
    MakeBoundTypeVar,
    /// `(name, evaluator) -> TypeVar`
    MakeConstrainedTypeVar,
    /// `(name) -> ParamSpec`
    MakeParamSpec,
    /// `(name) -> TypeVarTuple`
    MakeTypeVarTuple,
    /// `(parameter, evaluator) -> parameter`
    SetTypeParameterDefault,
    /// `(tuple of parameters) -> Generic[*parameters]`
    SubscriptGeneric,
    /// `(tuple of parameters, name, evaluator) -> TypeAliasType`
    MakeTypeAlias,
});

impl Intrinsic {
    pub fn accepts(self, argument_count: usize) -> bool {
        use Intrinsic::*;
        match self {
            LoadBuildClass | LoadAssertionError | LoadNotImplementedError => argument_count == 0,
            Display | TypeOf | TracebackOf | GetAsyncIter | GetAsyncNext | IsStopAsyncIteration | IsSequence
            | IsMapping | Length | SetUpAnnotations | MakeTypeVar | MakeParamSpec | MakeTypeVarTuple
            | SubscriptGeneric => argument_count == 1,
            ImportFrom
            | ImportStar
            | SplitException
            | CombineExceptions
            | MatchKeys
            | MappingRest
            | RecordAnnotation
            | MakeBoundTypeVar
            | MakeConstrainedTypeVar
            | SetTypeParameterDefault => argument_count == 2,
            ImportName | MakeTypeAlias => argument_count == 3,
            MatchClass | BuildInterpolation => argument_count == 4,
            BuildTemplate => argument_count >= 1,
        }
    }
}
