//! Python functions, their closures and globals, and bound methods.

use std::cell::Cell;

use hotloop_compiler::bytecode::{Constant, flags};

use crate::gc::Root;
use crate::thread::Shared;
use crate::{Code, Dict, Field, Gc, Module, Object, Str, Trace, Tuple, Value, intern, jit};

/// A variable that scopes share.
#[derive(Trace)]
#[repr(C)]
pub struct ClosureCell {
    pub value: Field,
}

impl ClosureCell {
    /// `value` may be unbound.
    #[inline]
    pub fn new(value: Value) -> Gc<ClosureCell> {
        Gc::new(ClosureCell { value: Field::new(value) })
    }
}

/// Where code finds its globals and built-ins. The functions of one module share one.
#[derive(Object)]
pub struct Environment {
    pub globals: Gc<Dict>,
    /// Any mapping.
    pub builtins: Value,
    /// Unique for all time, so that caches can name an environment without keeping it alive.
    pub id: u64,
}

static NEXT_ENVIRONMENT: Shared<Cell<u64>> = Shared::new(Cell::new(0));
static LATEST_ENVIRONMENT: Root = Root::new();
static BUILTINS: Root = Root::new();

impl Environment {
    /// The dict of the `builtins` module.
    pub fn default_builtins() -> Gc<Dict> {
        BUILTINS.get_or_init(Dict::new)
    }

    /// The built-ins are those that `globals` names, or else the caller's.
    pub fn new(globals: Gc<Dict>) -> Gc<Environment> {
        let inherited = || crate::interpreter::FrameRef::current().map(|frame| frame.function.environment.builtins);
        let named = globals
            .get_str(intern!("__builtins__"))
            .or_else(inherited)
            .unwrap_or_else(|| Self::default_builtins().into());
        let builtins = named.downcast::<Module>().map_or(named, |module| module.dict.into());
        // Code that is evaluated again and again keeps its caches.
        let latest = LATEST_ENVIRONMENT.get().and_then(Value::downcast::<Environment>);
        latest.filter(|latest| latest.globals == globals && latest.builtins == builtins).unwrap_or_else(|| {
            let id = NEXT_ENVIRONMENT.replace(NEXT_ENVIRONMENT.get() + 1);
            let environment = Gc::new(Environment { globals, builtins, id });
            LATEST_ENVIRONMENT.set(environment);
            environment
        })
    }

    pub(crate) fn forget_latest() {
        LATEST_ENVIRONMENT.take();
    }
}

#[derive(Trace)]
#[repr(C)]
pub struct Function {
    /// Change this and the defaults only through the setters, which tell the JIT.
    pub code: Field<Gc<Code>>,
    pub environment: Gc<Environment>,
    /// One cell for each free variable.
    pub closure: Gc<Tuple>,
    pub defaults: Field<Option<Gc<Tuple>>>,
    pub keyword_defaults: Field<Option<Gc<Dict>>>,
    pub details: Field<Option<Gc<FunctionDetails>>>,
}

/// The attributes that few functions ever have read or set, which keeps making a closure cheap.
#[derive(Object)]
pub struct FunctionDetails {
    pub name: Field<Gc<Str>>,
    pub qualified_name: Field<Gc<Str>>,
    pub module: Field,
    pub doc: Field,
    pub annotate: Field<Option<Value>>,
    pub annotations: Field<Option<Gc<Dict>>>,
    pub type_params: Field<Option<Gc<Tuple>>>,
}

const WATCHED: u8 = 1;

impl Function {
    /// `closure` must hold one cell for each free variable of `code`.
    #[inline]
    pub fn new(code: Gc<Code>, environment: Gc<Environment>, closure: Gc<Tuple>) -> Gc<Function> {
        let (defaults, keyword_defaults, details) = Default::default();
        let payload = Function { code: Field::new(code), environment, closure, defaults, keyword_defaults, details };
        Gc::new(payload)
    }

    #[inline(always)]
    pub fn code(&self) -> Gc<Code> {
        self.code.get()
    }

    pub fn details(&self) -> Gc<FunctionDetails> {
        self.details.get().unwrap_or_else(|| {
            let code = self.code();
            let has_doc = code.has_flag(flags::HAS_DOCSTRING);
            let doc = match has_doc.then(|| code.body().constants.first()).flatten() {
                Some(Constant::Str(text)) => Str::new(text).into(),
                Some(Constant::WideStr(text)) => Str::from_units(&text[..]).into(),
                _ => Value::NONE,
            };
            let details = Gc::new(FunctionDetails {
                name: Field::new(Str::intern(&code.unit.name)),
                qualified_name: Field::new(Str::new(&code.unit.qualified_name)),
                module: Field::new(self.environment.globals.get_str(intern!("__name__")).into()),
                doc: Field::new(doc),
                annotate: Field::default(),
                annotations: Field::default(),
                type_params: Field::default(),
            });
            self.details.set(Some(details));
            details
        })
    }

    pub fn qualified_name(&self) -> Gc<Str> {
        self.details().qualified_name.get()
    }
}

impl Gc<Function> {
    /// Has the JIT told when the code or the defaults are next replaced.
    pub fn watch(self) {
        // SAFETY: a function's extra byte is only this flag.
        unsafe { self.header().extra.set(WATCHED) };
    }

    fn changed(self) {
        if self.header().extra.get() == WATCHED {
            // SAFETY: a function's extra byte is only this flag.
            unsafe { self.header().extra.set(0) };
            jit::report_change(self.into());
        }
    }

    /// `code` must have as many free variables as the closure has cells.
    pub fn set_code(self, code: Gc<Code>) {
        self.details();
        self.code.set(code);
        self.changed();
    }

    pub fn set_defaults(self, defaults: Option<Gc<Tuple>>) {
        self.defaults.set(defaults);
        self.changed();
    }

    pub fn set_keyword_defaults(self, defaults: Option<Gc<Dict>>) {
        self.keyword_defaults.set(defaults);
        self.changed();
    }
}

/// A bound method.
#[derive(Trace)]
#[repr(C)]
pub struct Method {
    /// Any callable.
    pub function: Value,
    pub receiver: Value,
}

impl Method {
    #[inline]
    pub fn new(function: Value, receiver: Value) -> Gc<Method> {
        Gc::new(Method { function, receiver })
    }
}
