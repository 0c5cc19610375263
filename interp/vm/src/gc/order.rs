//! The order in which objects that died together are finalised: a wrapper before what it wraps.
//!
//! ```text
//! GzipFile -> BufferedWriter -> FileIO      the first writes its trailer through the other two
//! ```
//!
//! Otherwise the oldest goes first. Built-in objects, such as files, wait until all the finalisers that are written
//! in Python have run, since those can reach them by ways that are not followed here, such as global variables.

use rustc_hash::FxHashMap;

use super::collect::Collection;
use super::{CoreLayout, ObjectPtr, heap};
use crate::{Generator, Module, Value};

/// How many objects are searched, nearest first, for those that one object wraps.
const SEARCH_LIMIT: usize = 200;
/// An object larger than this is data, and not the way to something that is wrapped.
const SIZE_LIMIT: usize = 4096;

/// Sorts objects that are given oldest first.
pub(super) fn wrappers_first(objects: &[Value]) -> Vec<Value> {
    if objects.len() < 2 {
        return objects.to_vec();
    }
    let wrapped = wrapped_by_each(objects);
    // A cycle is entered at its oldest member. Searching from those again, newest first, gives the oldest first.
    let (roots, _) = search(&wrapped, 0..objects.len());
    let (_, inner_first) = search(&wrapped, roots.into_iter().rev());

    let mut leads_to_python = vec![false; objects.len()];
    for &index in &inner_first {
        let object = objects[index];
        let is_python = object.class().builtin.is_none() || object.downcast::<Generator>().is_some();
        leads_to_python[index] = is_python || wrapped[index].iter().any(|&inner| leads_to_python[inner]);
    }
    let (early, late): (Vec<usize>, Vec<usize>) = inner_first.iter().rev().partition(|&&index| leads_to_python[index]);
    early.into_iter().chain(late).map(|index| objects[index]).collect()
}

/// For each object, the indices of the others that it holds.
fn wrapped_by_each(objects: &[Value]) -> Vec<Vec<usize>> {
    let indices: FxHashMap<u64, usize> = objects.iter().map(|object| object.bits()).zip(0..).collect();
    let mut queue = Vec::new();
    let mut wrapped_by = |object: Value| {
        let mut wrapped = Vec::new();
        queue.clear();
        queue.extend(object.as_pointer());
        for position in 0..SEARCH_LIMIT {
            let Some(&next) = queue.get(position) else { break };
            match indices.get(&(next.addr().get() as u64)) {
                Some(&index) if position > 0 => wrapped.push(index),
                // SAFETY: it was reached from a live object.
                _ => unsafe { add_parts(next, &mut queue) },
            }
        }
        wrapped
    };
    objects.iter().map(|&object| wrapped_by(object)).collect()
}

/// Adds what the object points to, unless it is of the kinds that lead to the whole program.
///
/// # Safety
/// The object is alive.
unsafe fn add_parts(object: ObjectPtr, queue: &mut Vec<ObjectPtr>) {
    // SAFETY: the caller's promise.
    let value = unsafe { Value::from_bits(object.addr().get() as u64) };
    let layout = value.header().map(|header| header.layout.get());
    let is_shared = matches!(layout, Some(CoreLayout::TYPE | CoreLayout::FUNCTION | CoreLayout::NATIVE_FUNCTION))
        || value.downcast::<Module>().is_some()
        || value.downcast::<crate::Code>().is_some()
        || value.downcast::<crate::Shape>().is_some();
    if !is_shared && heap().cell_size(object) <= SIZE_LIMIT {
        // SAFETY: the caller's promise.
        unsafe { heap().list_children::<Collection>(object, queue) };
    }
}

/// A depth-first search. Gives the starts that were not reached from earlier ones, and every node after all it leads to.
fn search(edges: &[Vec<usize>], starts: impl Iterator<Item = usize>) -> (Vec<usize>, Vec<usize>) {
    let (mut roots, mut finished) = (Vec::new(), Vec::new());
    let mut is_seen = vec![false; edges.len()];
    let mut path = Vec::new();
    for start in starts {
        if std::mem::replace(&mut is_seen[start], true) {
            continue;
        }
        roots.push(start);
        path.push((start, edges[start].iter()));
        while let Some((node, rest)) = path.last_mut() {
            match rest.next_back() {
                Some(&next) if std::mem::replace(&mut is_seen[next], true) => {}
                Some(&next) => path.push((next, edges[next].iter())),
                None => {
                    finished.push(*node);
                    path.pop();
                }
            }
        }
    }
    (roots, finished)
}
