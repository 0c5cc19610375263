//! hotloop's tracing JIT. Each folder uses only those below it in this list.
//!
//! | Folder | What it does |
//! | --- | --- |
//! | [`tiering`] | Answers the interpreter's hooks, and decides when to record, rehearse and compile |
//! | [`observe`] | The log, the statistics, dumps, and what a profiler asks |
//! | [`region`] | A hot loop or function: its life, its code and its activations |
//! | [`record`] | Follows the interpreter, and joins traces |
//! | [`rules`] | What a trace does for each instruction and built-in |
//! | [`builder`] | What rules are written with: values, guards, snapshots and virtual objects |
//! | [`deopt`] | What a snapshot means, and how frames are made from one |
//! | [`helpers`] | The functions that compiled code calls, with their types and effects |
//! | [`codegen`] | From a graph to machine code |
//! | [`opt`] | The passes |
//! | [`ir`] | Graphs, their types, the verifier and the evaluator |

mod builder;
mod codegen;
mod coverage;
mod deopt;
mod helpers;
mod ir;
mod observe;
mod opt;
mod record;
mod region;
mod rules;
mod tiering;

pub use deopt::Place;
pub use observe::{Reporting, Stage, Statistics, inspect};
pub use tiering::{Mode, Settings, install, landmarks, statistics, statistics_json};
