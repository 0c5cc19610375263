//! `*` and `**` in calls and assignments. A trace bets on the number of arguments, and on the names of the keywords.

use hotloop_compiler::bytecode::{Instr, Reg};
use hotloop_native_modules::functools::partial::{Partial, placeholder};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Dict, Gc, List, Str, Tuple, Value, Values, dict_offsets};

use super::calls::Call;
use super::layout::{self, Field, at};
use super::state::{Repr, Sym};
use super::values::Val;
use super::{Recorder, Step};
use crate::ir::{Alias, Op};
use crate::runtime::{helpers, stand_ins};

const MAX_UNPACKED: usize = 16;
const OTHER_KEYWORDS: &str = "other keyword arguments were passed";

fn is_list_or_tuple(val: &Val) -> bool {
    matches!(val.actual.shape_id(), CoreShape::LIST | CoreShape::TUPLE)
}

/// A dict whose entries are at known places, under names that are known by their addresses.
fn as_keywords(value: Value) -> Option<Gc<Dict>> {
    let is_name = |key: Value| key.exact::<Str>().is_some_and(|name| name.is_interned());
    let is_packed = |dict: &Gc<Dict>| dict.is_empty() || dict.end() == dict.len();
    let dict = value.exact::<Dict>().filter(|dict| dict.is_plain() && dict.len() <= MAX_UNPACKED).filter(is_packed)?;
    dict.iter().all(|(key, _)| is_name(key)).then_some(dict)
}

impl Recorder {
    /// Guards the length of a short list or tuple, and gives its items.
    fn spread(&mut self, sequence: Val) -> Option<Vec<Val>> {
        let count = helpers::length_plainly(sequence.actual).filter(|&count| count <= MAX_UNPACKED)?;
        let syms = self.unpack(Some(sequence).filter(is_list_or_tuple)?, count)?;
        let actual = |index| match sequence.actual.downcast::<List>() {
            Some(list) => list.get(index),
            None => sequence.actual.downcast::<Tuple>()?.items().get(index).copied(),
        };
        syms.into_iter().enumerate().map(|(index, sym)| Some(Val { sym, actual: actual(index)? })).collect()
    }

    /// The items of a list that the current expression is building, as long as that is virtual.
    fn gathered(&mut self, list: Reg) -> Option<Vec<Val>> {
        let list = self.register(list);
        matches!(list.sym, Sym::Virtual(_)).then(|| self.spread(list))?
    }

    /// Adds `*items` to the arguments of a call, or to a display.
    pub fn extend_gathered(&mut self, list: Reg, items: Val) -> Option<Step> {
        let is_known = matches!(self.current(items.sym), Sym::Virtual(_));
        (is_known || (items.actual.shape_id() == CoreShape::TUPLE && self.attempt() == 0)).then_some(())?;
        let all = [self.gathered(list)?, self.spread(items)?].concat();
        self.new_list(&all).map(|longer| self.give(list, longer))
    }

    pub fn append_gathered(&mut self, list: Reg, item: Val) -> Option<Step> {
        let all = [self.gathered(list)?, vec![item]].concat();
        self.new_list(&all).map(|longer| self.give(list, longer))
    }

    pub fn gathered_tuple(&mut self, list: Reg) -> Option<Sym> {
        let items: Vec<_> = self.gathered(list)?.iter().map(|item| item.sym).collect();
        Some(self.new_tuple(&items))
    }

    /// Guards the keys of a dict of keyword arguments, and gives its values.
    fn keyword_values(&mut self, dict: Val) -> Option<Vec<Val>> {
        let actual = as_keywords(dict.actual)?;
        let len = self.dict_length(dict)?;
        let has_len = self.compare_with(CompareOp::Eq, len, actual.len() as i64);
        let dict = self.specialize(dict).sym;
        let dict = self.check_about(dict, has_len, OTHER_KEYWORDS);
        if actual.is_empty() {
            return Some(Vec::new());
        }
        // The table has used at least as many entries as the dict has items. A deleted one has no key.
        let table = Sym::Held(self.load_raw(dict, layout::DICT_TABLE), Repr::RawWord);
        let value_of = |(position, (name, actual)): (usize, (Value, Value))| {
            let word = position * dict_offsets::WORDS_PER_ENTRY;
            let key = self.load(table, layout::TABLE_KEYS.nth(word));
            let is_same = self.is_constant(key, name);
            let table = self.check_about(table, is_same, OTHER_KEYWORDS);
            Val { sym: self.load(table, layout::TABLE_VALUES.nth(word)), actual }
        };
        Some(actual.iter().enumerate().map(value_of).collect())
    }

    /// `callee(*arguments, **keywords)`
    pub fn call_unpacked(&mut self, dst: Reg, callee: Val, arguments: Val, keywords: Val) -> Option<Step> {
        let mut args = self.spread(arguments)?;
        if self.constant_of(keywords.sym) != Some(Value::NONE) {
            args.extend(self.keyword_values(keywords)?);
        }
        let names: Values = keywords.actual.downcast::<Dict>().iter().flat_map(|it| it.iter()).map(|it| it.0).collect();
        let names = (!names.is_empty()).then(|| Tuple::new(&names));
        Some(self.call_value(callee, Call { dst, args: &args, names }))
    }

    /// Adds `**mapping` to the keywords of a call.
    pub fn merge_keywords(&mut self, dict: Reg, mapping: Val) -> Option<Step> {
        if as_keywords(mapping.actual)?.is_empty() {
            return self.keyword_values(mapping).map(|_| self.next());
        }
        // If these are the only keywords, and nothing runs before the call reads them, they need not be copied.
        let frame = self.state.top();
        let arguments = match *frame.code.loaded().instructions.get(frame.pc as usize + 1)? {
            Instr::CallUnpacked { arguments, keywords, .. } if keywords == dict.into() => arguments,
            _ => return None,
        };
        let (arguments, earlier) = (Some(self.read(arguments)).filter(is_list_or_tuple)?, self.register(dict));
        earlier.actual.exact::<Dict>().filter(|earlier| earlier.is_empty())?;
        self.keyword_values(earlier)?;
        self.specialize(arguments);
        self.dict_length(mapping)?;
        let mapping = self.specialize(mapping);
        Some(self.give(dict, mapping.sym))
    }

    pub fn call_partial(&mut self, callee: Val, partial: Gc<Partial>, call: Call<'_>) -> Option<Step> {
        let (stored, keywords) = (partial.arguments.get(), partial.keywords.get());
        (call.names.is_none() && !stored.items().contains(&placeholder())).then_some(())?;
        as_keywords(keywords.into())?;
        let object = self.specialize_class(callee).sym;
        let [function, stored, keywords] = [
            (at!(Partial, function), partial.function.get()),
            (at!(Partial, arguments), stored.into()),
            (at!(Partial, keywords), keywords.into()),
        ]
        .map(|(offset, actual)| Val { sym: self.load(object, Field::value(offset, Alias::STABLE)), actual });
        let stored = self.spread(stored)?;
        for argument in &stored {
            let is_gap = self.is_constant(argument.sym, placeholder());
            self.check(is_gap, false, "a partial had a placeholder");
        }
        self.substitute(stand_ins::shared("call_partial")?, &[&[function, keywords], &stored[..], call.args].concat())
    }

    /// `count` values from a list or a tuple, of which the one at `star` is a list of the surplus.
    pub fn unpack_starred(&mut self, source: Val, count: usize, star: usize) -> Option<Vec<Sym>> {
        let after = count.checked_sub(star + 1)?;
        helpers::length_plainly(source.actual).filter(|&len| len >= count - 1 && is_list_or_tuple(&source))?;
        let word = self.specialized_word(source);
        let mut sequence = self.sequence(source)?;
        let is_long_enough = self.compare_with(CompareOp::Ge, sequence.len, count as i64 - 1);
        let word = self.check_for(word, is_long_enough, true, "a sequence was too short");
        self.restrict(&mut sequence, is_long_enough, "a sequence was too short");
        let target = |position: usize| {
            let index = match position.cmp(&star) {
                std::cmp::Ordering::Less => self.int(position as i64),
                std::cmp::Ordering::Greater => self.emit_with(Op::Sub, sequence.len, (count - position) as i64),
                std::cmp::Ordering::Equal => {
                    let words = [word, self.int(star as i64), self.int(after as i64)];
                    return Sym::Held(self.call(&helpers::SURPLUS, &words), Repr::Boxed(Some(CoreShape::LIST)));
                }
            };
            self.read_item(&sequence, index)
        };
        Some((0..count).map(target).collect())
    }
}
