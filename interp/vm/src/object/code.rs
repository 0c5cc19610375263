//! Code objects.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use hotloop_compiler::bytecode::{Body, CodeUnit, Constant, Instr, Liveness, Pc, Reg, Site, Src, flags};

use crate::gc::{Trace, Tracer};
use crate::interpreter::SiteCache;
use crate::{Bytes, Complex, Field, Gc, Object, Set, Str, Tuple, Value, jit, types};

#[derive(Object)]
#[class(types::CODE)]
pub struct Code {
    #[untraced]
    pub unit: Arc<CodeUnit>,
    pub filename: Gc<Str>,
    /// The unit's, kept here because every call tests them.
    flags: u32,
    /// Whatever the JIT keeps for this code.
    pub jit: Field,
    /// Where compiled code calls this function.
    #[untraced]
    pub native_entry: Cell<Option<jit::NativeEntry>>,
    /// Whether that entry is machine code.
    pub is_compiled: Cell<bool>,
    /// The [`LoadedCode::simple_arity`] while it is, and otherwise `usize::MAX`.
    pub compiled_arity: Cell<usize>,
    /// Calls, or for a generator resumptions, that are left until the JIT is asked.
    pub call_counter: Cell<i32>,
    /// It stands in for a built-in, so its frames count neither in tracebacks nor toward the recursion limit.
    pub hidden: Cell<bool>,
    loaded: Lazy,
}

struct Lazy(OnceCell<LoadedCode>);

// SAFETY: the content is traced, and loading it runs the barrier.
unsafe impl Trace for Lazy {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Some(loaded) = self.0.get() {
            loaded.constants.trace(tracer);
            loaded.local_names.trace(tracer);
            loaded.sites.trace(tracer);
        }
    }
}

/// What running a code object takes. It is made at the first call, since most functions are never called.
pub struct LoadedCode {
    pub instructions: &'static [Instr],
    pub constants: Gc<Tuple>,
    /// Interned.
    pub local_names: Box<[Gc<Str>]>,
    pub sites: Box<[SiteCache]>,
    /// For each loop, the turns that are left until the JIT is asked.
    pub loop_counters: Box<[Cell<i32>]>,
    pub register_count: usize,
    /// The number of parameters if all are positional, else `usize::MAX`.
    pub simple_arity: usize,
    liveness: OnceCell<Liveness>,
    keeps_exceptions_hidden: OnceCell<bool>,
}

impl Code {
    pub fn new(unit: Arc<CodeUnit>, filename: Gc<Str>) -> Gc<Code> {
        Gc::new(Code {
            flags: unit.flags,
            unit,
            filename,
            jit: Field::default(),
            native_entry: Cell::new(None),
            is_compiled: Cell::new(false),
            compiled_arity: Cell::new(usize::MAX),
            call_counter: Cell::new(jit::installed().map_or(i32::MAX, |jit| jit.thresholds().1)),
            hidden: Cell::new(false),
            loaded: Lazy(OnceCell::new()),
        })
    }

    #[inline]
    pub fn has_flag(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    pub fn constant(&self, constant: &Constant) -> Value {
        let all = |items: &[Constant]| items.iter().map(|item| self.constant(item)).collect::<Gc<Tuple>>();
        match constant {
            Constant::None => Value::NONE,
            Constant::Ellipsis => Value::ELLIPSIS,
            Constant::Bool(value) => (*value).into(),
            Constant::Int(value) => (*value).into(),
            Constant::BigInt(value) => value.into(),
            Constant::Float(value) => (*value).into(),
            &Constant::Complex(real, imag) => Complex { real, imag }.into(),
            Constant::Str(text) if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') => {
                Str::intern(text).into()
            }
            Constant::Str(text) => Str::new(text).into(),
            Constant::WideStr(text) => Str::from_units(&text[..]).into(),
            Constant::Bytes(bytes) => Bytes::new(bytes).into(),
            Constant::Tuple(items) => all(items).into(),
            Constant::FrozenSet(items) => {
                let set = Set::new_as(types::FROZENSET.get());
                // Constants are hashable, and comparing them raises nothing.
                all(items).iter().for_each(|item| _ = set.add(item));
                set.into()
            }
            Constant::Code(unit) => {
                let code = Code::new(Arc::clone(unit), self.filename);
                code.hidden.set(self.hidden.get());
                code.into()
            }
        }
    }
}

impl Gc<Code> {
    pub fn body<'a>(self) -> &'a Body {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { self.payload() }.unit.body()
    }

    #[inline(always)]
    pub fn loaded<'a>(self) -> &'a LoadedCode {
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { self.payload() }.loaded.0.get().unwrap_or_else(|| self.load())
    }

    /// # Safety
    /// [`loaded`](Self::loaded) has been called.
    #[inline(always)]
    pub(crate) unsafe fn already_loaded<'a>(self) -> &'a LoadedCode {
        // SAFETY: the caller's promise.
        unsafe { self.payload().loaded.0.get().unwrap_unchecked() }
    }

    #[cold]
    fn load<'a>(self) -> &'a LoadedCode {
        let body = self.body();
        let names: Vec<_> = body.names.iter().map(|name| Str::intern(name)).collect();
        let turns = jit::installed().map_or(i32::MAX, |jit| jit.thresholds().0);
        let positional = usize::from(self.unit.positional_count);
        let is_simple = self.unit.parameter_count() == positional;
        let loaded = LoadedCode {
            instructions: &body.instructions,
            constants: body.constants.iter().map(|constant| self.constant(constant)).collect(),
            local_names: body.locals.iter().map(|local| Str::intern(&local.name)).collect(),
            sites: body.sites.iter().map(|&name| SiteCache::new(names[name as usize])).collect(),
            loop_counters: body.loops.iter().map(|_| Cell::new(turns)).collect(),
            register_count: usize::from(self.unit.register_count),
            simple_arity: if is_simple && self.has_flag(flags::OPTIMIZED) { positional } else { usize::MAX },
            liveness: OnceCell::new(),
            keeps_exceptions_hidden: OnceCell::new(),
        };
        crate::gc::note_external(size_of_val(&*loaded.sites) + 3 * size_of_val(loaded.instructions));
        crate::gc::barrier_all(self.value());
        crate::sampling::note_loaded(self);
        // SAFETY: the reference stays on the stack, as the object's own pointer would.
        unsafe { self.payload() }.loaded.0.get_or_init(|| loaded)
    }

    pub fn liveness<'a>(self) -> &'a Liveness {
        self.loaded().liveness.get_or_init(|| Liveness::of(self.body(), self.loaded().register_count))
    }

    /// See [`Liveness::keeps_exceptions_hidden`].
    pub fn keeps_exceptions_hidden(self) -> bool {
        *self.loaded().keeps_exceptions_hidden.get_or_init(|| self.liveness().keeps_exceptions_hidden(self.body()))
    }

    pub fn line(self, pc: Pc) -> u32 {
        self.unit.position(pc).line
    }
}

impl LoadedCode {
    pub fn site_name(&self, site: Site) -> Gc<Str> {
        self.sites[site.0 as usize].name
    }

    /// The constant that `src` names, unless it is a register.
    #[inline(always)]
    pub fn constant(&self, src: Src) -> Result<Value, Reg> {
        src.as_reg().map_or_else(|| Ok(self.constants.items()[src.index()]), Err)
    }
}
