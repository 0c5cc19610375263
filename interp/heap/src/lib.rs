//! hotloop's allocator and generational collector.
