//! The methods of lists, dicts, sets and deques.

use hotloop_builtins::dict::iterator::Part;
use hotloop_native_modules::collections::deque::Deque;
use hotloop_vm::{List, Set, Special, Value};

use super::Table;
use super::general::only;
use crate::ir::Helper;
use crate::record::Recorder;
use crate::record::state::{Repr, Sym};
use crate::record::values::Val;
use crate::runtime::helpers;

pub const TABLE: Table = &[
    ("list", "append", |recorder, args| with_item(recorder, args, Recorder::append)),
    ("list", "pop", list_pop),
    ("list", "insert", list_insert),
    ("dict", "get", dict_get),
    ("dict", "pop", |recorder, args| (2..=3).contains(&args.len()).then(|| recorder.remove_key(args[0], args[1]))?),
    ("dict", "keys", |recorder, args| Some(recorder.new_dict_view(only(args)?, Part::Keys))),
    ("dict", "values", |recorder, args| Some(recorder.new_dict_view(only(args)?, Part::Values))),
    ("dict", "items", |recorder, args| Some(recorder.new_dict_view(only(args)?, Part::Items))),
    ("set", "add", |recorder, args| with_item(recorder, args, Recorder::add_to_set)),
    ("set", "discard", |recorder, args| set_remove(recorder, args, false)),
    ("set", "remove", |recorder, args| set_remove(recorder, args, true)),
    ("collections.deque", "append", |recorder, args| deque(recorder, args, 2, &helpers::DEQUE_APPEND)),
    ("collections.deque", "popleft", |recorder, args| deque(recorder, args, 1, &helpers::DEQUE_POP_LEFT)),
];

fn with_item(recorder: &mut Recorder, args: &[Val], add: fn(&mut Recorder, Val, Val) -> Option<()>) -> Option<Sym> {
    let &[container, item] = args else { return None };
    add(recorder, container, item).map(|()| recorder.constant(Value::NONE))
}

fn list_pop(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[list, index] = args else { return recorder.pop(only(args)?) };
    recorder.remove_item(list, index)
}

fn list_insert(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[list, index, item] = args else { return None };
    list.actual.downcast::<List>()?;
    let words = [recorder.list_word(list), recorder.as_int(index)?, recorder.boxed(item.sym)];
    recorder.call(&helpers::LIST_INSERT, &words);
    Some(recorder.constant(Value::NONE))
}

fn dict_get(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let (&[dict, key] | &[dict, key, _]) = args else { return None };
    let found = recorder.look_up(dict, key, Special::Contains)?;
    let value = recorder.check_found(found);
    Some(if found.actual != Value::UNBOUND {
        value
    } else {
        args.get(2).map_or(recorder.constant(Value::NONE), |default| default.sym)
    })
}

fn set_remove(recorder: &mut Recorder, args: &[Val], must_be_there: bool) -> Option<Sym> {
    let &[set, item] = args else { return None };
    set.actual.exact::<Set>()?;
    (helpers::contains_plainly(set.actual, item.actual)? || !must_be_there).then_some(())?;
    let words = [recorder.specialized_word(set), recorder.boxed(item.sym), recorder.int(must_be_there.into())];
    recorder.call_or_leave(&helpers::SET_REMOVE, &words, "an item was missing");
    Some(recorder.constant(Value::NONE))
}

fn deque(recorder: &mut Recorder, args: &[Val], count: usize, helper: &'static Helper) -> Option<Sym> {
    args[0].actual.exact::<Deque>().filter(|deque| args.len() == count && (count > 1 || deque.len.get() > 0))?;
    recorder.specialize_class(args[0]);
    let words: Vec<_> = args.iter().map(|arg| recorder.boxed(arg.sym)).collect();
    Some(Sym::Held(recorder.call_or_leave(helper, &words, "a deque was empty"), Repr::ANY))
}
