//! The ways in which a recording comes to nothing.

/// Why a recording was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abort {
    LeftLoop,
    Raised,
    Yielded,
    TooLong,
    Invalidated,
    FrameChanged,
    Collected,
    Superseded,
    Unexpected,
}

impl Abort {
    /// The key in the statistics, and the reason in words.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Abort::LeftLoop => ("left_loop", "the recorded turn was the loop's last"),
            Abort::Raised => ("raised", "an exception was raised"),
            Abort::Yielded => ("yielded", "the generator yielded to code that is not being recorded"),
            Abort::TooLong => ("too_long", "the trace grew too long"),
            Abort::Invalidated => ("invalidated", "something that the trace relied on changed meanwhile"),
            Abort::FrameChanged => ("frame_changed", "local variables were written through a frame object"),
            Abort::Collected => ("collected", "gc.collect() was called"),
            Abort::Superseded => ("superseded", "a recursive call finished recording first"),
            Abort::Unexpected => ("unexpected", "an operation took a course that cannot be compiled"),
        }
    }
}
