//! `_bisect`.

use std::cmp::Ordering::Less;

use hotloop_builtins::sequence::less;
use hotloop_text::split::Ends;
use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Bisect::NATIVES);
    Ok(())
}

/// Where `item` belongs in `low..high`: at the given end of those that equal it.
#[inline(always)]
fn search(
    sequence: Value,
    item: Value,
    low: isize,
    high: Option<isize>,
    key: Option<Value>,
    end: Ends,
) -> PyResult<usize> {
    let mut low = usize::try_from(low).map_err(|_| value_error!("lo must be non-negative"))?;
    let mut high = high.filter(|&high| high != -1).map_or_else(|| sequence.len(), |high| Ok(high.max(0) as usize))?;
    if let (Some(list), Some(item), None) = (sequence.exact::<List>(), item.as_small_int(), key)
        && let ListItems::Ints(ints) = list.items()
        && let Some(ints) = ints.get(low..high)
    {
        let limit = item + i64::from(end == Ends::Right);
        return Ok(low + ints.partition_point(|int| int.bits() as i64 >> 1 < limit));
    }
    if let (Some(list), Some(item), None) = (sequence.exact::<List>(), item.as_exact_float(), key)
        && let ListItems::Floats(floats) = list.items()
        && high <= floats.len()
    {
        while low < high {
            let middle = low.midpoint(high);
            let goes_after =
                if end == Ends::Left { floats[middle] < item } else { item.partial_cmp(&floats[middle]) != Some(Less) };
            (low, high) = if goes_after { (middle + 1, high) } else { (low, middle) };
        }
    }
    while low < high {
        let middle = low.midpoint(high);
        let probe = sequence.get_item(middle.into())?;
        let probe = key.map_or(Ok(probe), |key| key.call(&[probe]))?;
        let goes_after = if end == Ends::Left { less(probe, item)? } else { !less(item, probe)? };
        (low, high) = if goes_after { (middle + 1, high) } else { (low, middle) };
    }
    Ok(low)
}

fn insert(
    sequence: Value,
    item: Value,
    low: isize,
    high: Option<isize>,
    key: Option<Value>,
    end: Ends,
) -> PyResult<()> {
    let index = search(sequence, key.map_or(Ok(item), |key| key.call(&[item]))?, low, high, key, end)?;
    match sequence.exact::<List>() {
        Some(list) => list.insert(index, item),
        None => _ = sequence.call_method(intern!("insert"), &[index.into(), item])?,
    }
    Ok(())
}

macro_rules! bisect {
    ($($doc:literal $name:ident: $function:ident, $end:ident;)*) => {
        struct Bisect;

        #[natives]
        impl Bisect {$(
            #[doc = $doc]
            fn $name(
                #[named] a: Value,
                #[named] x: Value,
                #[named] #[default(0)] lo: isize,
                #[named] #[or_none] hi: Option<isize>,
                #[keyword] #[or_none] key: Option<Value>,
            ) -> PyResult {
                $function(a, x, lo, hi, key, Ends::$end).map(Value::from)
            }
        )*}
    };
}

bisect! {
    " Where x belongs in the sorted a, before any items that equal it." bisect_left: search, Left;
    " Where x belongs in the sorted a, after any items that equal it." bisect_right: search, Right;
    " Inserts x into the sorted a, before any items that equal it." insort_left: insert, Left;
    " Inserts x into the sorted a, after any items that equal it." insort_right: insert, Right;
}
