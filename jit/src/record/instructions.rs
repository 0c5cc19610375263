//! Which specialisation each instruction gets, and the general way for those that get none.

use hotloop_compiler::bytecode::{FunctionPart, Instr, Reg, Span};
use hotloop_vm::gc::CoreLayout;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{ClosureCell, CompareOp, Function, Generator, List, Special, Tuple, Value, types};

use super::objects::{MAX_VIRTUAL_WORDS, header, header_of, size_with_trailer};
use super::state::{Repr, Sym};
use super::values::Val;
use super::{ExitKind, Recorder, Step, Stop, layout};
use crate::events::Abort;
use crate::ir::{Id, Op};
use crate::runtime::activation::Activation;
use crate::runtime::code_info::CodeInfo;
use crate::runtime::{helpers, jit};

impl Recorder {
    pub fn instruction(&mut self, instr: Instr) -> Result<Step, Stop> {
        match instr {
            Instr::Return { src } => {
                let result = self.read(src);
                return self.leave_frame(result, false);
            }
            Instr::Yield { src, saved, .. } if saved.get().is_none() => {
                let item = self.read(src);
                return self.leave_frame(item, true);
            }
            Instr::Delegate { value, .. } if self.state.is_yielding => {
                return self.leave_frame(self.register(value), true);
            }
            Instr::Yield { .. } => return Err(Stop::Boundary(Abort::Yielded)),
            Instr::RaiseHandled {} => {
                return Err(Stop::Boundary(Abort::Raised));
            }
            _ => {}
        }
        let step = self.structural(instr).or_else(|| self.may_specialize().then(|| self.speculative(instr))?);
        step.or_else(|| self.polymorphic(instr)).map_or_else(|| self.execute(instr), Ok)
    }

    /// Once an instruction is known to see many kinds of value, each further trace through it bets on only one.
    fn may_specialize(&self) -> bool {
        let (place, attempt) = (self.place(), self.attempt());
        let (info, limit) = (CodeInfo::of(place.code), jit().policy.max_attempts(jit().caution()));
        let is_megamorphic = attempt > 0 && info.is_megamorphic(place.pc);
        if attempt >= limit && !is_megamorphic && !place.code.hidden.get() {
            info.note_megamorphic(place.pc);
        }
        attempt < limit && !is_megamorphic
    }

    /// Finishes an instruction that writes one register.
    pub fn give(&mut self, dst: Reg, result: Sym) -> Step {
        self.state.set(dst, self.current(result));
        self.next()
    }

    fn give_all(&mut self, targets: Span, results: Vec<Sym>) -> Step {
        targets.regs().zip(results).for_each(|(target, result)| self.state.set(target, result));
        self.next()
    }

    pub fn next(&mut self) -> Step {
        self.state.go_to_next();
        Step::Done
    }

    pub fn span(&self, span: Span) -> Vec<Val> {
        span.regs().map(|reg| self.register(reg)).collect()
    }

    fn jump_if(&mut self, condition: Id, when: bool) -> Step {
        Step::Branch(if when { condition } else { self.negate(condition) })
    }

    pub fn give_truth(&mut self, dst: Reg, condition: Id, negate: bool) -> Step {
        let truth = if negate { self.negate(condition) } else { condition };
        self.give(dst, Sym::Held(truth, Repr::Bool))
    }

    /// The instructions that do the same whatever their operands are.
    fn structural(&mut self, instr: Instr) -> Option<Step> {
        let syms = |this: &Self, span: Span| {
            (usize::from(span.len) < MAX_VIRTUAL_WORDS)
                .then(|| this.span(span).iter().map(|val| val.sym).collect::<Vec<_>>())
        };
        let (dst, result) = match instr {
            Instr::Jump { target } | Instr::Repeat { target, .. } => {
                self.state.go_to(target);
                return Some(Step::Done);
            }
            Instr::EnterHandler { saved, exception } => {
                return Some(self.set_handled(self.register(exception), Some(saved)));
            }
            Instr::LeaveHandler { saved } => return Some(self.set_handled(self.register(saved), None)),
            Instr::Move { dst, src } => (dst, self.read(src).sym),
            Instr::LoadConst { dst, index } => {
                (dst, self.constant(self.state.top().code.loaded().constants.items()[index as usize]))
            }
            Instr::Clear { reg } => (reg, self.constant(Value::UNBOUND)),
            Instr::MakeCell { reg } => {
                let content = [(layout::CELL_VALUE, self.register(reg).sym)];
                (reg, self.new_object(header_of::<ClosureCell>(CoreShape::CELL), size_of::<ClosureCell>(), &content))
            }
            Instr::LoadClosure { dst, index } => {
                let closure = self.load(self.state.top().function, layout::FUNCTION_CLOSURE);
                match self.load(closure, layout::TUPLE_ITEMS.nth(index.into())) {
                    Sym::Held(cell, _) => (dst, Sym::Held(cell, Repr::Boxed(Some(CoreShape::CELL)))),
                    cell => (dst, cell),
                }
            }
            Instr::BuildTuple { dst, items } => (dst, syms(self, items).map(|items| self.new_tuple(&items))?),
            Instr::MakeFunction { dst, closure, code } => {
                let closure = syms(self, closure).map(|cells| self.new_tuple(&cells))?;
                (dst, self.new_function(self.state.top().code.loaded().constants.items()[code as usize], closure))
            }
            Instr::SetFunctionPart { part: FunctionPart::Defaults, function, value } => {
                let defaults = self.read(value).sym;
                *self.virtual_part(self.register(function).sym, layout::FUNCTION_DEFAULTS)? = defaults;
                return Some(self.next());
            }
            _ => return None,
        };
        Some(self.give(dst, result))
    }

    fn new_function(&mut self, code: Value, closure: Sym) -> Sym {
        let (code, environment) = (self.constant(code), self.constant(self.state.top().environment.into()));
        let fields = [
            (layout::FUNCTION_CODE, code),
            (layout::FUNCTION_ENVIRONMENT, environment),
            (layout::FUNCTION_CLOSURE, closure),
        ];
        self.new_object(
            header(CoreShape::FUNCTION, CoreLayout::FUNCTION, 0, true),
            size_with_trailer::<Function>(),
            &fields,
        )
    }

    /// The instructions that are specialised for the operands that they have now.
    fn speculative(&mut self, instr: Instr) -> Option<Step> {
        let name = |this: &Self, site| this.state.top().code.loaded().site_name(site);
        match instr {
            Instr::CheckBound { reg } => {
                self.register(reg).actual.bound()?;
                self.check_bound(self.register(reg));
                Some(self.next())
            }
            Instr::LoadCell { dst, cell } => {
                let actual = self.register(cell).actual.downcast::<ClosureCell>()?.value.get().bound()?;
                let cell = self.specialize(self.register(cell));
                let sym = self.load(cell.sym, layout::CELL_VALUE);
                let content = self.check_bound(Val { sym, actual });
                Some(self.give(dst, content.sym))
            }
            Instr::StoreCell { cell, src } => {
                self.register(cell).actual.downcast::<ClosureCell>()?;
                let (cell, value) = (self.specialize(self.register(cell)), self.read(src));
                self.store(cell.sym, layout::CELL_VALUE, value.sym);
                Some(self.next())
            }
            Instr::LoadGlobal { dst, site } => self.load_global(name(self, site)).map(|value| self.give(dst, value)),
            Instr::StoreGlobal { src, site } => self.store_global(name(self, site), src),
            Instr::LoadName { dst, namespace, site } => {
                self.check_is_globals(namespace)?;
                self.load_global(name(self, site)).map(|value| self.give(dst, value))
            }
            Instr::StoreName { namespace, src, site } => {
                self.check_is_globals(namespace).and_then(|()| self.store_global(name(self, site), src))
            }
            Instr::GetAttr { dst, object, site } => self.get_attribute(dst, false, object, name(self, site)),
            Instr::LoadMethod { window, object, site } => self.get_attribute(window, true, object, name(self, site)),
            Instr::LoadSuper { method, window, site, .. } => self.load_super_method(window, method, name(self, site)),
            Instr::LoadContextMethod { which, window, object } => {
                let object = self.read(object);
                self.load_context_method(which, window, object)
            }
            Instr::SetAttr { object, value, site } => self.set_attribute(object, name(self, site), value),

            Instr::GetItem { dst, object, key } => {
                let (object, key) = (self.read(object), self.read(key));
                self.get_item(dst, object, key)
            }
            Instr::SetItem { object, key, value } => {
                let [object, key, value] = [object, key, value].map(|src| self.read(src));
                self.set_item(object, key, value)
            }
            Instr::GetSlice { dst, object, start, stop, step } => {
                let [object, start, stop, step] = [object, start, stop, step].map(|src| self.read(src));
                self.get_slice(object, [start, stop, step]).map(|slice| self.give(dst, slice))
            }
            Instr::SetSlice { object, start, stop, step, value } => {
                let [object, start, stop, step, value] = [object, start, stop, step, value].map(|src| self.read(src));
                self.set_slice(object, [start, stop, step], value).map(|()| self.next())
            }
            Instr::Contains { negate, dst, item, container } => {
                let (item, container) = (self.read(item), self.read(container));
                self.contains(dst, negate, item, container)
            }
            Instr::BuildList { dst, items }
                if items.len == 0 && self.comes_soon(|it| matches!(it, Instr::ListExtend { .. })) =>
            {
                let list = self.virtual_empty_list(types::LIST.get());
                Some(self.give(dst, list))
            }
            Instr::BuildList { dst, items } => self.new_list(&self.span(items)).map(|list| self.give(dst, list)),
            Instr::BuildDict { dst, items } => {
                let dict = self.new_dict(&self.span(items))?;
                // Unless it is for a call, it is about to be filled, most likely by a loop whose first turn would force it.
                if !self.comes_soon(|it| matches!(it, Instr::MergeKeywords { .. })) {
                    self.boxed(dict);
                }
                Some(self.give(dst, dict))
            }
            Instr::DeleteItem { object, key } => {
                let (object, key) = (self.read(object), self.read(key));
                let is_list = object.actual.exact::<List>().is_some();
                if is_list { self.remove_item(object, key) } else { self.remove_key(object, key) }.map(|_| self.next())
            }
            Instr::ListAppend { list, item } => {
                let item = self.read(item);
                self.append_gathered(list, item)
                    .or_else(|| self.append(self.register(list), item).map(|()| self.next()))
            }
            Instr::ListExtend { list, iterable } => {
                let items = self.read(iterable);
                self.extend_gathered(list, items)
            }
            Instr::ListToTuple { dst, list } => self.gathered_tuple(list).map(|tuple| self.give(dst, tuple)),
            Instr::SetAdd { set, item } => {
                let item = self.read(item);
                self.add_to_set(self.register(set), item).map(|()| self.next())
            }
            Instr::DictInsert { dict, key, value } => {
                let (key, value) = (self.read(key), self.read(value));
                self.set_item(self.register(dict), key, value)
            }

            Instr::Binary { op, dst, left, right, in_place } => {
                let (left, right) = (self.read(left), self.read(right));
                self.binary(dst, op, in_place, left, right)
            }
            Instr::Unary { op, dst, src } => {
                let operand = self.read(src);
                self.unary(dst, op, operand)
            }
            Instr::Not { dst, src } => {
                let operand = self.read(src);
                self.truth(operand).map(|truth| self.give_truth(dst, truth, true)).or_else(|| self.enter_truth(operand))
            }
            Instr::Compare { op, left, right, .. } | Instr::BranchCompare { op, left, right, .. } => {
                let (left, right) = (self.read(left), self.read(right));
                match (self.compare(op, left, right), instr) {
                    (Some(holds), Instr::Compare { dst, .. }) => Some(self.give_truth(dst, holds, false)),
                    (Some(holds), Instr::BranchCompare { when, .. }) => Some(self.jump_if(holds, when)),
                    _ => self.call_comparison(op, left, right),
                }
            }
            Instr::Is { negate, dst, left, right } => {
                let (left, right) = (self.read(left), self.read(right));
                self.identical(left, right).map(|same| self.give_truth(dst, same, negate))
            }
            Instr::BranchIs { when, left, right, .. } => {
                let (left, right) = (self.read(left), self.read(right));
                self.identical(left, right).map(|same| self.jump_if(same, when))
            }
            Instr::Branch { when, condition, .. } => {
                let condition = self.read(condition);
                self.truth(condition).map(|truth| self.jump_if(truth, when)).or_else(|| self.enter_truth(condition))
            }

            Instr::GetIter { state, iterable } => {
                let iterable = self.read(iterable);
                let Some((source, cursor)) = self.iterate(iterable) else {
                    return self.substitute_special(Special::Iter, iterable);
                };
                self.state.set(state.plus(1), cursor);
                Some(self.give(state, source))
            }
            Instr::ForIter { dst, state, exit } => self.for_iter(dst, state, exit),
            Instr::Unpack { src, targets } => {
                let sequence = self.read(src);
                self.unpack(sequence, targets.len.into()).map(|items| self.give_all(targets, items))
            }
            Instr::UnpackStarred { src, targets, star } => {
                let sequence = self.read(src);
                self.unpack_starred(sequence, targets.len.into(), star.into())
                    .map(|items| self.give_all(targets, items))
            }
            Instr::Call { method, dst, window, count } => self.call_window(dst, method, window, count, None),
            Instr::CallKeywords { method, dst, window, count, names } => {
                let names = self.state.top().code.loaded().constants.items()[names as usize].downcast::<Tuple>();
                self.call_window(dst, method, window, count, names)
            }
            Instr::CallUnpacked { dst, callee, arguments, keywords } => {
                let [callee, arguments, keywords] = [callee, arguments, keywords].map(|src| self.read(src));
                self.call_unpacked(dst, callee, arguments, keywords)
            }
            Instr::MergeKeywords { dict, mapping, .. } => {
                let mapping = self.read(mapping);
                self.merge_keywords(dict, mapping)
            }
            Instr::GetYieldFromIter { dst, src } | Instr::GetAwaitable { dst, src, .. } => {
                let delegate = self.read(src);
                let awaits = matches!(instr, Instr::GetAwaitable { .. });
                match delegate.actual.downcast::<Generator>() {
                    None if !awaits => self.new_iterator(delegate),
                    _ => self.as_delegate(delegate, awaits),
                }
                .map(|iterator| self.give(dst, iterator))
            }
            Instr::Delegate { value, iterator, saved } if saved.get().is_none() => {
                let iterator = self.register(iterator);
                match iterator.actual.downcast::<Generator>() {
                    Some(_) => self.resume(iterator, self.register(value)),
                    None => self.delegate_to_iterator(value, iterator),
                }
            }
            Instr::MatchException { dst, exception, class } => {
                let class = self.read(class);
                self.match_exception(self.register(exception), class).map(|answer| self.give(dst, answer))
            }
            Instr::Intrinsic { op, dst, arguments } => {
                self.intrinsic(op, &self.span(arguments)).map(|result| self.give(dst, result))
            }
            _ => None,
        }
    }

    fn comes_soon(&self, is_wanted: impl Fn(&Instr) -> bool) -> bool {
        let frame = self.state.top();
        frame.code.loaded().instructions[frame.pc as usize + 1..].iter().take(2).any(is_wanted)
    }

    /// The commonest instructions to see many kinds of value have helpers of their own, which cost less than `execute`.
    fn polymorphic(&mut self, instr: Instr) -> Option<Step> {
        match instr {
            Instr::GetAttr { dst, object, site } => Some(self.get_any_attribute(dst, object, site)),
            Instr::Call { method: false, dst, window, count } => self.call_anything(dst, window, count),
            _ => None,
        }
    }

    /// Has the interpreter's own `execute` do the instruction, on the scratch registers.
    fn execute(&mut self, instr: Instr) -> Result<Step, Stop> {
        let (mut read, mut highest) = (Vec::new(), 0);
        instr.for_each_read(|reg| read.push(reg));
        instr.for_each_write(|reg| highest = highest.max(reg.index()));
        if read.iter().map(|reg| reg.index()).fold(highest, usize::max) >= Activation::MAX_SCRATCH {
            return Err(Stop::Boundary(Abort::TooLong));
        }
        self.reserve_scratch(highest);
        let words: Vec<_> = read.into_iter().map(|reg| (reg.index(), self.boxed(self.register(reg).sym))).collect();
        let scratch = self.fill_scratch(words);
        // Any function with this code and these globals will do, as closures are never read this way.
        let frame = self.state.top();
        let (function, instr) = (
            Function::new(frame.code, frame.environment, Tuple::empty()),
            &frame.code.loaded().instructions[frame.pc as usize],
        );
        let (function, instr) = (self.word_of(function.into()), self.address(std::ptr::from_ref(instr).cast()));
        let target = self.address(helpers::execute as *const ());
        Ok(Step::Executed(self.call_python(ExitKind::AfterExecute, target, &[function, instr, scratch])))
    }

    /// For a `Delegate`, to jump is to yield.
    pub fn finish_executed(&mut self, instr: Instr, outcome: Id, jumps: bool) {
        let (scratch, mut written) = (self.emit(Op::Scratch, &[]), Vec::new());
        instr.for_each_write(|reg| {
            written.push((reg, self.emit(Op::Load(layout::SCRATCH.nth(reg.index()).access()), &[scratch])))
        });
        let go = |state: &mut super::State, jumps: bool| match instr.jump_target().filter(|_| jumps) {
            Some(target) => state.go_to(target),
            None => {
                written.iter().for_each(|&(reg, word)| state.set(reg, Sym::Held(word, Repr::ANY)));
                if jumps { state.is_yielding = true } else { state.go_to_next() }
            }
        };
        if instr.jump_target().is_none() && helpers::delegated_register(instr).is_none() {
            return go(&mut self.state, false);
        }
        let went_on = self.compare_with(CompareOp::Eq, outcome, helpers::WENT_ON as i64);
        self.branch_for(went_on, went_on, !jumps, |state| go(state, !jumps));
        go(&mut self.state, jumps);
    }
}
