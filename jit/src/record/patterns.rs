//! What the patterns of a `match` statement ask of their subject.

use hotloop_compiler::bytecode::Intrinsic;
use hotloop_vm::{Gc, Str, Tuple, Type, TypeFlags, Value, intern, types};

use super::Recorder;
use super::attributes::Found;
use super::state::{Repr, Sym};
use super::values::Val;

impl Recorder {
    pub fn intrinsic(&mut self, op: Intrinsic, arguments: &[Val]) -> Option<Sym> {
        let mut has_flag = |subject: Val, flag| {
            self.specialize_class(subject);
            Some(self.constant(subject.actual.class().has(flag).into()))
        };
        match (op, arguments) {
            (Intrinsic::IsSequence, &[subject]) => has_flag(subject, TypeFlags::SEQUENCE),
            (Intrinsic::IsMapping, &[subject]) => has_flag(subject, TypeFlags::MAPPING),
            (Intrinsic::Length, &[subject]) => self.length(subject).map(|len| Sym::Held(len, Repr::Int)),
            (Intrinsic::MatchClass, &[subject, class, count, keywords]) => {
                let count = usize::try_from(self.constant_of(count.sym)?.as_small_int()?).ok()?;
                self.match_class(subject, class, count, self.constant_of(keywords.sym)?.exact()?)
            }
            _ => None,
        }
    }

    /// The attributes that a class pattern's sub-patterns are to match, or `None` for a subject of another class.
    fn match_class(&mut self, subject: Val, class: Val, count: usize, keywords: Gc<Tuple>) -> Option<Sym> {
        let actual = class.actual.downcast::<Type>()?;
        if !self.is_instance(subject, class)? {
            return Some(self.constant(Value::NONE));
        }
        let (subject, class) = (self.specialize_class(subject), self.constant_val(class.actual));
        self.specialize_class(class);
        let is_undeclared =
            actual.lookup(intern!("__match_args__")).is_none() && class.actual.class() == types::TYPE.get();
        let (mut values, positional) = match count {
            0 => (Vec::new(), &[][..]),
            1 if is_undeclared && actual.has(TypeFlags::MATCHES_SELF) => (vec![subject.sym], &[][..]),
            _ => {
                let declared = self.plain_attribute(class, intern!("__match_args__"))?;
                (Vec::new(), self.constant_of(declared)?.exact::<Tuple>()?.items().get(..count)?)
            }
        };
        let names = positional.iter().chain(keywords.items());
        for (index, &name) in names.clone().enumerate() {
            let is_repeated = names.clone().take(index).any(|&earlier| earlier == name);
            let name = name.exact::<Str>().filter(|name| name.is_interned() && !is_repeated)?;
            values.push(self.plain_attribute(subject, name)?);
        }
        Some(self.new_tuple(&values))
    }

    /// An attribute that has only to be read.
    pub fn plain_attribute(&mut self, object: Val, name: Gc<Str>) -> Option<Sym> {
        if let Found::Value(value) = self.attribute(object, name)? { Some(value) } else { None }
    }
}
