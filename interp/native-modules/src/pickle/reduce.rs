//! Pickling classes and functions by name, and other objects by what `__reduce__` says.

use hotloop_builtins::codecs::encode;
use hotloop_model::import::{builtin, import_from};
use hotloop_vm::prelude::*;

use super::dump::{Dump, noted};
use super::opcode::*;
use super::{PICKLING_ERROR, names};

fn refuse<T>(message: std::fmt::Arguments<'_>) -> PyResult<T> {
    Err(PICKLING_ERROR.raise(message))
}

/// Checks one item of what `__reduce__` returned.
fn require(holds: bool, position: &str, wanted: &str, item: Value) -> PyResult<()> {
    let given = || item.class().full_name();
    if holds {
        Ok(())
    } else {
        refuse(format_args!("{position} item of the tuple returned by __reduce__ must be {wanted}, not {}", given()))
    }
}

/// Checks the class that `copyreg`'s `function` is to instantiate.
fn check_class(function: &str, class: Value, object: Value) -> PyResult<()> {
    match object.find_attr(intern!("__class__"))?.unwrap_or_else(|| object.class().into()) {
        _ if class.downcast::<Type>().is_none() => {
            refuse(format_args!("first argument to {function}() must be a class, not {}", class.class().full_name()))
        }
        own if own != class => {
            refuse(format_args!("first argument to {function}() must be {}, not {}", own.repr()?, class.repr()?))
        }
        _ => Ok(()),
    }
}

impl Dump {
    pub fn save_by_reduction(&mut self, object: Value) -> PyResult<()> {
        let overridden = self.reducer_override.map(|reducer| reducer.call(&[object])).transpose()?;
        let reduced = match overridden.filter(|&reduced| reduced != Value::NOT_IMPLEMENTED) {
            Some(reduced) => Some(reduced),
            None => self.reduction(object)?,
        };
        match reduced {
            None => self.save_global(object, None),
            Some(name) if name.is_a(&types::STR) => self.save_global(object, name.downcast()),
            Some(recipe) => {
                self.save_recipe(object, recipe).map_err(|raised| noted(raised, object, format_args!("object")))
            }
        }
    }

    /// `None` for what is pickled under its own name.
    fn reduction(&self, object: Value) -> PyResult<Option<Value>> {
        if object.class() == types::TYPE.get() || object.downcast::<Function>().is_some() {
            let singleton = [Value::NONE, Value::ELLIPSIS, Value::NOT_IMPLEMENTED]
                .into_iter()
                .find(|it| it.class().value() == object);
            return Ok(singleton.map(|singleton| (&types::TYPE, (singleton,)).into()));
        }
        let table = self.dispatch_table.map_or_else(|| import_from("copyreg", "dispatch_table"), Ok)?;
        if let Some(reducer) = table.find_item(object.class().into())? {
            reducer.call(&[object]).map(Some)
        } else if object.downcast::<Type>().is_some() {
            Ok(None)
        } else if let Some(method) = object.find_attr(intern!("__reduce_ex__"))? {
            method.call(&[self.options.protocol.into()]).map(Some)
        } else if let Some(method) = object.find_attr(intern!("__reduce__"))? {
            method.call(&[]).map(Some)
        } else {
            refuse(format_args!("Can't pickle {} object", object.class().full_name()))
        }
    }

    /// Pickles `object` as the result of a call.
    pub fn save_call(&mut self, object: Value, function: Value, arguments: Value) -> PyResult<()> {
        self.save_recipe(object, (function, arguments).into())
    }

    fn save_recipe(&mut self, object: Value, recipe: Value) -> PyResult<()> {
        let Some(items) = recipe.downcast::<Tuple>().map(Gc::items) else {
            return refuse(format_args!(
                "__reduce__ must return a string or tuple, not {}",
                recipe.class().full_name()
            ));
        };
        if !(2..=6).contains(&items.len()) {
            return refuse(format_args!("tuple returned by __reduce__ must contain 2 through 6 elements"));
        }
        let (function, arguments) = (items[0], items[1]);
        let [state, list_items, dict_items, setter] =
            [2, 3, 4, 5].map(|index| items.get(index).and_then(|item| item.non_none()));
        require(function.is_callable(), "first", "callable", function)?;
        require(arguments.is_a(&types::TUPLE), "second", "a tuple", arguments)?;
        require(list_items.is_none_or(Value::is_iterator), "fourth", "an iterator", list_items.into())?;
        require(dict_items.is_none_or(Value::is_iterator), "fifth", "an iterator", dict_items.into())?;
        require(setter.is_none_or(Value::is_callable), "sixth", "callable", setter.into())?;
        self.save_construction(object, function, Gc::from_value(arguments)?)?;
        if !self.recall(object, &[POP])? {
            self.remember(object)?;
        }
        list_items.map_or(Ok(()), |items| self.save_items(object, items))?;
        dict_items.map_or(Ok(()), |entries| self.save_entries(object, entries))?;
        let Some(state) = state else { return Ok(()) };
        if let Some(setter) = setter {
            self.save_part(setter, object, format_args!("state setter")).and_then(|()| self.save(object))?;
        }
        self.save_part(state, object, format_args!("state"))?;
        self.out.extend(if setter.is_some() { &[TUPLE2, REDUCE, POP][..] } else { &[BUILD] });
        Ok(())
    }

    fn save_construction(&mut self, object: Value, function: Value, arguments: Gc<Tuple>) -> PyResult<()> {
        let name = (self.options.protocol >= 2).then(|| function.find_attr(intern!("__name__"))).transpose()?.flatten();
        let (maker, parts, code) =
            match (name.and_then(Value::downcast::<Str>).and_then(Gc::as_ascii), arguments.items()) {
                (Some(name @ "__newobj__"), &[class, ref rest @ ..]) => check_class(name, class, object)
                    .map(|()| (class, [Some(Tuple::new(rest).value()), None], NEWOBJ))?,
                (Some("__newobj__"), _) => {
                    return refuse(format_args!("__newobj__ expected at least 1 argument, got 0"));
                }
                (Some(name @ "__newobj_ex__"), &[class, positional, keywords]) => {
                    check_class(name, class, object)?;
                    for (position, kind, given) in
                        [("second", &types::TUPLE, positional), ("third", &types::DICT, keywords)]
                    {
                        if !given.is_a(kind) {
                            return refuse(format_args!(
                                "{position} argument to {name}() must be a {}, not {}",
                                kind.name(),
                                given.class().full_name()
                            ));
                        }
                    }
                    if self.options.protocol < 4 {
                        let bound: Values = [class.get_attr(intern!("__new__"))?, class]
                            .into_iter()
                            .chain(positional.to_tuple()?.iter())
                            .collect();
                        let function =
                            import_from("functools", "partial")?.call_unpacked(&bound, keywords.downcast())?;
                        return self.save_construction(object, function, Tuple::empty());
                    }
                    (class, [Some(positional), Some(keywords)], NEWOBJ_EX)
                }
                (Some("__newobj_ex__"), other) => {
                    return refuse(format_args!("__newobj_ex__ expected 3 arguments, got {}", other.len()));
                }
                _ => (function, [Some(arguments.into()), None], REDUCE),
            };
        let (what, whose) = if code == REDUCE { ("reconstructor", "reconstructor") } else { ("class", "__new__") };
        self.save_part(maker, object, format_args!("{what}"))?;
        parts
            .into_iter()
            .flatten()
            .try_for_each(|part| self.save_part(part, object, format_args!("{whose} arguments")))?;
        self.out.push(code);
        Ok(())
    }

    fn save_global(&mut self, object: Value, name: Option<Gc<Str>>) -> PyResult<()> {
        let own_name =
            || object.find_attr(intern!("__qualname__"))?.map_or_else(|| object.get_attr(intern!("__name__")), Ok);
        let name = name.map_or_else(|| Gc::from_value(own_name()?), Ok)?;
        let (module, protocol) = (names::home(object, name)?, self.options.protocol);
        if protocol >= 2
            && let Some(code) = import_from("copyreg", "_extension_registry")?.find_item((module, name).into())?
        {
            let (opcode, size) = match i64::from_value(code)? {
                1..0x100 => (EXT1, 1),
                0x100..0x1_0000 => (EXT2, 2),
                0x1_0000..0x8000_0000 => (EXT4, 4),
                other => return Err(error!(RUNTIME_ERROR, "extension code {other} is out of range")),
            };
            self.out.push(opcode);
            self.out.extend(&u32::from_value(code)?.to_le_bytes()[..size]);
            return Ok(());
        }
        if protocol >= 4 {
            self.save(module).and_then(|()| self.save(name.into()))?;
            self.out.push(STACK_GLOBAL);
            return self.remember(object);
        }
        // A nested name becomes calls of `getattr` around its first part.
        let path = names::dotted_path(name)?;
        for _ in 1..path.len() {
            self.save(builtin("getattr")?)?;
            self.out.extend((protocol < 2).then_some(MARK));
        }
        self.write_global(module, path.get(0).into())?;
        for attribute in path.iter().skip(1) {
            self.save(attribute)?;
            self.out.extend([if protocol < 2 { TUPLE } else { TUPLE2 }, REDUCE]);
        }
        self.remember(object)
    }

    fn write_global(&mut self, module: Value, name: Value) -> PyResult<()> {
        let protocol = self.options.protocol;
        let (module, name) = if protocol < 3 && self.options.fix_imports {
            names::renamed("REVERSE_", module, name)?
        } else {
            (module, name)
        };
        let encoded = |kind: &str, text: Value| match encode(
            Gc::from_value(text)?,
            if protocol < 3 { "ascii" } else { "utf-8" },
            "strict",
        ) {
            Ok(bytes) => Ok(bytes.as_slice()),
            Err(raised) => {
                refuse(format_args!("can't pickle {kind} identifier {} using pickle protocol {protocol}", text.repr()?))
                    .map_err(|refusal| refusal.during(raised))
            }
        };
        self.line(GLOBAL, &[encoded("module", module)?, encoded("global", name)?].join(&b'\n'));
        Ok(())
    }
}
