//! The native iterators that have a stand-in for their `__next__`, and how a stand-in reaches their fields.

use std::cell::Cell;

use hotloop_builtins::iterators::Source;
use hotloop_builtins::iterators::adapters::{ENUMERATE, Enumerate, FILTER, Filter, Lockstep, MAP, Map, ZIP, Zip};
use hotloop_native_modules::itertools::generate::{COUNT, Count, REPEAT, Repeat};
use hotloop_native_modules::itertools::group::{PAIRWISE, Pairwise};
use hotloop_native_modules::itertools::select::{FILTERFALSE, ISLICE, Islice, TAKEWHILE, Tested};
use hotloop_native_modules::itertools::transform::{ACCUMULATE, Accumulate, CHAIN, Chain, STARMAP, Starmap};
use hotloop_vm::prelude::*;

use crate::builder::layout::at;

/// The name by which a stand-in knows a field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The iterator in a [`Source`].
    Source,
    SecondSource,
    Function,
    Latest,
    Taken,
    Wanted,
    Stop,
    Step,
}

impl Role {
    pub const NAMED: [(Role, &str); 8] = [
        (Role::Source, "source"),
        (Role::SecondSource, "second_source"),
        (Role::Function, "function"),
        (Role::Latest, "latest"),
        (Role::Taken, "taken"),
        (Role::Wanted, "wanted"),
        (Role::Stop, "stop"),
        (Role::Step, "step"),
    ];
}

/// A field, by its offset in the object.
#[derive(Clone, Copy)]
pub enum Slot {
    Value(usize),
    /// A machine word.
    Number(usize),
}

pub struct Adapter {
    class: &'static BuiltinType,
    /// The function in `iterators.py`.
    pub stand_in: &'static str,
    /// For `map` and `zip`, the offset of the [`Lockstep`], and how many sources it must have.
    pub lockstep: Option<(usize, usize)>,
    members: &'static [(Role, Slot)],
}

macro_rules! adapters {
    ($($class:ident $stand_in:literal $(of $count:literal in $lockstep:expr)? => { $($role:ident: $member:expr),* })*) => {
        static ADAPTERS: &[Adapter] = &[$(Adapter {
            class: &$class,
            stand_in: $stand_in,
            lockstep: [$(Some(($lockstep, $count)),)? None][0],
            members: &[$((Role::$role, { use Slot::*; $member })),*],
        }),*];
    };
}

const MAP_SOURCES: usize = at!(Map, sources.first);
const ZIP_SOURCES: usize = at!(Zip, sources.first);

adapters! {
    MAP "next_of_map" of 1 in at!(Map, sources) => { Source: Value(MAP_SOURCES), Function: Value(at!(Map, function)) }
    MAP "next_of_binary_map" of 2 in at!(Map, sources) => {
        Source: Value(MAP_SOURCES),
        SecondSource: Value(MAP_SOURCES + size_of::<Source>()),
        Function: Value(at!(Map, function))
    }
    ZIP "next_of_zip" of 2 in at!(Zip, sources) => {
        Source: Value(ZIP_SOURCES),
        SecondSource: Value(ZIP_SOURCES + size_of::<Source>())
    }
    ENUMERATE "next_of_enumerate" => { Source: Value(at!(Enumerate, source)), Latest: Value(at!(Enumerate, count)) }
    FILTER "next_of_filter" => { Source: Value(at!(Filter, source)), Function: Value(at!(Filter, predicate)) }
    FILTERFALSE "next_of_filterfalse" => { Source: Value(at!(Tested, source)), Function: Value(at!(Tested, predicate)) }
    TAKEWHILE "next_of_takewhile" => { Source: Value(at!(Tested, source)), Function: Value(at!(Tested, predicate)) }
    STARMAP "next_of_starmap" => { Source: Value(at!(Starmap, source)), Function: Value(at!(Starmap, function)) }
    CHAIN "next_of_chain" => { Source: Value(at!(Chain, current)) }
    COUNT "next_of_count" => { Latest: Value(at!(Count, next)), Step: Value(at!(Count, step)) }
    REPEAT "next_of_repeat" => { Latest: Value(at!(Repeat, object)), Wanted: Number(at!(Repeat, remaining)) }
    PAIRWISE "next_of_pairwise" => { Source: Value(at!(Pairwise, source)), Latest: Value(at!(Pairwise, previous)) }
    ACCUMULATE "next_of_accumulate" => {
        Source: Value(at!(Accumulate, source)),
        Function: Value(at!(Accumulate, function)),
        Latest: Value(at!(Accumulate, total))
    }
    ISLICE "next_of_islice" => {
        Source: Value(at!(Islice, source)),
        Taken: Number(at!(Islice, taken)),
        Wanted: Number(at!(Islice, wanted)),
        Stop: Number(at!(Islice, stop)),
        Step: Number(at!(Islice, step))
    }
}

/// An iterator, with the row of the table that describes it.
#[derive(Clone, Copy)]
pub struct Adapted {
    iterator: Value,
    pub adapter: &'static Adapter,
}

impl Adapted {
    pub fn of(iterator: Value) -> Option<Adapted> {
        let class = iterator.class().builtin.filter(|_| iterator.class().has(TypeFlags::ADAPTER))?;
        let rows = ADAPTERS.iter().filter(|adapter| std::ptr::eq(adapter.class, class));
        rows.map(|adapter| Adapted { iterator, adapter }).find(|adapted| {
            adapted.adapter.lockstep.is_none_or(|(offset, count)| {
                // SAFETY: the row is for this class, and says that a `Lockstep` lies there.
                let sources = unsafe { adapted.part::<Lockstep>(offset) };
                sources.count == count && !sources.strict.get()
            })
        })
    }

    /// # Safety
    /// The object has a `T` at this offset.
    unsafe fn part<'a, T>(self, offset: usize) -> &'a T {
        // SAFETY: the caller's promise.
        unsafe { &*((self.iterator.bits() as usize + offset) as *const T) }
    }

    pub fn member(self, role: Role) -> Option<Slot> {
        self.adapter.members.iter().find(|member| member.0 == role).map(|member| member.1)
    }

    /// Its sources, with their offsets.
    pub fn sources<'a>(self) -> impl Iterator<Item = (usize, &'a Source)> {
        [Role::Source, Role::SecondSource].into_iter().filter_map(move |role| match self.member(role)? {
            // SAFETY: these roles are for fields of that type, which starts with its iterator.
            Slot::Value(offset) => Some((offset, unsafe { self.part(offset) })),
            Slot::Number(_) => None,
        })
    }

    /// The field as it is, which may be unbound.
    pub fn read(self, role: Role) -> Option<Value> {
        // SAFETY: the row says what lies at each offset.
        Some(unsafe {
            match self.member(role)? {
                Slot::Value(offset) => self.part::<Field>(offset).get(),
                Slot::Number(offset) => self.part::<Cell<i64>>(offset).get().into(),
            }
        })
    }

    fn write(self, role: Role, value: Value) -> Option<()> {
        // SAFETY: the row says what lies at each offset, and stand-ins write only the fields that are mutable.
        unsafe {
            match self.member(role)? {
                Slot::Value(offset) => {
                    self.part::<Field>(offset).set(if value == Value::END { Value::UNBOUND } else { value })
                }
                Slot::Number(offset) => self.part::<Cell<i64>>(offset).set(value.as_i64()?),
            }
        }
        Some(())
    }

    /// The same iterator, whether or not it has been made strict since its stand-in was entered.
    pub fn running(iterator: Value) -> Option<Adapted> {
        let class = iterator.class().builtin?;
        // The last row of a class has all the members of the others.
        ADAPTERS.iter().rfind(|adapter| std::ptr::eq(adapter.class, class)).map(|adapter| Adapted { iterator, adapter })
    }
}

static ACCESSOR: BuiltinType = BuiltinType::new("accessor").natives(Accessor::NATIVES);

/// In a stand-in, `accessor[iterator]` is a field of the iterator.
#[derive(Object)]
#[class(ACCESSOR)]
pub struct Accessor {
    #[untraced]
    pub role: Role,
}

fn no_such_field() -> Raised {
    error!(SYSTEM_ERROR, "a stand-in used a field that its iterator lacks")
}

#[natives]
impl Accessor {
    fn __getitem__(this: Gc<Self>, iterator: Value) -> PyResult {
        let content = Adapted::running(iterator).and_then(|adapted| adapted.read(this.role));
        content.map(|content| content.bound().unwrap_or(Value::END)).ok_or_else(no_such_field)
    }

    fn __setitem__(this: Gc<Self>, iterator: Value, value: Value) -> PyResult<()> {
        Adapted::running(iterator).and_then(|adapted| adapted.write(this.role, value)).ok_or_else(no_such_field)
    }
}
