//! What mapping patterns and class patterns need at run time.

use hotloop_vm::ops::plan::ClassPattern;
use hotloop_vm::prelude::*;

pub(crate) fn values_of_keys(subject: Value, keys: Gc<Tuple>) -> PyResult<Option<Gc<Tuple>>> {
    let mut values = Values::new();
    for (index, key) in keys.iter().enumerate() {
        for earlier in keys.iter().take(index) {
            if earlier.equals(key)? {
                return Err(value_error!("mapping pattern checks duplicate key ({})", key.repr()?));
            }
        }
        // `get` is used so that a `defaultdict` does not grow. The tuple serves as a value that no mapping holds.
        let found = match subject.exact::<Dict>() {
            Some(dict) => dict.get(key)?,
            None => {
                Some(subject.call_method(intern!("get"), &[key, keys.into()])?).filter(|&value| value != keys.value())
            }
        };
        let Some(value) = found else { return Ok(None) };
        values.push(value);
    }
    Ok(Some(Tuple::new(&values)))
}

pub(crate) fn other_items(subject: Value, keys: Gc<Tuple>) -> PyResult<Gc<Dict>> {
    let rest = Dict::new();
    subject.for_each_mapping_item(|key, value| rest.set(key, value))?;
    keys.iter().try_for_each(|key| rest.remove(key).map(drop))?;
    Ok(rest)
}

/// The attributes that a class pattern's positional and keyword sub-patterns are to match.
pub(crate) fn attributes(
    subject: Value,
    class: Value,
    count: usize,
    keywords: Gc<Tuple>,
) -> PyResult<Option<Gc<Tuple>>> {
    let class = class.downcast::<Type>().ok_or_else(|| type_error!("called match pattern must be a class"))?;
    if !subject.is_instance(class.into())? {
        return Ok(None);
    }
    let declared = if count > 0 { class.value().find_attr(intern!("__match_args__"))? } else { None };
    let pattern = ClassPattern::of(class, declared, count, keywords)?;
    let mut values: Values = pattern.matches_self.then_some(subject).into_iter().collect();
    for name in pattern.names() {
        let Some(value) = subject.find_attr(name?)? else { return Ok(None) };
        values.push(value);
    }
    Ok(Some(Tuple::new(&values)))
}
