//! Python's text and number algorithms, free of objects and the heap.
