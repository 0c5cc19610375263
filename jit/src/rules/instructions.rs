//! Which rule each instruction gets.

use hotloop_compiler::bytecode::{FunctionPart, Instr, Reg, Site, Span};
use hotloop_vm::gc::CoreLayout;
use hotloop_vm::thread::THREAD;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{ClosureCell, Function, Gc, Generator, List, Special, Str, Tuple, Value, types};

use super::calls::Call;
use super::{
    attributes, calls, comparisons, dicts, generators, globals, items, iteration, iterators, lists, numbers, patterns,
    protocols, unpacking,
};
use crate::builder::{
    CodeInfo, Guards, MAX_VIRTUAL_WORDS, OrDecline, Ruled, Val, header, header_of, layout, size_with_trailer,
};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::ir::Known;

const NO_RULE: &str = "the instruction has no fast path";

/// For any instruction that neither returns nor yields.
pub fn specialize(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    if let Some(ruled) = structural(guards.lend(), instr) {
        return ruled;
    }
    guards.require(may_speculate(&guards), "it sees too many kinds of value")?;
    speculative(guards, instr)
}

/// Once an instruction is known to see many kinds of value, each further trace through it bets on only one.
fn may_speculate(guards: &Guards<'_>) -> bool {
    let (place, attempt, limit) = (guards.place(), guards.attempt(), guards.max_attempts());
    let info = CodeInfo::of(place.code);
    let is_megamorphic = attempt > 0 && info.is_megamorphic(place.pc);
    if attempt >= limit && !is_megamorphic && !place.code.hidden.get() {
        info.note_megamorphic(place.pc);
    }
    attempt < limit && !is_megamorphic
}

fn constant_at(guards: &Guards<'_>, index: impl Into<u64>) -> Value {
    guards.code().loaded().constants.items()[index.into() as usize]
}

fn name_at(guards: &Guards<'_>, site: Site) -> Gc<Str> {
    guards.code().loaded().site_name(site)
}

/// The instructions that do the same whatever their operands are.
fn structural(mut guards: Guards<'_>, instr: Instr) -> Option<Ruled> {
    let is_short = |span: Span| usize::from(span.len) < MAX_VIRTUAL_WORDS;
    let (dst, result) = match instr {
        Instr::Jump { target } | Instr::Repeat { target, .. } => return Some(Ok(guards.commit().jump(target))),
        Instr::EnterHandler { saved, exception } => return Some(set_handled(guards, exception, Some(saved))),
        Instr::LeaveHandler { saved } => return Some(set_handled(guards, saved, None)),
        Instr::SetFunctionPart { part: FunctionPart::Defaults, function, value } => {
            let (function, defaults) = (guards.register(function).sym, guards.read(value).sym);
            guards.is_virtual(function).then_some(())?;
            let mut effects = guards.commit();
            effects.store(function, layout::FUNCTION_DEFAULTS, defaults);
            return Some(Ok(effects.next()));
        }
        Instr::Move { dst, src } => (dst, guards.read(src).sym),
        Instr::LoadConst { dst, index } => {
            let constant = constant_at(&guards, index);
            (dst, guards.constant(constant))
        }
        Instr::Clear { reg } => (reg, guards.constant(Value::UNBOUND)),
        Instr::MakeCell { reg } => {
            let content = [(layout::CELL_VALUE.offset, guards.register(reg).sym)];
            (reg, guards.new_object(header_of::<ClosureCell>(CoreShape::CELL), size_of::<ClosureCell>(), &content))
        }
        Instr::LoadClosure { dst, index } => (dst, closure_cell(&mut guards, index.into())),
        Instr::BuildTuple { dst, items } if is_short(items) => (dst, tuple_of(&mut guards, items)),
        Instr::MakeFunction { dst, closure, code } if is_short(closure) => {
            let (code, closure) = (constant_at(&guards, code), tuple_of(&mut guards, closure));
            (dst, new_function(&mut guards, code, closure))
        }
        _ => return None,
    };
    Some(guards.give(dst, result))
}

fn tuple_of(guards: &mut Guards<'_>, items: Span) -> Sym {
    let items: Vec<_> = guards.span(items).iter().map(|item| item.sym).collect();
    guards.new_tuple(&items)
}

fn closure_cell(guards: &mut Guards<'_>, index: usize) -> Sym {
    exercised!("rule: a cell of a closure");
    let function = guards.function();
    let count = function.actual.downcast::<Function>().expect("a frame has a function").closure.len();
    // The code that is running says how many cells there are.
    let function = match guards.current(function.sym) {
        Sym::Held(word, repr) => Sym::Held(guards.assume(word, layout::FUNCTION.and(Known::with_extent(count))), repr),
        function => function,
    };
    let [closure, cell] = layout::closure_cell(count, index);
    let closure = guards.load(function, closure);
    match guards.load(closure, cell) {
        Sym::Held(cell, _) => Sym::Held(cell, Repr::of_shape(CoreShape::CELL)),
        cell => cell,
    }
}

fn new_function(guards: &mut Guards<'_>, code: Value, closure: Sym) -> Sym {
    let environment = guards.environment();
    let words = [
        (layout::FUNCTION_CODE.offset, guards.constant(code)),
        (layout::FUNCTION_ENVIRONMENT.offset, guards.constant(environment)),
        (layout::FUNCTION_CLOSURE.offset, closure),
    ];
    guards.new_object(
        header(CoreShape::FUNCTION, CoreLayout::FUNCTION, 0, true),
        size_with_trailer::<Function>(),
        &words,
    )
}

/// Makes the exception in this register the one being handled, and keeps the previous one in `saved`, if that is given.
fn set_handled(mut guards: Guards<'_>, exception: Reg, saved: Option<Reg>) -> Ruled {
    exercised!("rule: the exception being handled");
    let place = Sym::Held(guards.address(THREAD.handled.as_ptr()), Repr::RawWord);
    let (exception, previous) = (guards.register(exception).sym, guards.load(place, layout::HANDLED));
    let mut effects = guards.commit();
    effects.store(place, layout::HANDLED, exception);
    if let Some(saved) = saved {
        effects.set(saved, previous);
    }
    Ok(effects.next())
}

fn comes_soon(guards: &Guards<'_>, is_wanted: impl Fn(&Instr) -> bool) -> bool {
    guards.following().iter().take(2).any(is_wanted)
}

fn give_all(guards: Guards<'_>, targets: Span, results: Vec<Sym>) -> Ruled {
    let mut effects = guards.commit();
    for (target, result) in targets.regs().zip(results) {
        effects.set(target, result);
    }
    Ok(effects.next())
}

/// The instructions that are specialised for the operands that they have now.
fn speculative(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    use Instr::*;
    match instr {
        CheckBound { .. } | LoadCell { .. } | StoreCell { .. } => variable(guards, instr),
        LoadGlobal { .. } | StoreGlobal { .. } | LoadName { .. } | StoreName { .. } => variable(guards, instr),
        GetAttr { .. } | LoadMethod { .. } | LoadSuper { .. } | LoadContextMethod { .. } | SetAttr { .. } => {
            attribute(guards, instr)
        }
        GetItem { .. } | SetItem { .. } | DeleteItem { .. } | GetSlice { .. } | SetSlice { .. } | Contains { .. } => {
            item(guards, instr)
        }
        BuildList { .. } | ListAppend { .. } | ListExtend { .. } | ListToTuple { .. } => display(guards, instr),
        BuildDict { .. } | DictInsert { .. } | SetAdd { .. } => display(guards, instr),
        Binary { .. } | Unary { .. } | Not { .. } | Branch { .. } => operator(guards, instr),
        Compare { .. } | BranchCompare { .. } | Is { .. } | BranchIs { .. } => operator(guards, instr),
        GetIter { .. } | ForIter { .. } | Unpack { .. } | UnpackStarred { .. } => iterate(guards, instr),
        GetYieldFromIter { .. } | GetAwaitable { .. } | Delegate { .. } => iterate(guards, instr),
        Instr::Call { .. } | CallKeywords { .. } | CallUnpacked { .. } | MergeKeywords { .. } => call(guards, instr),
        MatchException { dst, exception, class } => {
            let (exception, class) = (guards.register(exception), guards.read(class));
            let answer = patterns::match_exception(&mut guards, exception, class)?;
            guards.give(dst, answer)
        }
        Intrinsic { op, dst, arguments } => {
            let arguments = guards.span(arguments);
            let result = patterns::intrinsic(&mut guards, op, &arguments)?;
            guards.give(dst, result)
        }
        _ => guards.decline(NO_RULE),
    }
}

fn variable(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    const UNBOUND: &str = "a variable was unbound";
    match instr {
        Instr::CheckBound { reg } => {
            let val = guards.register(reg);
            guards.require(val.actual != Value::UNBOUND, UNBOUND)?;
            guards.check_bound(val);
            Ok(guards.commit().next())
        }
        Instr::LoadCell { dst, cell } => {
            let cell = guards.register(cell);
            let content = cell.actual.downcast::<ClosureCell>().and_then(|cell| cell.value.get().bound());
            let actual = content.or_decline(&guards, UNBOUND)?;
            let cell = guards.specialize(cell).sym;
            let sym = guards.load(cell, layout::CELL_VALUE);
            let content = guards.check_bound(Val { sym, actual });
            guards.give(dst, content.sym)
        }
        Instr::StoreCell { cell, src } => {
            let (cell, value) = (guards.register(cell), guards.read(src));
            cell.actual.downcast::<ClosureCell>().or_decline(&guards, NO_RULE)?;
            let cell = guards.specialize(cell).sym;
            let mut effects = guards.commit();
            effects.store(cell, layout::CELL_VALUE, value.sym);
            Ok(effects.next())
        }
        Instr::LoadGlobal { dst, site } | Instr::LoadName { dst, site, .. } => {
            if let Instr::LoadName { namespace, .. } = instr {
                globals::check_is_globals(&mut guards, namespace)?;
            }
            let name = name_at(&guards, site);
            let value = globals::load_global(&mut guards, name)?;
            guards.give(dst, value)
        }
        Instr::StoreGlobal { src, site } | Instr::StoreName { src, site, .. } => {
            if let Instr::StoreName { namespace, .. } = instr {
                globals::check_is_globals(&mut guards, namespace)?;
            }
            let (name, value) = (name_at(&guards, site), guards.read(src));
            globals::store_global(guards, name, value)
        }
        _ => guards.decline(NO_RULE),
    }
}

fn attribute(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    match instr {
        Instr::GetAttr { dst, object, site } | Instr::LoadMethod { window: dst, object, site } => {
            let (object, name) = (guards.read(object), name_at(&guards, site));
            attributes::get_attribute(guards, dst, matches!(instr, Instr::LoadMethod { .. }), object, name)
        }
        Instr::LoadSuper { method, window, site, .. } => {
            let name = name_at(&guards, site);
            attributes::load_super_method(guards, window, method, name)
        }
        Instr::LoadContextMethod { which, window, object } => {
            let object = guards.read(object);
            protocols::load_context_method(guards, which, window, object)
        }
        Instr::SetAttr { object, value, site } => {
            let (object, name, value) = (guards.read(object), name_at(&guards, site), guards.read(value));
            attributes::set_attribute(guards, object, name, value)
        }
        _ => guards.decline(NO_RULE),
    }
}

fn item(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    match instr {
        Instr::GetItem { dst, object, key } => {
            let [object, key] = [object, key].map(|src| guards.read(src));
            items::get_item(guards, dst, object, key)
        }
        Instr::SetItem { object, key, value } => {
            let [object, key, value] = [object, key, value].map(|src| guards.read(src));
            items::set_item(guards, object, key, value)
        }
        Instr::DeleteItem { object, key } => {
            let [object, key] = [object, key].map(|src| guards.read(src));
            let remove = if object.actual.exact::<List>().is_some() { lists::remove_item } else { dicts::remove_key };
            Ok(remove(guards, object, key)?.0.next())
        }
        Instr::GetSlice { dst, object, start, stop, step } => {
            let [object, start, stop, step] = [object, start, stop, step].map(|src| guards.read(src));
            let slice = items::get_slice(&mut guards, object, [start, stop, step])?;
            guards.give(dst, slice)
        }
        Instr::SetSlice { object, start, stop, step, value } => {
            let [object, start, stop, step, value] = [object, start, stop, step, value].map(|src| guards.read(src));
            items::set_slice(guards, object, [start, stop, step], value)
        }
        Instr::Contains { negate, dst, item, container } => {
            let [item, container] = [item, container].map(|src| guards.read(src));
            match items::contains(&mut guards, item, container) {
                Ok(found) => Ok(guards.commit().give_truth(dst, found, negate)),
                Err(_) => calls::enter_special(guards, Special::Contains, &[container, item]),
            }
        }
        _ => guards.decline(NO_RULE),
    }
}

/// The instructions that make lists, dicts and sets.
fn display(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    match instr {
        Instr::BuildList { dst, items } => {
            let list = if items.len == 0 && comes_soon(&guards, |it| matches!(it, Instr::ListExtend { .. })) {
                lists::virtual_empty_list(&mut guards, types::LIST.get())
            } else {
                let items = guards.span(items);
                lists::new_list(&mut guards, &items)?
            };
            guards.give(dst, list)
        }
        Instr::ListAppend { list, item } => {
            let (gathered, item) = (guards.register(list), guards.read(item));
            if guards.is_virtual(gathered.sym)
                && let Ok(longer) = unpacking::append_gathered(&mut guards, gathered, item)
            {
                return guards.give(list, longer);
            }
            Ok(lists::append(guards, gathered, item)?.0.next())
        }
        Instr::ListExtend { list, iterable } => {
            let (gathered, items) = (guards.register(list), guards.read(iterable));
            let longer = unpacking::extend_gathered(&mut guards, gathered, items)?;
            guards.give(list, longer)
        }
        Instr::ListToTuple { dst, list } => {
            let gathered = guards.register(list);
            let tuple = unpacking::gathered_tuple(&mut guards, gathered)?;
            guards.give(dst, tuple)
        }
        Instr::BuildDict { dst, items } => {
            let items = guards.span(items);
            let dict = dicts::new_dict(&mut guards, &items)?;
            // Unless it is for a call, it is about to be filled, most likely by a loop whose first turn would force it.
            if !comes_soon(&guards, |it| matches!(it, Instr::MergeKeywords { .. })) {
                guards.boxed(dict);
            }
            guards.give(dst, dict)
        }
        Instr::DictInsert { dict, key, value } => {
            let (dict, key, value) = (guards.register(dict), guards.read(key), guards.read(value));
            items::set_item(guards, dict, key, value)
        }
        Instr::SetAdd { set, item } => {
            let (set, item) = (guards.register(set), guards.read(item));
            Ok(dicts::add_to_set(guards, set, item)?.0.next())
        }
        _ => guards.decline(NO_RULE),
    }
}

fn operator(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    let condition = match instr {
        Instr::Binary { op, dst, left, right, in_place } => {
            let operands = [left, right].map(|src| guards.read(src));
            return numbers::binary(guards, dst, op, in_place, operands);
        }
        Instr::Unary { op, dst, src } => {
            let operand = guards.read(src);
            return numbers::unary(guards, dst, op, operand);
        }
        Instr::Not { src, .. } | Instr::Branch { condition: src, .. } => {
            let operand = guards.read(src);
            let Ok(truth) = protocols::truth(&mut guards, operand) else {
                return protocols::enter_truth(guards, operand);
            };
            truth
        }
        Instr::Compare { op, left, right, .. } | Instr::BranchCompare { op, left, right, .. } => {
            let [left, right] = [left, right].map(|src| guards.read(src));
            let Ok(holds) = comparisons::compare(&mut guards, op, left, right) else {
                return comparisons::call_comparison(guards, op, left, right);
            };
            holds
        }
        Instr::Is { left, right, .. } | Instr::BranchIs { left, right, .. } => {
            let [left, right] = [left, right].map(|src| guards.read(src));
            comparisons::identical(&mut guards, left, right)?
        }
        _ => return guards.decline(NO_RULE),
    };
    let effects = guards.commit();
    Ok(match instr {
        Instr::Not { dst, .. } => effects.give_truth(dst, condition, true),
        Instr::Compare { dst, .. } => effects.give_truth(dst, condition, false),
        Instr::Is { dst, negate, .. } => effects.give_truth(dst, condition, negate),
        Instr::Branch { when, .. } | Instr::BranchCompare { when, .. } | Instr::BranchIs { when, .. } => {
            effects.jump_if(condition, when)
        }
        _ => unreachable!("the others have returned"),
    })
}

fn iterate(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    match instr {
        Instr::GetIter { state, iterable } => {
            let iterable = guards.read(iterable);
            let Ok((source, cursor)) = iterators::iterate(&mut guards, iterable) else {
                return protocols::substitute_special(guards, Special::Iter, iterable);
            };
            let mut effects = guards.commit();
            effects.set(state.plus(1), cursor);
            Ok(effects.give(state, source))
        }
        Instr::ForIter { dst, state, exit } => iteration::for_iter(guards, dst, state, exit),
        Instr::Unpack { src, targets } => {
            let sequence = guards.read(src);
            let items = unpacking::unpack(&mut guards, sequence, targets.len.into())?;
            give_all(guards, targets, items)
        }
        Instr::UnpackStarred { src, targets, star } => {
            let sequence = guards.read(src);
            let items = unpacking::unpack_starred(&mut guards, sequence, targets.len.into(), star.into())?;
            give_all(guards, targets, items)
        }
        Instr::GetYieldFromIter { dst, src } | Instr::GetAwaitable { dst, src, .. } => {
            let (delegate, awaits) = (guards.read(src), matches!(instr, Instr::GetAwaitable { .. }));
            let iterator = match delegate.actual.downcast::<Generator>() {
                None if !awaits => iterators::new_iterator(&mut guards, delegate)?,
                _ => generators::as_delegate(&mut guards, delegate, awaits)?,
            };
            guards.give(dst, iterator)
        }
        Instr::Delegate { value, iterator, saved } if saved.get().is_none() => {
            let (iterator, sent) = (guards.register(iterator), guards.register(value));
            match iterator.actual.downcast::<Generator>() {
                Some(_) => generators::resume(guards, iterator, sent),
                None => iteration::delegate_to_iterator(guards, value, iterator),
            }
        }
        _ => guards.decline(NO_RULE),
    }
}

fn call(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    match instr {
        Instr::Call { method, dst, window, count } => calls::call_window(guards, dst, method, window, count, None),
        Instr::CallKeywords { method, dst, window, count, names } => {
            let names = constant_at(&guards, names).downcast::<Tuple>();
            calls::call_window(guards, dst, method, window, count, names)
        }
        Instr::CallUnpacked { dst, callee, arguments, keywords } => {
            let [callee, arguments, keywords] = [callee, arguments, keywords].map(|src| guards.read(src));
            let (args, names) = unpacking::unpacked_arguments(&mut guards, arguments, keywords)?;
            Ok(calls::call_value(guards, callee, Call { dst, args: &args, names }))
        }
        Instr::MergeKeywords { dict, mapping, .. } => {
            let mapping = guards.read(mapping);
            unpacking::merge_keywords(guards, dict, mapping)
        }
        _ => guards.decline(NO_RULE),
    }
}
