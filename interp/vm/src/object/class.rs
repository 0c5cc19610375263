//! Type objects.
//!
//! A type has a *version*, unique in the process, that changes whenever a look-up on it could give
//! another answer. Caches compare it; compiled code instead marks the type as watched, and is told.

use std::cell::{Cell, RefCell};

use crate::gc::{Generation, Trace, Tracer};
use crate::ops::attribute::Access;
use crate::thread::{Shared, SharedUnchecked};
use crate::{
    Binding, BuiltinType, Dict, Field, Gc, List, PyResult, Shape, ShapeId, Special, Str, Tuple, Value, Values,
    exceptions, jit, types,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TypeFlags(u32);

impl TypeFlags {
    pub const NONE: TypeFlags = TypeFlags(0);
    pub const SUBCLASSABLE: TypeFlags = TypeFlags(1);
    /// Attributes of the type cannot be set from Python.
    pub const IMMUTABLE: TypeFlags = TypeFlags(1 << 1);
    /// It has abstract methods, and cannot be instantiated.
    pub const ABSTRACT: TypeFlags = TypeFlags(1 << 2);
    /// Instances have a `__dict__`.
    pub const DICT: TypeFlags = TypeFlags(1 << 3);
    /// Instances have members declared by `__slots__`.
    pub const SLOTS: TypeFlags = TypeFlags(1 << 4);
    pub const WEAK_REFERENCES: TypeFlags = TypeFlags(1 << 5);
    /// For `match`.
    pub const SEQUENCE: TypeFlags = TypeFlags(1 << 6);
    pub const MAPPING: TypeFlags = TypeFlags(1 << 7);
    pub const MATCHES_SELF: TypeFlags = TypeFlags(1 << 8);
    /// Its native `+` and `*` concatenate and repeat, so they are tried after the other operand's methods.
    pub const CONCATENATES: TypeFlags = TypeFlags(1 << 9);
    /// An iterator over other iterators, such as `map`.
    pub const ADAPTER: TypeFlags = TypeFlags(1 << 10);

    const NOT_INHERITED: TypeFlags =
        TypeFlags(Self::SUBCLASSABLE.0 | Self::IMMUTABLE.0 | Self::ABSTRACT.0 | Self::ADAPTER.0);

    pub const fn with(self, other: TypeFlags) -> TypeFlags {
        TypeFlags(self.0 | other.0)
    }

    pub const fn without(self, other: TypeFlags) -> TypeFlags {
        TypeFlags(self.0 & !other.0)
    }

    #[inline(always)]
    pub const fn intersects(self, other: TypeFlags) -> bool {
        self.0 & other.0 != 0
    }

    /// The flags that a subclass gets.
    pub const fn inherited(self) -> TypeFlags {
        self.without(Self::NOT_INHERITED)
    }
}

const UNKNOWN: Value = Value::marker(0);
const MAX_INLINE_SLOTS: usize = 62;

/// What the commonest operations on an instance would otherwise work out from several look-ups.
#[derive(Clone, Copy)]
pub struct Conclusions {
    /// `None` for a `__getattribute__` of the program's own.
    pub access: Option<Access>,
    /// An instance's `__class__` may be something other than its type.
    pub may_disguise: bool,
    pub hashes_by_identity: bool,
    pub equals_by_identity: bool,
}

#[derive(crate::Trace)]
pub struct Type {
    pub name: Field<Gc<Str>>,
    pub qualified_name: Field<Gc<Str>>,
    /// The base whose layout this type extends; `None` for `object`.
    pub base: Field<Option<Gc<Type>>>,
    bases: Field<Gc<Tuple>>,
    mro: Field<Gc<Tuple>>,
    /// Change it only through [`Gc::<Type>::set_own`].
    pub dict: Gc<Dict>,
    #[untraced]
    flags: Cell<TypeFlags>,
    #[untraced]
    conclusions: Cell<Option<Conclusions>>,
    #[untraced]
    pub builtin: Option<&'static BuiltinType>,
    /// The nearest built-in type along `base`, which fixes the layout of instances.
    #[untraced]
    native_base: &'static BuiltinType,
    pub(crate) version: Cell<u64>,
    /// Something has been looked up since the version last changed.
    observed: Cell<bool>,
    watched: Cell<bool>,
    #[untraced]
    plain_shape: ShapeId,
    /// The empty shapes made so far, and the one for new instances.
    empty_shapes: Gc<List>,
    instance_shape: Field<Option<Gc<Shape>>>,
    expected_slots: Cell<usize>,
    dependants: Dependants,
    specials: [Field; Special::COUNT],
}

/// The plain shapes, as weak references, of subclasses and of classes that have this metaclass.
#[derive(Default)]
struct Dependants(RefCell<Vec<ShapeId>>);

impl Dependants {
    fn drop_dead(&self) {
        self.0.borrow_mut().retain(|shape| shape.is_alive());
    }

    fn classes(&self) -> Values {
        self.drop_dead();
        self.0.borrow().iter().map(|shape| shape.shape().class.into()).collect()
    }

    fn add(&self, class: Gc<Type>) {
        let mut shapes = self.0.borrow_mut();
        // A repeat further back costs only a second visit, and `subclasses` drops it.
        if shapes.last() != Some(&class.plain_shape) {
            shapes.push(class.plain_shape);
        }
    }
}

// SAFETY: it holds numbers of shapes, and no pointer.
unsafe impl Trace for Dependants {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        if tracer.generation() == Generation::All {
            self.drop_dead();
        }
    }
}

static NEXT_VERSION: Shared<Cell<u64>> = Shared::new(Cell::new(1));

fn fresh_version() -> u64 {
    NEXT_VERSION.replace(NEXT_VERSION.get() + 1)
}

/// Remembers look-ups along the MRO. While a version is current its answers are alive, so nothing is traced.
struct LookupEntry {
    version: Cell<u64>,
    name: Cell<Option<Gc<Str>>>,
    found: Cell<Value>,
}

const LOOKUP_CACHE_SIZE: usize = 2048;
// SAFETY: the promise made to `attach`.
static LOOKUP_CACHE: SharedUnchecked<[LookupEntry; LOOKUP_CACHE_SIZE]> = unsafe {
    SharedUnchecked::new(
        [const { LookupEntry { version: Cell::new(0), name: Cell::new(None), found: Cell::new(Value::UNBOUND) } };
            LOOKUP_CACHE_SIZE],
    )
};

/// For the end of a full collection, after which a name's address may be another's.
pub(crate) fn clear_lookup_cache() {
    LOOKUP_CACHE.iter().for_each(|entry| entry.name.set(None));
}

impl Type {
    /// The core of `type.__new__`: a class that extends `base` alone, and takes over `dict`. The caller
    /// goes on with [`set_bases`](Gc::<Type>::set_bases) and [`set_mro`](Gc::<Type>::set_mro).
    pub fn new(metaclass: Gc<Type>, name: Gc<Str>, base: Gc<Type>, dict: Gc<Dict>, flags: TypeFlags) -> Gc<Type> {
        let class = Type::allocate(name, Some(base), dict, flags, None, ShapeId::fresh());
        class.set_metaclass(metaclass);
        if metaclass.has_finalizer() {
            crate::gc::finalize_when_dead(class.into());
        }
        class
    }

    pub(super) fn allocate(
        name: Gc<Str>,
        base: Option<Gc<Type>>,
        dict: Gc<Dict>,
        flags: TypeFlags,
        builtin: Option<&'static BuiltinType>,
        plain_shape: ShapeId,
    ) -> Gc<Type> {
        let payload = Type {
            name: Field::new(name),
            qualified_name: Field::new(name),
            base: Field::new(base),
            bases: Field::new(Tuple::empty()),
            mro: Field::new(Tuple::empty()),
            dict,
            flags: Cell::new(flags.with(base.map_or(TypeFlags::NONE, |base| base.flags().inherited()))),
            builtin,
            native_base: builtin.or(base.map(|base| base.native_base)).unwrap_or(&types::OBJECT),
            version: Cell::new(fresh_version()),
            conclusions: Cell::new(None),
            observed: Cell::new(false),
            watched: Cell::new(false),
            plain_shape,
            empty_shapes: List::new(),
            instance_shape: Field::new(None),
            expected_slots: Cell::new(base.map_or(0, |base| base.expected_slots.get())),
            dependants: Dependants::default(),
            specials: [const { Field::new(UNKNOWN) }; Special::COUNT],
        };
        // SAFETY: there is no tail. The trailer holds the members that a metaclass may declare.
        let class = unsafe { Gc::with_tail(payload, size_of::<Value>()) };
        // SAFETY: the tail is that word, and it is cleared next.
        unsafe { class.header().set_has_trailer() };
        class.value().trailer().into_iter().for_each(|trailer| trailer.set(Value::UNBOUND));
        class.empty_shapes.push(Shape::empty(plain_shape, class, 0, false));
        let mut mro = Values::from(&[class.value()][..]);
        if let Some(base) = base {
            mro.extend_from_slice(base.mro().items());
            class.set_bases(Tuple::new(&[base.into()]));
        }
        class.mro.set(Tuple::new(&mro));
        class
    }

    #[inline(always)]
    pub fn flags(&self) -> TypeFlags {
        self.flags.get()
    }

    #[inline(always)]
    pub fn has(&self, flags: TypeFlags) -> bool {
        self.flags().intersects(flags)
    }

    pub fn name(&self) -> Gc<Str> {
        self.name.get()
    }

    /// The name in error messages, which for a built-in type includes its module.
    pub fn display_name(&self) -> String {
        let module = self.has(TypeFlags::IMMUTABLE).then(|| self.dict.get_str(crate::intern!("__module__"))).flatten();
        match (self.builtin, module.and_then(Value::downcast::<Str>)) {
            (Some(builtin), _) => builtin.name().to_owned(),
            (None, Some(module)) if !module.equals_str("builtins") => format!("{module}.{}", self.name()),
            (None, _) => self.name().to_string(),
        }
    }

    pub fn bases(&self) -> Gc<Tuple> {
        self.bases.get()
    }

    pub fn mro(&self) -> Gc<Tuple> {
        self.mro.get()
    }

    pub fn mro_types(&self) -> impl Iterator<Item = Gc<Type>> + use<> {
        self.mro().iter().filter_map(Value::downcast)
    }

    pub fn native_base(&self) -> &'static BuiltinType {
        self.native_base
    }

    #[inline(always)]
    pub fn version(&self) -> u64 {
        self.version.get()
    }

    /// Whether instances are [`Instance`](crate::Instance)s.
    #[inline]
    pub fn has_instance_layout(&self) -> bool {
        self.native_base.has_instance_layout()
    }

    /// Whether instances can have a `__dict__` or `__slots__`.
    #[inline]
    pub fn instances_have_attributes(&self) -> bool {
        self.has(TypeFlags::DICT.with(TypeFlags::SLOTS))
    }

    /// The shape of instances that keep no attributes in themselves.
    #[inline(always)]
    pub fn plain_shape_id(&self) -> ShapeId {
        self.plain_shape
    }

    /// Gives future instances room for `count` attributes.
    pub fn expect_slots(&self, count: usize) {
        if count.min(MAX_INLINE_SLOTS) > self.expected_slots.get() {
            self.expected_slots.set(count.min(MAX_INLINE_SLOTS));
            self.instance_shape.set(None);
        }
    }
}

impl Gc<Type> {
    #[inline]
    pub fn is_subclass_of(self, other: Gc<Type>) -> bool {
        self == other || self.mro().items().contains(&other.value())
    }

    pub fn is_exception_class(self) -> bool {
        self.is_subclass_of(exceptions::BASE_EXCEPTION.get())
    }

    pub fn set_flags(self, flags: TypeFlags) {
        if self.flags.replace(flags) != flags {
            self.modified();
        }
    }

    pub fn set_bases(self, bases: Gc<Tuple>) {
        self.bases.set(bases);
        bases.iter().filter_map(Value::downcast::<Type>).for_each(|base| base.dependants.add(self));
    }

    pub fn set_mro(self, mro: Gc<Tuple>) {
        // A custom `mro()` can name classes that are no ancestors, whose changes matter all the same.
        let inherited =
            |class| self.bases().iter().filter_map(Value::downcast::<Type>).any(|b| b.is_subclass_of(class));
        let strangers = mro.iter().filter_map(Value::downcast::<Type>).filter(|&c| c != self && !inherited(c));
        strangers.for_each(|class| class.dependants.add(self));
        self.mro.set(mro);
        self.modified();
    }

    /// Every type has a shape to itself, so that a cache keyed by shape can tell `A.x` from `B.x`.
    pub(crate) fn set_metaclass(self, metaclass: Gc<Type>) {
        let shape = Shape::empty(ShapeId::fresh(), metaclass, 0, false);
        // SAFETY: the shape has no slots, and instances of a metaclass are types.
        unsafe { self.header().shape.set(shape.id.0) };
        crate::gc::barrier_all(self.value());
        if metaclass.builtin.is_none() {
            metaclass.dependants.add(self);
        }
        self.modified();
    }

    pub fn subclasses(self) -> Values {
        let mut found = Values::new();
        for &class in self.dependants.classes().iter() {
            let is_subclass =
                class.downcast::<Type>().is_some_and(|class| class.bases().items().contains(&self.value()));
            if is_subclass && !found.contains(&class) {
                found.push(class);
            }
        }
        found
    }

    /// Drops all that was concluded about this type and those that depend on it.
    pub fn modified(self) {
        let mut pending = Values::from(&[self.value()][..]);
        while let Some(class) = pending.pop().and_then(Value::downcast::<Type>) {
            if class.observed.replace(false) || class == self {
                class.version.set(fresh_version());
                class.conclusions.set(None);
                class.specials.iter().for_each(|special| special.set(UNKNOWN));
                if class.watched.replace(false) {
                    jit::report_change(class.into());
                }
                pending.extend(class.dependants.classes().iter().copied().filter(|&other| other != self.value()));
            }
        }
    }

    /// Notes that something is about to rely on this type, and so on its ancestors.
    fn observe(self) {
        if !self.observed.replace(true) {
            self.mro_types().for_each(|class| class.observed.set(true));
        }
    }

    /// Has the JIT told of the next change.
    pub fn watch(self) {
        self.observe();
        self.watched.set(true);
    }

    /// Looks along the MRO for an interned name. An attribute that keeps changing is found as its [`Binding`].
    #[inline]
    pub fn lookup_raw(self, name: Gc<Str>) -> Option<Value> {
        let entry = &LOOKUP_CACHE[(self.version() as usize * 31 + name.address() / 16) % LOOKUP_CACHE_SIZE];
        if entry.version.get() != self.version() || entry.name.get() != Some(name) {
            self.observe();
            let version = self.version();
            let found = self.mro_types().find_map(|class| class.dict.get_raw(name));
            entry.found.set(found.unwrap_or(Value::UNBOUND));
            entry.version.set(version);
            entry.name.set(Some(name));
        }
        entry.found.get().bound()
    }

    /// Looks along the MRO for an interned name.
    #[inline]
    pub fn lookup(self, name: Gc<Str>) -> Option<Value> {
        self.lookup_raw(name).map(Binding::resolve)
    }

    /// What `super(start, instance_of_self)` finds.
    pub fn lookup_after(self, start: Gc<Type>, name: Gc<Str>) -> Option<Value> {
        self.observe();
        self.mro_types().skip_while(|&class| class != start).skip(1).find_map(|class| class.dict.get_raw(name))
    }

    #[inline(always)]
    pub fn special(self, special: Special) -> Option<Value> {
        match self.specials[special as usize].get() {
            UNKNOWN => self.find_special(special),
            known => known.bound(),
        }
    }

    #[cold]
    fn find_special(self, special: Special) -> Option<Value> {
        let found = self.lookup(special.name());
        self.specials[special as usize].set(found.unwrap_or(Value::UNBOUND));
        found
    }

    #[inline(always)]
    pub fn conclusions(self) -> Conclusions {
        self.conclusions.get().unwrap_or_else(|| self.conclude())
    }

    #[cold]
    fn conclude(self) -> Conclusions {
        let kinds = [(&types::OBJECT, Access::Object), (&types::TYPE, Access::Type), (&types::MODULE, Access::Module)];
        let access =
            kinds.into_iter().find_map(|(base, access)| self.inherits(Special::GetAttribute, base).then_some(access));
        let name = crate::intern!("__class__");
        let may_disguise = access.is_none() || self.lookup(name) != types::OBJECT.get().lookup(name);
        let [hashes_by_identity, eq, ne] =
            [Special::Hash, Special::Eq, Special::Ne].map(|it| self.inherits(it, &types::OBJECT));
        let conclusions = Conclusions { access, may_disguise, hashes_by_identity, equals_by_identity: eq && ne };
        self.conclusions.set(Some(conclusions));
        conclusions
    }

    /// Whether this type gets a special method unchanged from `builtin`.
    #[inline]
    pub fn inherits(self, special: Special, builtin: &'static BuiltinType) -> bool {
        self.special(special) == builtin.get().special(special)
    }

    #[inline]
    pub fn has_finalizer(self) -> bool {
        self.special(Special::Del).is_some()
    }

    /// Sets or deletes an entry of the type's own dict, whatever the flags and the metaclass say.
    /// Returns whether there was one.
    pub fn set_own(self, name: Gc<Str>, value: Option<Value>) -> PyResult<bool> {
        let name = name.interned();
        let old = self.dict.get_raw(name);
        let is_dunder = name.latin1().is_some_and(|name| name.starts_with(b"__"));
        // A counter on a class must not invalidate all that was compiled for the class. Once it has been
        // changed under observation it moves into a binding, which caches read each time.
        let is_data = |value: Value| !is_dunder && value.class().special(Special::Get).is_none();
        if let (Some(old), Some(value)) = (old, value.filter(|&value| is_data(value))) {
            if let Some(binding) = old.downcast::<Binding>() {
                binding.set(value);
                return Ok(true);
            }
            if self.observed.get() && is_data(old) {
                self.dict.set_raw(name, Binding::new(value).into());
                self.modified();
                return Ok(true);
            }
        }
        match value {
            Some(value) => self.dict.set_raw(name, value),
            None => drop(self.dict.remove(name.into())?),
        }
        // Whether a value is a descriptor is part of what caches conclude about the class that holds it.
        let makes_descriptors = [Special::Get, Special::Set, Special::Delete].iter().any(|s| s.name() == name);
        if makes_descriptors && self.observed.get() { types::OBJECT.get() } else { self }.modified();
        Ok(old.is_some())
    }

    /// The binding in the type's own dict for an attribute that keeps changing.
    pub fn own_binding(self, name: Gc<Str>) -> Option<Gc<Binding>> {
        self.dict.get_raw(name)?.downcast()
    }

    /// The empty shape for new instances.
    #[inline]
    pub fn instance_shape(self) -> Gc<Shape> {
        self.instance_shape.get().unwrap_or_else(|| {
            // An odd count would leave half a granule unused.
            let shape = self.shape_with(self.expected_slots.get().next_multiple_of(2) as u8, false);
            self.instance_shape.set(Some(shape));
            shape
        })
    }

    pub(crate) fn shape_with(self, inline_slots: u8, uses_dict: bool) -> Gc<Shape> {
        let mut known = self.empty_shapes.iter().filter_map(Value::downcast::<Shape>);
        known.find(|shape| shape.inline_slots == inline_slots && shape.uses_dict == uses_dict).unwrap_or_else(|| {
            let shape = Shape::empty(ShapeId::fresh(), self, inline_slots, uses_dict);
            self.empty_shapes.push(shape);
            shape
        })
    }
}

impl Value {
    /// `self.__class__ = class`. Returns false, with nothing changed, if the layouts do not allow it.
    pub fn change_class(self, class: Gc<Type>) -> bool {
        let (old, Some(header)) = (self.class(), self.header()) else { return false };
        let has_room = header.has_trailer() || class.has_instance_layout() || !class.instances_have_attributes();
        if !std::ptr::eq(old.native_base, class.native_base) || !has_room || old.plain_shape.is_core() && old != class {
            // Compiled code takes an exact core type as a fact for good, but `type` has no such instances.
            if self.downcast::<Type>().is_none() || !std::ptr::eq(class.native_base, &types::TYPE) {
                return false;
            }
        }
        if let Some(instance) = self.downcast::<crate::Instance>() {
            instance.change_class(class);
        } else if let Some(own) = self.downcast::<Type>() {
            own.set_metaclass(class);
        } else {
            let unique = self.downcast::<crate::Module>().map(|_| Shape::empty(ShapeId::fresh(), class, 0, false).id);
            // SAFETY: the two classes have the same native base, and so the same layout.
            unsafe { header.shape.set(unique.unwrap_or(class.plain_shape).0) };
            crate::gc::barrier_all(self);
        }
        true
    }
}
