//! The collector, driven by a client whose objects are arrays of pointers.

use hotloop_heap::{AmbiguousRoots, Client, Generation, Header, Heap, ObjectPtr, Tracer};

#[derive(Default)]
struct Roots {
    ambiguous: Vec<usize>,
    exact: Vec<ObjectPtr>,
    /// Objects to ask about, and whether each survived the last collection.
    watched: Vec<(ObjectPtr, bool)>,
}

impl Client for Roots {
    fn ambiguous_roots(&mut self, roots: &mut AmbiguousRoots<'_>) {
        self.ambiguous.iter().for_each(|&word| roots.consider(word));
    }

    fn exact_roots(&mut self, tracer: &mut Tracer<'_>) {
        // SAFETY: the tests root only live objects.
        self.exact.iter().for_each(|&object| unsafe { tracer.visit(object) });
    }

    unsafe fn trace(object: ObjectPtr, tracer: &mut Tracer<'_>) {
        // SAFETY: `array` puts the number of slots in the shape, and initialises them.
        unsafe {
            let len = object.as_ref().shape.get() as usize;
            (0..len).filter_map(|index| *slot(object, index)).for_each(|child| tracer.visit(child));
        }
    }

    fn after_marking(&mut self, tracer: &mut Tracer<'_>) {
        self.watched.iter_mut().for_each(|(object, alive)| *alive = tracer.is_marked(*object));
    }
}

fn slot(object: ObjectPtr, index: usize) -> *mut Option<ObjectPtr> {
    object.as_ptr().wrapping_add(1 + index).cast()
}

struct World {
    heap: Heap,
    roots: Roots,
}

impl World {
    fn new() -> World {
        let mut heap = Heap::new(|| ());
        assert!(heap.reserve());
        heap.enable_stress();
        World { heap, roots: Roots::default() }
    }

    fn array(&mut self, len: usize) -> ObjectPtr {
        let object = self.heap.allocate(8 + 8 * len);
        // SAFETY: the cell has room for the header and `len` slots.
        unsafe {
            object.write(Header::new(len as u32, 0, 0));
            slot(object, 0).write_bytes(0, len);
        }
        object
    }

    fn store(&mut self, holder: ObjectPtr, index: usize, child: ObjectPtr, barrier: bool) {
        // SAFETY: the tests pass live arrays and indices in range.
        unsafe {
            *slot(holder, index) = Some(child);
            if barrier {
                self.heap.remember_word(slot(holder, index) as usize);
            }
        }
    }

    fn survivors<const N: usize>(&mut self, generation: Generation, objects: [ObjectPtr; N]) -> [bool; N] {
        self.roots.watched = objects.iter().map(|&object| (object, false)).collect();
        // SAFETY: all arrays are initialised, and the tests touch no object that they let die.
        unsafe { self.heap.collect(generation, &mut self.roots) };
        std::array::from_fn(|index| self.roots.watched[index].1)
    }
}

#[test]
fn cycles_die_and_reachable_objects_live() {
    let mut world = World::new();
    let [root, child, one, other] = [1, 1, 1, 1].map(|len| world.array(len));
    for (holder, target) in [(root, child), (one, other), (other, one)] {
        world.store(holder, 0, target, true);
    }
    world.roots.exact.push(root);
    assert_eq!(world.survivors(Generation::Young, [root, child, one, other]), [true, true, false, false]);
    world.roots.exact.clear();
    assert_eq!(world.survivors(Generation::Young, [root]), [true]);
    assert_eq!(world.survivors(Generation::All, [root, child]), [false, false]);
}

#[test]
fn interior_pointers_keep_objects_but_do_not_revive_them() {
    let mut world = World::new();
    let [small, large, dead] = [5, 20_000, 5].map(|len| world.array(len));
    world.roots.ambiguous = vec![slot(small, 3) as usize, slot(large, 19_000) as usize, 1, usize::MAX];
    assert_eq!(world.survivors(Generation::All, [small, large, dead]), [true, true, false]);
    world.roots.ambiguous.push(dead.as_ptr() as usize);
    assert_eq!(world.survivors(Generation::All, [small, large, dead]), [true, true, false]);
}

#[test]
fn the_barrier_keeps_what_old_objects_point_to() {
    for len in [4, 50_000] {
        let mut world = World::new();
        let old = world.array(len);
        world.roots.exact.push(old);
        world.survivors(Generation::Young, []);
        for _ in 0..2 {
            let young = world.array(1);
            world.store(old, len - 1, young, true);
            assert_eq!(world.survivors(Generation::Young, [young]), [true]);
        }
    }
}

#[test]
#[should_panic(expected = "missed its barrier")]
fn stress_finds_a_missing_barrier() {
    let mut world = World::new();
    let old = world.array(1);
    world.roots.exact.push(old);
    for _ in 0..257 {
        world.survivors(Generation::Young, []);
    }
    let young = world.array(1);
    world.store(old, 0, young, false);
    world.survivors(Generation::Young, []);
}

#[test]
fn garbage_is_reused() {
    let mut world = World::new();
    let mut highest = 0;
    let lowest = world.array(1).as_ptr() as usize;
    for round in 0..200 {
        for _ in 0..1000 {
            highest = highest.max(world.array(round % 7 + 1).as_ptr() as usize);
        }
        world.array(10_000);
        world.survivors(Generation::Young, []);
    }
    assert!(highest - lowest < 1 << 20);
}
