//! hotloop's native modules and embedded Python library.
