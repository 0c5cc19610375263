//! Derives argument parsing for hotloop's native functions.
