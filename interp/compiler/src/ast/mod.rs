//! The syntax tree that every front end produces. It has the shape of Python's `ast` module.

mod reflect;
mod unparse;
mod validate;
mod visit;

use std::rc::Rc;

pub use reflect::{Class, Dynamic, Field, FieldType, Node, Reflect};
use reflect::{choices, product, sum};
pub(crate) use unparse::unparse;
pub use validate::validate;
pub(crate) use visit::{Visitor, Walk};

pub use crate::bytecode::{Constant, Position};

pub type Name = Rc<str>;

/// How deeply statements, expressions and patterns may nest.
pub const DEPTH_LIMIT: usize = 6000;

sum!("mod" Mod {
    Module { body: Vec<Stmt>, type_ignores: Vec<TypeIgnore> }
    Interactive { body: Vec<Stmt> }
    Expression { body: Box<Expr> }
    FunctionType { argtypes: Vec<Expr>, returns: Box<Expr> }
});

sum!("stmt" Stmt(StmtKind) {
    FunctionDef {
        name: Name, args: Box<Arguments>, body: Vec<Stmt>, decorator_list: Vec<Expr>, returns: Option<Box<Expr>>,
        type_comment: Option<Comment>, type_params: Vec<TypeParam>
    }
    AsyncFunctionDef {
        name: Name, args: Box<Arguments>, body: Vec<Stmt>, decorator_list: Vec<Expr>, returns: Option<Box<Expr>>,
        type_comment: Option<Comment>, type_params: Vec<TypeParam>
    }
    ClassDef {
        name: Name, bases: Vec<Expr>, keywords: Vec<Keyword>, body: Vec<Stmt>, decorator_list: Vec<Expr>,
        type_params: Vec<TypeParam>
    }
    Return { value: Option<Box<Expr>> }
    Delete { targets: Vec<Expr> }
    Assign { targets: Vec<Expr>, value: Box<Expr>, type_comment: Option<Comment> }
    TypeAlias { name: Box<Expr>, type_params: Vec<TypeParam>, value: Box<Expr> }
    AugAssign { target: Box<Expr>, op: Operator, value: Box<Expr> }
    AnnAssign { target: Box<Expr>, annotation: Box<Expr>, value: Option<Box<Expr>>, simple: i32 }
    For { target: Box<Expr>, iter: Box<Expr>, body: Vec<Stmt>, orelse: Vec<Stmt>, type_comment: Option<Comment> }
    AsyncFor { target: Box<Expr>, iter: Box<Expr>, body: Vec<Stmt>, orelse: Vec<Stmt>, type_comment: Option<Comment> }
    While { test: Box<Expr>, body: Vec<Stmt>, orelse: Vec<Stmt> }
    If { test: Box<Expr>, body: Vec<Stmt>, orelse: Vec<Stmt> }
    With { items: Vec<WithItem>, body: Vec<Stmt>, type_comment: Option<Comment> }
    AsyncWith { items: Vec<WithItem>, body: Vec<Stmt>, type_comment: Option<Comment> }
    Match { subject: Box<Expr>, cases: Vec<MatchCase> }
    Raise { exc: Option<Box<Expr>>, cause: Option<Box<Expr>> }
    Try { body: Vec<Stmt>, handlers: Vec<Handler>, orelse: Vec<Stmt>, finalbody: Vec<Stmt> }
    TryStar { body: Vec<Stmt>, handlers: Vec<Handler>, orelse: Vec<Stmt>, finalbody: Vec<Stmt> }
    Assert { test: Box<Expr>, msg: Option<Box<Expr>> }
    Import { names: Vec<Alias> }
    ImportFrom { module: Option<Name>, names: Vec<Alias>, level: Option<i32> }
    Global { names: Vec<Name> }
    Nonlocal { names: Vec<Name> }
    Expr { value: Box<Expr> }
    Pass {}
    Break {}
    Continue {}
});

sum!("expr" Expr(ExprKind) {
    BoolOp { op: BoolOperator, values: Vec<Expr> }
    NamedExpr { target: Box<Expr>, value: Box<Expr> }
    BinOp { left: Box<Expr>, op: Operator, right: Box<Expr> }
    UnaryOp { op: UnaryOperator, operand: Box<Expr> }
    Lambda { args: Box<Arguments>, body: Box<Expr> }
    IfExp { test: Box<Expr>, body: Box<Expr>, orelse: Box<Expr> }
    Dict { keys: Vec<Option<Expr>>, values: Vec<Expr> }
    Set { elts: Vec<Expr> }
    ListComp { elt: Box<Expr>, generators: Vec<Comprehension> }
    SetComp { elt: Box<Expr>, generators: Vec<Comprehension> }
    DictComp { key: Box<Expr>, value: Box<Expr>, generators: Vec<Comprehension> }
    GeneratorExp { elt: Box<Expr>, generators: Vec<Comprehension> }
    Await { value: Box<Expr> }
    Yield { value: Option<Box<Expr>> }
    YieldFrom { value: Box<Expr> }
    Compare { left: Box<Expr>, ops: Vec<Comparison>, comparators: Vec<Expr> }
    Call { func: Box<Expr>, args: Vec<Expr>, keywords: Vec<Keyword> }
    FormattedValue { value: Box<Expr>, conversion: i32, format_spec: Option<Box<Expr>> }
    Interpolation { value: Box<Expr>, str: Constant, conversion: i32, format_spec: Option<Box<Expr>> }
    JoinedStr { values: Vec<Expr> }
    TemplateStr { values: Vec<Expr> }
    Constant { value: Constant, kind: Option<Comment> }
    Attribute { value: Box<Expr>, attr: Name, ctx: Context }
    Subscript { value: Box<Expr>, slice: Box<Expr>, ctx: Context }
    Starred { value: Box<Expr>, ctx: Context }
    Name { id: Name, ctx: Context }
    List { elts: Vec<Expr>, ctx: Context }
    Tuple { elts: Vec<Expr>, ctx: Context }
    Slice { lower: Option<Box<Expr>>, upper: Option<Box<Expr>>, step: Option<Box<Expr>> }
});

sum!("pattern" Pattern(PatternKind) {
    MatchValue { value: Box<Expr> }
    MatchSingleton { value: Constant }
    MatchSequence { patterns: Vec<Pattern> }
    MatchMapping { keys: Vec<Expr>, patterns: Vec<Pattern>, rest: Option<Name> }
    MatchClass { cls: Box<Expr>, patterns: Vec<Pattern>, kwd_attrs: Vec<Name>, kwd_patterns: Vec<Pattern> }
    MatchStar { name: Option<Name> }
    MatchAs { pattern: Option<Box<Pattern>>, name: Option<Name> }
    MatchOr { patterns: Vec<Pattern> }
});

sum!("excepthandler" Handler(HandlerKind) {
    ExceptHandler { r#type: Option<Box<Expr>>, name: Option<Name>, body: Vec<Stmt> }
});

sum!("type_param" TypeParam(TypeParamKind) {
    TypeVar { name: Name, bound: Option<Box<Expr>>, default_value: Option<Box<Expr>> }
    ParamSpec { name: Name, default_value: Option<Box<Expr>> }
    TypeVarTuple { name: Name, default_value: Option<Box<Expr>> }
});

sum!("type_ignore" TypeIgnore { TypeIgnore { lineno: i32, tag: Comment } });

choices!("expr_context" Context { Load, Store, Del });
choices!("boolop" BoolOperator { And, Or });
choices!("operator" Operator { Add, Sub, Mult, MatMult, Div, Mod, Pow, LShift, RShift, BitOr, BitXor, BitAnd, FloorDiv });
choices!("unaryop" UnaryOperator { Invert, Not, UAdd, USub });
choices!("cmpop" Comparison { Eq, NotEq, Lt, LtE, Gt, GtE, Is, IsNot, In, NotIn });

product!("comprehension" Comprehension { target: Expr, iter: Expr, ifs: Vec<Expr>, is_async: i32 });
product!("arguments" Arguments {
    posonlyargs: Vec<Arg>, args: Vec<Arg>, vararg: Option<Arg>, kwonlyargs: Vec<Arg>, kw_defaults: Vec<Option<Expr>>,
    kwarg: Option<Arg>, defaults: Vec<Expr>
});
product!("arg" Arg { arg: Name, annotation: Option<Box<Expr>>, type_comment: Option<Comment> } at);
product!("keyword" Keyword { arg: Option<Name>, value: Expr } at);
product!("alias" Alias { name: Name, asname: Option<Name> } at);
product!("withitem" WithItem { context_expr: Expr, optional_vars: Option<Box<Expr>> });
product!("match_case" MatchCase { pattern: Pattern, guard: Option<Box<Expr>>, body: Vec<Stmt> });

/// Text that is no identifier, and means nothing to the compiler.
pub type Comment = Box<str>;

/// Every class of node, each after its base.
pub fn classes() -> impl Iterator<Item = &'static Class> {
    [
        Mod::CLASSES,
        Stmt::CLASSES,
        Expr::CLASSES,
        Context::CLASSES,
        BoolOperator::CLASSES,
        Operator::CLASSES,
        UnaryOperator::CLASSES,
        Comparison::CLASSES,
        Comprehension::CLASSES,
        Handler::CLASSES,
        Arguments::CLASSES,
        Arg::CLASSES,
        Keyword::CLASSES,
        Alias::CLASSES,
        WithItem::CLASSES,
        MatchCase::CLASSES,
        Pattern::CLASSES,
        TypeIgnore::CLASSES,
        TypeParam::CLASSES,
    ]
    .into_iter()
    .flatten()
}

impl Arguments {
    /// The parameters in the order of their registers.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = &Arg> {
        self.posonlyargs.iter().chain(&self.args).chain(&self.kwonlyargs).chain(&self.vararg).chain(&self.kwarg)
    }

    /// The annotated parameters, in the order of `__annotations__`.
    pub(crate) fn annotations(&self) -> impl Iterator<Item = (&Name, &Expr)> {
        let all = self.args.iter().chain(&self.posonlyargs).chain(&self.vararg).chain(&self.kwonlyargs);
        all.chain(&self.kwarg).filter_map(|arg| Some((&arg.arg, arg.annotation.as_deref()?)))
    }
}

impl Expr {
    pub fn constant(value: Constant, at: Position) -> Expr {
        Expr { kind: ExprKind::Constant { value, kind: None }, at }
    }

    pub(crate) fn as_name(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Name { id, .. } => Some(id),
            _ => None,
        }
    }

    pub(crate) fn is_starred(&self) -> bool {
        matches!(self.kind, ExprKind::Starred { .. })
    }
}

impl TypeParam {
    pub(crate) fn name(&self) -> &Name {
        let (TypeParamKind::TypeVar { name, .. }
        | TypeParamKind::ParamSpec { name, .. }
        | TypeParamKind::TypeVarTuple { name, .. }) = &self.kind;
        name
    }

    pub(crate) fn default_value(&self) -> Option<&Expr> {
        let (TypeParamKind::TypeVar { default_value, .. }
        | TypeParamKind::ParamSpec { default_value, .. }
        | TypeParamKind::TypeVarTuple { default_value, .. }) = &self.kind;
        default_value.as_deref()
    }
}

/// The docstring that opens a body.
pub(crate) fn docstring(body: &[Stmt]) -> Option<&Constant> {
    let StmtKind::Expr { value } = &body.first()?.kind else { return None };
    match &value.kind {
        ExprKind::Constant { value: text @ (Constant::Str(_) | Constant::WideStr(_)), .. } => Some(text),
        _ => None,
    }
}

/// Runs one level of a recursion over the tree, on a new piece of stack if this one is nearly full.
pub(crate) fn descend<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(96 << 10, 1 << 20, step)
}
