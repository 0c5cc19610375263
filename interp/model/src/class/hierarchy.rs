//! Bases, layouts and the method resolution order.

use hotloop_vm::prelude::*;

use crate::support::joined;

fn base_chain(class: Gc<Type>) -> impl Iterator<Item = Gc<Type>> {
    std::iter::successors(Some(class), |class| class.base.get())
}

fn own_members(class: Gc<Type>) -> impl Iterator<Item = Gc<Member>> {
    let entries = class.has(TypeFlags::SLOTS).then(|| class.dict.iter()).into_iter().flatten();
    entries.filter_map(|(_, value)| value.downcast::<Member>()).filter(move |member| member.owner == class)
}

/// The names in the `__slots__` of a class and of those whose layout it extends.
pub(super) fn member_names(class: Gc<Type>) -> Vec<String> {
    let mut names: Vec<_> = base_chain(class).flat_map(own_members).map(|member| member.name.to_string()).collect();
    names.sort_unstable();
    names
}

/// Whether instances end in items, so that CPython has no place for slots in them.
pub(super) fn varies_in_size(class: Gc<Type>) -> bool {
    [&types::INT, &types::BYTES, &types::TYPE].iter().any(|base| class.is_subclass_of(base.get()))
}

/// The nearest class along the bases that adds something to the layout of its instances.
fn solid_base(class: Gc<Type>) -> Gc<Type> {
    let is_solid = |class: &Gc<Type>| match (class.builtin, class.base.get()) {
        (Some(_), Some(base)) => {
            !class.has_instance_layout()
                && (base.has_instance_layout() || class.dict.get_str(intern!("__new__")).is_some())
        }
        _ => own_members(*class).next().is_some(),
    };
    base_chain(class).find(is_solid).unwrap_or_else(|| types::OBJECT.get())
}

pub(crate) fn have_same_layout(one: Gc<Type>, other: Gc<Type>) -> bool {
    let layout = |class: Gc<Type>| {
        (
            solid_base(class.native_base().get()),
            class.has(TypeFlags::DICT),
            class.has(TypeFlags::WEAK_REFERENCES),
            member_names(class),
        )
    };
    layout(one) == layout(other)
}

/// The base whose layout includes those of all the others.
pub(super) fn best_base(bases: Gc<Tuple>) -> PyResult<Gc<Type>> {
    let mut best: Option<(Gc<Type>, Gc<Type>)> = None;
    for base in bases.iter() {
        let base = base.downcast::<Type>().ok_or_else(|| type_error!("bases must be types"))?;
        if !base.has(TypeFlags::SUBCLASSABLE) {
            return Err(type_error!("type '{}' is not an acceptable base type", base.display_name()));
        }
        if bases.len() == 1 {
            return Ok(base);
        }
        let solid = solid_base(base);
        match best {
            Some((_, winner)) if base_chain(winner).any(|inner| inner == solid) => {}
            Some((_, winner)) if !base_chain(solid).any(|inner| inner == winner) => {
                return Err(type_error!("multiple bases have instance lay-out conflict"));
            }
            _ => best = Some((base, solid)),
        }
    }
    Ok(best.map_or_else(|| types::OBJECT.get(), |(base, _)| base))
}

/// The metaclass that is derived from `declared` and from those of all the bases.
pub(super) fn most_derived_metaclass(declared: Gc<Type>, bases: Gc<Tuple>) -> PyResult<Gc<Type>> {
    bases.iter().map(Value::class).try_fold(declared, |winner, candidate| match () {
        () if winner.is_subclass_of(candidate) => Ok(winner),
        () if candidate.is_subclass_of(winner) => Ok(candidate),
        () => Err(type_error!(
            "metaclass conflict: the metaclass of a derived class must be a (non-strict) subclass of the metaclasses of all its bases"
        )),
    })
}

/// The C3 merge of the bases' orders.
pub(super) fn linearize(class: Gc<Type>) -> PyResult<Gc<List>> {
    let (bases, order) = (class.bases().items(), List::from_slice(&[class.into()]));
    let name = |class: &Value| Ok(class.get_attr(intern!("__name__"))?.str()?.to_string());
    if let Some(index) = (0..bases.len()).find(|&index| bases[..index].contains(&bases[index])) {
        return Err(type_error!("duplicate base class {}", name(&bases[index])?));
    }
    let mut lines: Vec<&[Value]> =
        bases.iter().filter_map(|base| Some(base.downcast::<Type>()?.mro().items())).collect();
    lines.push(bases);
    loop {
        lines.retain(|line| !line.is_empty());
        let mut heads = lines.iter().map(|line| line[0]);
        let Some(next) = heads.find(|head| lines.iter().all(|line| !line[1..].contains(head))) else { break };
        order.push(next);
        lines.iter_mut().filter(|line| line[0] == next).for_each(|line| *line = &line[1..]);
    }
    let mut stuck = Values::new();
    for line in &lines {
        stuck.extend(Some(line[0]).filter(|head| !stuck.contains(head)));
    }
    if stuck.is_empty() {
        return Ok(order);
    }
    Err(type_error!(
        "Cannot create a consistent method resolution order (MRO) for bases {}",
        joined(stuck.iter().map(name), ", ")?
    ))
}

/// Asks the metaclass for the order, and installs it.
pub(super) fn update_mro(class: Gc<Type>) -> PyResult<()> {
    let (name, plain) = (intern!("mro"), types::TYPE.get());
    let Some(custom) = class.value().class().lookup(name).filter(|&method| Some(method) != plain.lookup(name)) else {
        return linearize(class).map(|order| class.set_mro(order.to_tuple()));
    };
    let bases = class.bases();
    let order = custom.call_bound(class.into(), &[])?.to_tuple()?;
    if order.is_empty() {
        return Err(type_error!("type MRO must not be empty"));
    }
    for entry in order.iter() {
        let entry = entry
            .downcast::<Type>()
            .ok_or_else(|| type_error!("mro() returned a non-class ('{}')", entry.type_name()))?;
        if !base_chain(class).any(|base| base == solid_base(entry)) {
            return Err(type_error!("mro() returned base with unsuitable layout ('{}')", entry.display_name()));
        }
    }
    // The method may itself have assigned to `__bases__`, whose order then stands.
    if class.bases() == bases {
        class.set_mro(order);
    }
    Ok(())
}

/// Updates the order of a class and its descendants, and notes each with its former order in `undo`.
fn update_descendants(class: Gc<Type>, undo: &mut Values) -> PyResult<()> {
    hotloop_vm::thread::check_stack("")?;
    undo.extend([class.value(), class.mro().value()]);
    update_mro(class)?;
    class.subclasses().iter().filter_map(|child| child.downcast()).try_for_each(|child| update_descendants(child, undo))
}

pub(super) fn replace_bases(class: Gc<Type>, value: Value) -> PyResult<()> {
    let name = class.display_name();
    let bases = value
        .downcast::<Tuple>()
        .ok_or_else(|| type_error!("can only assign tuple to {name}.__bases__, not {}", value.type_name()))?;
    if bases.is_empty() {
        return Err(type_error!("can only assign non-empty tuple to {name}.__bases__, not ()"));
    }
    for base in bases.iter() {
        let base = base
            .downcast::<Type>()
            .ok_or_else(|| type_error!("{name}.__bases__ must be tuple of classes, not '{}'", base.type_name()))?;
        if base.is_subclass_of(class) || base_chain(base).any(|ancestor| ancestor == class) {
            return Err(type_error!("a __bases__ item causes an inheritance cycle"));
        }
    }
    let (new, old, old_bases) = (best_base(bases)?, class.base.get(), class.bases());
    if let Some(old) = old.filter(|&old| !have_same_layout(old, new)) {
        let part = if old.builtin.is_some() == new.builtin.is_some() { "object layout" } else { "deallocator" };
        return Err(type_error!(
            "__bases__ assignment: '{}' {part} differs from '{}'",
            new.display_name(),
            old.display_name()
        ));
    }
    class.base.set(Some(new));
    class.set_bases(bases);
    let mut undo = Values::new();
    update_descendants(class, &mut undo).inspect_err(|_| {
        if class.bases() == bases {
            class.base.set(old);
            class.set_bases(old_bases);
            let pairs = undo.rchunks(2).filter_map(|pair| pair[0].downcast::<Type>().zip(pair[1].downcast()));
            pairs.for_each(|(class, order)| class.set_mro(order));
        }
    })
}
