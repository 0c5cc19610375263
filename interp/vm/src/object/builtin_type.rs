//! Types that are declared in Rust.

use std::cell::{Cell, RefCell};

use crate::gc::Root;
use crate::native::{NativeBody, NativeDef};
use crate::thread::{Shared, SharedUnchecked};
use crate::{Dict, Gc, GetSet, NativeFunction, ShapeId, Str, Type, TypeFlags, Value, intern, types};

/// The declaration of a type, in a static. Its type object is made on first use.
///
/// ```text
/// pub static DEQUE: BuiltinType = BuiltinType::new("collections.deque").subclassable().natives(Deque::NATIVES);
/// ```
pub struct BuiltinType {
    name: &'static str,
    /// The docstring, which a `__doc__` of the instances may hide in the class's dict.
    pub doc: Option<&'static str>,
    base: Option<&'static BuiltinType>,
    flags: TypeFlags,
    unhashable: bool,
    instance_layout: bool,
    natives: &'static [NativeDef],
    setup: Option<fn(Gc<Type>)>,
    core_shape: Option<ShapeId>,
    shape: SharedUnchecked<Cell<ShapeId>>,
    class: SharedUnchecked<Cell<Option<Gc<Type>>>>,
    root: Root,
    has_finalizer: SharedUnchecked<Cell<bool>>,
    extensions: Shared<RefCell<Vec<&'static [NativeDef]>>>,
}

macro_rules! flag_options {
    ($($(#[$doc:meta])* $option:ident => $flag:ident,)*) => {$(
        $(#[$doc])*
        pub const fn $option(mut self) -> BuiltinType {
            self.flags = self.flags.with(TypeFlags::$flag);
            self
        }
    )*};
}

impl BuiltinType {
    /// `name` includes the module, unless that is `builtins`.
    pub const fn new(name: &'static str) -> BuiltinType {
        BuiltinType {
            name,
            doc: None,
            base: None,
            flags: TypeFlags::IMMUTABLE,
            unhashable: false,
            instance_layout: false,
            natives: &[],
            setup: None,
            core_shape: None,
            // SAFETY: the promise made to `attach`.
            shape: unsafe { SharedUnchecked::new(Cell::new(ShapeId(0))) },
            // SAFETY: the promise made to `attach`.
            class: unsafe { SharedUnchecked::new(Cell::new(None)) },
            root: Root::new(),
            // SAFETY: the promise made to `attach`.
            has_finalizer: unsafe { SharedUnchecked::new(Cell::new(false)) },
            extensions: Shared::new(RefCell::new(Vec::new())),
        }
    }

    /// An exception type.
    pub const fn exception(name: &'static str, base: &'static BuiltinType) -> BuiltinType {
        BuiltinType::new(name).base(base).subclassable().with_dict()
    }

    flag_options! {
        subclassable => SUBCLASSABLE,
        /// Instances take attributes. The type must add a `__dict__` getter itself.
        with_dict => DICT,
        weakly_referable => WEAK_REFERENCES,
        sequence => SEQUENCE,
        mapping => MAPPING,
        matches_self => MATCHES_SELF,
        /// See [`TypeFlags::CONCATENATES`].
        concatenates => CONCATENATES,
        /// See [`TypeFlags::ADAPTER`].
        adapter => ADAPTER,
    }

    /// Attributes of the type can be set from Python.
    pub const fn mutable(mut self) -> BuiltinType {
        self.flags = self.flags.without(TypeFlags::IMMUTABLE);
        self
    }

    pub const fn base(mut self, base: &'static BuiltinType) -> BuiltinType {
        self.base = Some(base);
        self
    }

    pub const fn doc(mut self, doc: &'static str) -> BuiltinType {
        self.doc = Some(doc);
        self
    }

    pub const fn natives(mut self, natives: &'static [NativeDef]) -> BuiltinType {
        self.natives = natives;
        self
    }

    pub const fn unhashable(mut self) -> BuiltinType {
        self.unhashable = true;
        self
    }

    /// The type has no Rust payload: its instances are plain [`Instance`](crate::Instance)s.
    pub const fn without_payload(mut self) -> BuiltinType {
        self.instance_layout = true;
        self
    }

    /// Runs once on the new type object, to add class attributes.
    pub const fn setup(mut self, setup: fn(Gc<Type>)) -> BuiltinType {
        self.setup = Some(setup);
        self
    }

    pub(crate) const fn core(mut self, shape: ShapeId) -> BuiltinType {
        self.core_shape = Some(shape);
        // SAFETY: the promise made to `attach`.
        self.shape = unsafe { SharedUnchecked::new(Cell::new(shape)) };
        self
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    #[inline(always)]
    pub fn get(&'static self) -> Gc<Type> {
        self.existing().unwrap_or_else(|| self.create())
    }

    /// The type object, unless nothing has needed it yet, in which case it has no instances either.
    #[inline(always)]
    pub fn existing(&self) -> Option<Gc<Type>> {
        self.class.get()
    }

    #[inline(always)]
    pub(crate) fn shape_id(&'static self) -> ShapeId {
        if self.shape.get().0 == 0 {
            self.create();
        }
        self.shape.get()
    }

    #[inline(always)]
    pub(crate) fn owns_shape(&self, shape: ShapeId) -> bool {
        self.shape.get() == shape
    }

    #[inline(always)]
    pub(crate) fn has_dict(&self) -> bool {
        self.flags.intersects(TypeFlags::DICT)
    }

    /// Known once the type exists.
    #[inline(always)]
    pub(crate) fn has_finalizer(&self) -> bool {
        self.has_finalizer.get()
    }

    #[inline]
    pub(crate) fn has_instance_layout(&self) -> bool {
        self.instance_layout || std::ptr::eq(self, &types::OBJECT)
    }

    /// Adds methods and attributes that are defined in another crate.
    pub fn extend(&'static self, natives: &'static [NativeDef]) {
        match self.existing() {
            Some(class) => add_natives(class, natives),
            None => self.extensions.borrow_mut().push(natives),
        }
    }

    #[cold]
    fn create(&'static self) -> Gc<Type> {
        let base = self.base.or((!std::ptr::eq(self, &types::OBJECT)).then_some(&types::OBJECT)).map(BuiltinType::get);
        if let Some(made_meanwhile) = self.existing() {
            return made_meanwhile;
        }
        let (module, name) = self.name.rsplit_once('.').unwrap_or(("builtins", self.name));
        self.shape.set(self.core_shape.unwrap_or_else(ShapeId::fresh));
        let class = Type::allocate(Str::intern(name), base, Dict::new(), self.flags, Some(self), self.shape.get());
        self.class.set(Some(class));
        self.root.set(class);
        class.set_metaclass(types::TYPE.get());
        class.dict.set_raw(intern!("__doc__"), self.doc.map(Str::new).into());
        if module != "builtins" {
            class.dict.set_raw(intern!("__module__"), Str::intern(module).into());
        }
        if self.unhashable {
            class.dict.set_raw(intern!("__hash__"), Value::NONE);
        }
        add_natives(class, self.natives);
        self.extensions.take().into_iter().for_each(|natives| add_natives(class, natives));
        if let Some(setup) = self.setup {
            setup(class);
            class.modified();
        }
        self.has_finalizer.set(class.mro_types().any(|class| class.dict.get_raw(intern!("__del__")).is_some()));
        class
    }
}

fn add_natives(class: Gc<Type>, natives: &'static [NativeDef]) {
    for def in natives {
        let name = Str::intern(def.name);
        if let (NativeBody::Callable(callable), Some(builtin)) = (&def.body, class.builtin) {
            callable.signature.owner.add(builtin.name);
        }
        let entry = match def.body {
            NativeBody::Callable(_) | NativeBody::Next(_) => NativeFunction::in_class(def, class),
            NativeBody::Getter(_) | NativeBody::Setter(_) => {
                let known = class.dict.get_raw(name).and_then(Value::downcast);
                let attribute = known.unwrap_or_else(|| GetSet::new(name, class));
                attribute.define(def);
                attribute.into()
            }
        };
        class.dict.set_raw(name, entry);
    }
    class.modified();
}
