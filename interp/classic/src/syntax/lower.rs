//! What the classic constructs become in the modern tree.
//!
//! Every node that is made up has the position of the source that it stands for, so tracebacks, dumps and profiles show
//! the script's own lines. Made-up names are in angle brackets.

use hotloop_compiler::ast::*;

use super::expression::Parameters;
use super::{Block, Parsed, refuse};

/// A function's dict of the variables that `exec` and `import *` have made in it.
const MADE_VARIABLES: &str = "<variables>";
/// The exception in a handler.
const CAUGHT: &str = "<caught>";

pub fn name(id: &str, ctx: Context, at: Position) -> Expr {
    Expr { kind: ExprKind::Name { id: id.into(), ctx }, at }
}

fn load(id: &str, at: Position) -> Expr {
    name(id, Context::Load, at)
}

fn plain_call(function: Expr, args: Vec<Expr>, keywords: Vec<Keyword>, at: Position) -> Expr {
    Expr { kind: ExprKind::Call { func: function.into(), args, keywords }, at }
}

/// A call of one of the helpers that `_classic/session.py` lists.
pub fn helper(id: &str, args: impl Into<Vec<Expr>>, at: Position) -> Expr {
    plain_call(load(&format!("<{id}>"), at), args.into(), Vec::new(), at)
}

fn compare(left: Expr, op: Comparison, right: Expr, at: Position) -> Expr {
    Expr { kind: ExprKind::Compare { left: left.into(), ops: vec![op], comparators: vec![right] }, at }
}

fn subscript(value: Expr, index: Expr, at: Position) -> Expr {
    Expr { kind: ExprKind::Subscript { value: value.into(), slice: index.into(), ctx: Context::Load }, at }
}

fn tuple(elts: Vec<Expr>, at: Position) -> Expr {
    Expr { kind: ExprKind::Tuple { elts, ctx: Context::Load }, at }
}

fn assign(target: Expr, value: Expr) -> StmtKind {
    StmtKind::Assign { targets: vec![target], value: value.into(), type_comment: None }
}

/// A statement that evaluates something, and shows nothing even at the prompt.
pub fn discard(value: Expr) -> StmtKind {
    let body = vec![Stmt { kind: StmtKind::Pass {}, at: value.at }];
    StmtKind::If {
        test: compare(value, Comparison::Is, Expr::constant(Constant::None, body[0].at), body[0].at).into(),
        body,
        orelse: Vec::new(),
    }
}

/// A second expression with the same value, if evaluating it twice can do no harm.
fn twin(expression: &Expr) -> Option<Expr> {
    match &expression.kind {
        ExprKind::Name { id, .. } => Some(load(id, expression.at)),
        ExprKind::Constant { value, .. } => Some(Expr::constant(value.clone(), expression.at)),
        _ => None,
    }
}

/// Reads a variable, which `exec` may have made if the function `makes_variables`.
pub fn variable(id: &str, makes_variables: bool, at: Position) -> Expr {
    if !makes_variables {
        return load(id, at);
    }
    let key = || Expr::constant(Constant::Str(id.into()), at);
    let test = compare(key(), Comparison::In, load(MADE_VARIABLES, at), at).into();
    let body = subscript(load(MADE_VARIABLES, at), key(), at).into();
    Expr { kind: ExprKind::IfExp { test, body, orelse: load(id, at).into() }, at }
}

/// Turns what was parsed as an expression into the target of an assignment or a deletion.
pub fn as_target(Expr { kind, at }: Expr, ctx: Context) -> Parsed<Expr> {
    let all = |elts: Vec<Expr>| elts.into_iter().map(|item| as_target(item, ctx)).collect::<Parsed<_>>();
    let is_made_up = |test: &Expr| test.at == at;
    let verb = if ctx == Context::Del { "delete" } else { "assign to" };
    let kind = match kind {
        ExprKind::Name { id, .. } => ExprKind::Name { id, ctx },
        ExprKind::IfExp { test, orelse, .. } if is_made_up(&test) => return as_target(*orelse, ctx),
        ExprKind::Attribute { value, attr, .. } => ExprKind::Attribute { value, attr, ctx },
        ExprKind::Subscript { value, slice, .. } => ExprKind::Subscript { value, slice, ctx },
        ExprKind::Tuple { elts, .. } => ExprKind::Tuple { elts: all(elts)?, ctx },
        ExprKind::List { elts, .. } => ExprKind::List { elts: all(elts)?, ctx },
        ExprKind::Constant { value: Constant::None, .. } => return refuse(&format!("cannot {verb} None"), at),
        ExprKind::Constant { .. } => return refuse(&format!("can't {verb} literal"), at),
        _ => return refuse(&format!("can't {verb} this expression"), at),
    };
    Ok(Expr { kind, at })
}

fn literal_of(expression: &Expr) -> Option<&Constant> {
    if let ExprKind::Constant { value, .. } = &expression.kind { Some(value) } else { None }
}

/// A minus before an imaginary literal is part of it, and leaves the real zero positive.
pub fn negation(negated: Expr) -> Expr {
    match &negated.kind {
        ExprKind::UnaryOp { operand, .. } if let Some(&Constant::Complex(real, imaginary)) = literal_of(operand) => {
            Expr::constant(Constant::Complex(real, -imaginary), negated.at)
        }
        _ => negated,
    }
}

/// Whether a division that has this operand means the same in both languages.
fn rules_out_flooring(operand: &Expr) -> bool {
    matches!(literal_of(operand), Some(Constant::Float(_) | Constant::Complex(..)))
}

/// Whether `left % right` can have to turn a float or a container into text.
fn may_format_objects(left: &Expr, right: &Expr) -> bool {
    let has_text_field = |template: &str| {
        let is_modifier = |character: char| "0123456789#-+ .*hlL".contains(character);
        template.split('%').skip(1).any(|field| field.trim_start_matches(is_modifier).starts_with(['s', 'r', '(']))
    };
    match (literal_of(left), literal_of(right)) {
        (Some(Constant::Str(template)), None | Some(Constant::Float(_))) => has_text_field(template),
        (None, None | Some(Constant::Float(_))) => !matches!(left.kind, ExprKind::BinOp { op: Operator::Sub, .. }),
        _ => false,
    }
}

/// `left op right`
pub fn binary(left: Expr, op: Operator, right: Expr, divides_truly: bool, at: Position) -> Expr {
    match op {
        Operator::Div if !divides_truly && !rules_out_flooring(&left) && !rules_out_flooring(&right) => {
            helper("divide", [left, right], at)
        }
        Operator::Mod if may_format_objects(&left, &right) => helper("modulo", [left, right], at),
        _ => Expr { kind: ExprKind::BinOp { left: left.into(), op, right: right.into() }, at },
    }
}

/// `target op= value`. For `/=` the parts of the target are kept in variables, so that each is evaluated once.
pub fn augmented_assignment(
    target: Expr,
    op: Operator,
    value: Expr,
    divides_truly: bool,
    at: Position,
) -> Parsed<Vec<StmtKind>> {
    let mut target = as_target(target, Context::Store)?;
    if matches!(target.kind, ExprKind::Tuple { .. } | ExprKind::List { .. }) {
        return refuse("illegal expression for augmented assignment", target.at);
    }
    if op != Operator::Div || divides_truly || rules_out_flooring(&value) {
        return Ok(vec![StmtKind::AugAssign { target: target.into(), op, value: value.into() }]);
    }
    let (mut statements, mut kept, ctx) = (Vec::new(), Vec::new(), Context::Load);
    let mut keep = |part: &mut Expr, id: &str| {
        statements.push(assign(name(id, Context::Store, at), std::mem::replace(part, load(id, at))));
        kept.push(name(id, Context::Del, at));
        Box::new(load(id, at))
    };
    let kind = match &mut target.kind {
        ExprKind::Attribute { value, attr, .. } => {
            ExprKind::Attribute { value: keep(value, "<owner>"), attr: attr.clone(), ctx }
        }
        ExprKind::Subscript { value, slice, .. } => {
            ExprKind::Subscript { value: keep(value, "<owner>"), slice: keep(slice, "<key>"), ctx }
        }
        ExprKind::Name { id, .. } => ExprKind::Name { id: id.clone(), ctx },
        _ => return refuse("illegal expression for augmented assignment", at),
    };
    let current = Expr { kind, at: target.at };
    statements.push(assign(target, helper("divide_in_place", [current, value], at)));
    statements.extend((!kept.is_empty()).then_some(StmtKind::Delete { targets: kept }));
    Ok(statements)
}

fn ordering_helper(op: Comparison) -> Option<&'static str> {
    match op {
        Comparison::Lt => Some("less"),
        Comparison::LtE => Some("less_or_equal"),
        Comparison::Gt => Some("greater"),
        Comparison::GtE => Some("greater_or_equal"),
        _ => None,
    }
}

/// A chain of comparisons, in which any two values can be ordered.
pub fn comparison(first: Expr, links: Vec<(Comparison, Expr)>, at: Position) -> Expr {
    let orders = links.iter().any(|link| ordering_helper(link.0).is_some());
    let twins: Option<Vec<_>> = links[..links.len() - 1].iter().map(|link| twin(&link.1)).collect();
    if let Some(twins) = twins.filter(|_| orders) {
        let pair = |(left, (op, right))| match ordering_helper(op) {
            Some(id) => helper(id, [left, right], at),
            None => compare(left, op, right, at),
        };
        let mut values: Vec<_> = [first].into_iter().chain(twins).zip(links).map(pair).collect();
        return if values.len() == 1 {
            values.remove(0)
        } else {
            Expr { kind: ExprKind::BoolOp { op: BoolOperator::And, values }, at }
        };
    }
    // Wrapping each operand leaves it to the modern chain to evaluate the middle ones once.
    let wraps = orders && !links.iter().any(|link| matches!(link.0, Comparison::Is | Comparison::IsNot));
    let operand = |value| if wraps { helper("Ordered", [value], at) } else { value };
    let (ops, comparators) = links.into_iter().map(|(op, right)| (op, operand(right))).unzip();
    Expr { kind: ExprKind::Compare { left: operand(first).into(), ops, comparators }, at }
}

/// A call. The types and methods that classic code shares with the library cannot be changed, so a call that is
/// spelt like one of theirs asks a helper, which checks what is really being called.
pub fn call(function: Expr, mut args: Vec<Expr>, keywords: Vec<Keyword>, at: Position) -> Expr {
    let (place, is_bare) = (function.at, args.is_empty() && keywords.is_empty());
    let (spelling, is_method) = match &function.kind {
        ExprKind::Attribute { attr, .. } => (attr.clone(), true),
        ExprKind::Name { id, .. } => (id.clone(), false),
        ExprKind::IfExp { orelse, .. } if let ExprKind::Name { id, .. } = &orelse.kind => (id.clone(), false),
        _ => return plain_call(function, args, keywords, at),
    };
    let function = match (&*spelling, is_method) {
        ("keys" | "values" | "items", true) if is_bare => {
            return helper("listed", [plain_call(function, args, keywords, at)], at);
        }
        ("sort" | "encode" | "translate", true) if let ExprKind::Attribute { value, .. } = function.kind => {
            args.insert(0, *value);
            load(&format!("<{spelling}>"), place)
        }
        ("filter" | "map", false) if let [_, iterable] = &mut args[..] => {
            spare_list(iterable, Some(&spelling));
            function
        }
        ("exc_info", _) | ("str" | "long" | "unicode", false) => helper(&spelling, [function], place),
        // Compiled code keeps all the variables of a function only if it mentions a built-in such as `locals`.
        ("input" | "execfile", false) => subscript(
            tuple(vec![function, load("locals", place)], place),
            Expr::constant(Constant::Int(0), place),
            place,
        ),
        _ => function,
    };
    plain_call(function, args, keywords, at)
}

/// What a loop goes over.
pub fn iterable(mut iterable: Expr) -> Expr {
    spare_list(&mut iterable, None);
    iterable
}

/// A call of the built-in `range` need not make its list for a loop, or for the built-in of this name.
fn spare_list(iterable: &mut Expr, consumer: Option<&str>) {
    if let ExprKind::Call { func, .. } = &mut iterable.kind
        && matches!(&func.kind, ExprKind::Name { id, .. } if &**id == "range")
    {
        let names: Vec<_> = ["range"].into_iter().chain(consumer).map(|id| load(id, func.at)).collect();
        **func = helper("range", names, func.at);
    }
}

/// Makes a clause of a list comprehension bind its variables in the enclosing block: it loops with hidden variables,
/// and a condition that always holds assigns them.
pub fn leak_variables(clause: &mut Comprehension) {
    let (mut pending, mut bindings) = (vec![&mut clause.target], Vec::new());
    while let Some(Expr { kind, at }) = pending.pop() {
        match kind {
            ExprKind::Tuple { elts, .. } | ExprKind::List { elts, .. } => pending.extend(elts.iter_mut().rev()),
            ExprKind::Name { id, .. } => {
                let (hidden, at) = (format!("<item {id}>"), *at);
                let target = name(&std::mem::replace(id, hidden.as_str().into()), Context::Store, at).into();
                let bound = Expr { kind: ExprKind::NamedExpr { target, value: load(&hidden, at).into() }, at };
                bindings.push(compare(bound, Comparison::Is, load(&hidden, at), at));
            }
            _ => {}
        }
    }
    clause.ifs.splice(0..0, bindings);
}

/// A lambda. Parameters in parentheses are unpacked by a comprehension of one turn.
pub fn lambda(Parameters { arguments, unpacked }: Parameters, mut body: Expr, at: Position) -> Expr {
    if !unpacked.is_empty() {
        let clause = |(id, target): (Name, Expr)| Comprehension {
            target,
            iter: tuple(vec![load(&id, at)], at),
            ifs: Vec::new(),
            is_async: 0,
        };
        let kind = ExprKind::ListComp { elt: body.into(), generators: unpacked.into_iter().map(clause).collect() };
        body = subscript(Expr { kind, at }, Expr::constant(Constant::Int(0), at), at);
    }
    Expr { kind: ExprKind::Lambda { args: arguments, body: body.into() }, at }
}

/// `exec source in globals, locals`, with as many of the parts as were given.
pub fn exec(mut parts: Vec<Expr>, makes_variables: bool, at: Position) -> StmtKind {
    if parts.len() == 1 && makes_variables {
        // The mention of `locals` keeps the function's variables, as in `call`.
        parts.extend([load(MADE_VARIABLES, at), load("locals", at)]);
        return discard(helper("exec_in_function", parts, at));
    }
    discard(helper("exec", parts, at))
}

/// An `except` clause. Its target outlives it, and may be any target.
pub fn handler(
    classes: Option<Expr>,
    target: Option<Expr>,
    is_recalled: bool,
    mut body: Vec<Stmt>,
    at: Position,
) -> HandlerKind {
    let remember = is_recalled.then(|| discard(helper("remember", [], at)));
    let name = target.is_some().then(|| CAUGHT.into());
    let bind = target.map(|target| assign(target, helper("exception_value", [load(CAUGHT, at)], at)));
    body.splice(0..0, remember.into_iter().chain(bind).map(|kind| Stmt { kind, at }));
    HandlerKind::ExceptHandler { r#type: classes.map(|classes| helper("catchable", [classes], at).into()), name, body }
}

/// How many statements must stay first: a docstring, and imports from `__future__`.
fn preamble_len(body: &[Stmt]) -> usize {
    let belongs = |(index, statement): &(usize, &Stmt)| match &statement.kind {
        StmtKind::Expr { value } => {
            *index == 0 && matches!(literal_of(value), Some(Constant::Str(_) | Constant::WideStr(_)))
        }
        StmtKind::ImportFrom { module, .. } => module.as_deref() == Some("__future__"),
        _ => false,
    };
    body.iter().enumerate().take_while(belongs).count()
}

/// Puts the block's `global` statements first, since classic code may use a name before it declares it.
pub fn declare_globals(body: &mut Vec<Stmt>, names: Vec<Name>) {
    if let Some(&Stmt { at, .. }) = body.first().filter(|_| !names.is_empty()) {
        body.insert(preamble_len(body), Stmt { kind: StmtKind::Global { names }, at });
    }
}

/// Adds to a function's statements what its parameters and its block call for. `at` is its heading.
pub fn function_body(mut body: Vec<Stmt>, unpacked: Vec<(Name, Expr)>, block: Block, at: Position) -> Vec<Stmt> {
    let mut statements = body.split_off(preamble_len(&body));
    let no_variables = Expr { kind: ExprKind::Dict { keys: Vec::new(), values: Vec::new() }, at };
    let prologue = unpacked.into_iter().map(|(id, target)| assign(target, load(&id, at)));
    let prologue =
        prologue.chain(block.makes_variables.then(|| assign(name(MADE_VARIABLES, Context::Store, at), no_variables)));
    statements.splice(0..0, prologue.map(|kind| Stmt { kind, at }));
    if block.is_generator {
        // A StopIteration that gets out of a classic generator just ends it.
        let (r#type, end) = (Some(load("<StopIteration>", at).into()), vec![Stmt { kind: StmtKind::Pass {}, at }]);
        let handlers = vec![Handler { kind: HandlerKind::ExceptHandler { r#type, name: None, body: end }, at }];
        statements = vec![Stmt {
            kind: StmtKind::Try { body: statements, handlers, orelse: Vec::new(), finalbody: Vec::new() },
            at,
        }];
    }
    body.append(&mut statements);
    declare_globals(&mut body, block.globals);
    body
}
