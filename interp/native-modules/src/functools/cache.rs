//! The wrapper behind `lru_cache` and `cache`.

use std::cell::Cell;

use hotloop_vm::prelude::*;

pub static CACHE_WRAPPER: BuiltinType = BuiltinType::new("functools._lru_cache_wrapper")
    .doc("A function that remembers its results.")
    .with_dict()
    .weakly_referable()
    .natives(CacheWrapper::NATIVES)
    .setup(|_| CACHE_WRAPPER.extend(hotloop_model::INSTANCE_DICT));

/// An entry of a bounded cache, in a ring that runs from the least recently used to the most.
#[derive(Object)]
struct Link {
    key: Value,
    hash: i64,
    result: Value,
    previous: Field<Option<Gc<Link>>>,
    next: Field<Option<Gc<Link>>>,
}

impl Link {
    /// A ring of one.
    fn new(key: Value, hash: i64, result: Value) -> Gc<Link> {
        let link = Gc::new(Link { key, hash, result, previous: None.into(), next: None.into() });
        Link::join(Some(link), Some(link));
        link
    }

    fn join(first: Option<Gc<Link>>, second: Option<Gc<Link>>) {
        first.into_iter().for_each(|first| first.next.set(second));
        second.into_iter().for_each(|second| second.previous.set(first));
    }

    fn detach(&self) {
        Link::join(self.previous.replace(None), self.next.replace(None));
    }
}

#[derive(Object)]
#[class(CACHE_WRAPPER)]
pub struct CacheWrapper {
    pub function: Value,
    /// Results by key, or links if the cache is bounded.
    pub entries: Gc<Dict>,
    pub max_size: Option<usize>,
    pub typed: bool,
    pub hits: Cell<usize>,
    pub misses: Cell<usize>,
    /// The link that closes the ring. It also separates keywords from positional arguments in keys.
    root: Gc<Link>,
    info_type: Value,
}

impl CacheWrapper {
    #[inline]
    pub fn key(&self, args: Args<'_>) -> Value {
        match (args.values, args.names, self.typed) {
            (&[only], None, false) if only.is_small_int() || only.exact::<Str>().is_some() => only,
            (values, None, false) => Tuple::new(values).into(),
            (values, names, typed) => {
                let mut parts = Values::from(values);
                if let Some(names) = names {
                    parts.push(self.root);
                    parts.extend_from_slice(names.items());
                }
                if typed {
                    values.iter().for_each(|value| parts.push(value.class()));
                }
                Tuple::new(&parts).into()
            }
        }
    }

    fn make_newest(&self, link: Gc<Link>) {
        link.detach();
        Link::join(self.root.previous.get(), Some(link));
        Link::join(Some(link), Some(self.root));
    }

    fn remember(&self, key: Value, hash: i64, result: Value, max_size: usize) -> PyResult<()> {
        // The call may have been recursive, and have stored this key already.
        if self.entries.get_hashed(key, hash)?.is_some() {
            return Ok(());
        }
        if let Some(oldest) =
            self.root.next.get().filter(|&oldest| self.entries.len() >= max_size && oldest != self.root)
        {
            oldest.detach();
            self.entries.remove_hashed(oldest.key, oldest.hash)?;
        }
        let link = Link::new(key, hash, result);
        self.entries.set_hashed(key, hash, link.into()).map(|()| self.make_newest(link))
    }
}

#[natives]
impl CacheWrapper {
    fn __new__(
        class: Gc<Type>,
        #[named] user_function: Value,
        #[named] maxsize: Value,
        #[named] typed: bool,
        #[named] cache_info_type: Value,
    ) -> PyResult<Gc<Self>> {
        if !user_function.is_callable() {
            return Err(type_error!("the first argument must be callable"));
        }
        if !maxsize.is_none() && !maxsize.has_index() {
            return Err(type_error!("maxsize should be integer or None"));
        }
        let max_size = maxsize.non_none().map(isize::from_value).transpose()?.map(|size| size.max(0) as usize);
        let (entries, root, hits, misses) = (Dict::new(), Link::new(Value::NONE, 0, Value::NONE), 0.into(), 0.into());
        Ok(Gc::new_as(
            class,
            CacheWrapper {
                function: user_function,
                entries,
                max_size,
                typed,
                hits,
                misses,
                root,
                info_type: cache_info_type,
            },
        ))
    }

    fn __call__(this: Gc<Self>, args: Args) -> PyResult {
        let compute = || {
            this.misses.set(this.misses.get() + 1);
            this.function.call_with(args)
        };
        if this.max_size == Some(0) {
            return compute();
        }
        let key = this.key(args);
        let hash = key.hash()?;
        if let Some(entry) = this.entries.get_hashed(key, hash)? {
            this.hits.set(this.hits.get() + 1);
            let link = this.max_size.and_then(|_| entry.downcast::<Link>());
            return Ok(link.inspect(|&link| this.make_newest(link)).map_or(entry, |link| link.result));
        }
        let result = compute()?;
        match this.max_size {
            Some(max_size) => this.remember(key, hash, result, max_size),
            None => this.entries.set_hashed(key, hash, result),
        }
        .map(|()| result)
    }

    fn __get__(this: Value, instance: Value, _owner: Option<Value>) -> Value {
        super::bind_like_a_function(this, instance)
    }

    fn __reduce__(this: Value) -> PyResult {
        this.get_attr(intern!("__qualname__"))
    }

    fn __copy__(this: Value) -> Value {
        this
    }

    fn __deepcopy__(this: Value, _memo: Value) -> Value {
        this
    }

    /// The numbers of hits and misses, the greatest size and the present one.
    fn cache_info(this: Gc<Self>) -> PyResult {
        this.info_type.call(&[
            this.hits.get().into(),
            this.misses.get().into(),
            this.max_size.into(),
            this.entries.len().into(),
        ])
    }

    /// Forgets all results and statistics.
    fn cache_clear(this: Gc<Self>) {
        Link::join(Some(this.root), Some(this.root));
        this.entries.clear();
        this.hits.set(0);
        this.misses.set(0);
    }
}
