//! When a region gets its first trace, and when a guard that fails gets a side trace.

use std::rc::Rc;

use hotloop_compiler::bytecode::flags;
use hotloop_vm::Gc;
use hotloop_vm::interpreter::{Flow, FrameRef};
use hotloop_vm::jit::has_room;
use hotloop_vm::thread::THREAD;

use super::Jit;
use super::policy::Policy;
use crate::builder::{CodeInfo, Traces, Tuning};
use crate::deopt::{Anchor, Place};
use crate::ir::ExitId;
use crate::observe::{Event, Stage, dump, inspect, log};
use crate::record::{self, Abort, Request};
use crate::region::{Contents, Life, Recordings, Region, ask_again_after};

impl Jit {
    #[cold]
    pub(super) fn start_region(&self, frame: FrameRef, anchor: Anchor) -> Flow {
        let code = frame.code;
        if anchor == Anchor::Function && !code.has_flag(flags::OPTIMIZED) {
            ask_again_after(code, anchor, i32::MAX);
            return Flow::Stay;
        }
        if CodeInfo::of(code).note_heat(anchor) < self.caution() {
            ask_again_after(code, anchor, self.policy.patience(anchor, 0));
            return Flow::Stay;
        }
        let region = Region::at(code, anchor).unwrap_or_else(|| {
            let region = Region::new(code, anchor);
            if log().is_profiling() {
                inspect::keep(region.into());
            }
            region
        });
        self.grow(region, None, Flow::Stay)
    }

    /// Records the first trace, or the one from `exit`. `pending` and the result are what the interpreter does next.
    #[inline(never)]
    pub(super) fn grow(&self, region: Gc<Region>, exit: Option<ExitId>, pending: Flow) -> Flow {
        let Recordings { under_way, put_off } = region.recordings.get();
        if (under_way > 0 && put_off < Policy::MAX_PUT_OFF) || under_way == Policy::MAX_NESTED_RECORDINGS || !has_room()
        {
            region.recordings.set(Recordings { under_way, put_off: put_off.saturating_add(1) });
            return pending;
        }
        let base = region.traces();
        let tuning = Tuning {
            max_attempts: self.policy.max_attempts(self.caution()),
            spurious_failures: self.spurious_failures,
            takes_notes: log().is_profiling(),
            checks_itself: self.checks_itself,
        };
        let is_invalidated = &|| region.is_retired();
        let request =
            Request { target: region.target(), tuning, traces: &base, exit, is_nested: under_way > 0, is_invalidated };
        region.recordings.set(Recordings { under_way: under_way + 1, put_off: 0 });
        let (flow, recorded) = record::record(request, pending);
        // Threads take turns, so recordings need not end in the order in which they began.
        let now = region.recordings.get();
        region.recordings.set(Recordings { under_way: now.under_way - 1, ..now });

        let place = exit.map_or(region.place(), |exit| base.exit(exit).shown);
        match recorded.and_then(|traces| Rc::ptr_eq(&base, &region.traces()).then_some(traces).ok_or(Abort::Superseded))
        {
            Ok(traces) => self.accept(region, place, traces),
            Err(abort) => {
                log().note(place, Event::Aborted(abort));
                match exit {
                    Some(exit) => region.with_counts(exit, |counts| {
                        (counts.failures, counts.setbacks) = (0, counts.setbacks.saturating_add(1))
                    }),
                    None if region.life() == Life::Unrecorded && now.under_way == 1 => self.retire(region),
                    None => {}
                }
            }
        }
        flow
    }

    fn accept(&self, region: Gc<Region>, place: Place, traces: Traces) {
        let (base, is_side_trace) = (region.traces(), region.life() != Life::Unrecorded);
        let operations = traces.size() - base.size();
        self.recorded.set(self.recorded.get() + operations);
        log().note(place, Event::Recorded { is_side_trace, operations });
        if !is_side_trace {
            log().dump(Stage::Bytecode, place, || dump::bytecode(region.code));
        }
        log().dump(Stage::Trace, place, || dump::recorded(&traces, base.graph.blocks.len()));
        region.set_traces(traces);
        if matches!(region.life(), Life::Unrecorded | Life::Rehearsing { budget: 1.. }) {
            self.start_rehearsal(region);
        }
    }

    fn start_rehearsal(&self, region: Gc<Region>) {
        region.move_to(Life::Rehearsing { budget: self.policy.rehearsal(region.traces().size()).max(1) });
    }

    /// The frames have been rebuilt at the guard's snapshot or, if it was hoisted, at its loop's header.
    pub(super) fn on_failed_guard(&self, contents: &Contents, pending: Flow) -> Flow {
        let Contents { region, exit, is_hoisted, is_rehearsal, .. } = *contents;
        self.install_finished();
        if region.is_retired() {
            return pending;
        }
        region.runs_deep.set(region.runs_deep.get() || THREAD.depth() > Policy::DEEP_RECURSION);
        let (info, size, has_side_trace) = {
            let traces = region.traces();
            (traces.exit(exit), traces.size(), traces.graph[exit].target.is_some())
        };
        let counts = region.with_counts(exit, |counts| {
            counts.failures = counts.failures.saturating_add(1);
            *counts
        });
        if is_hoisted || has_side_trace {
            if is_hoisted && region.pinned.borrow_mut().insert(exit) {
                region.note_outdated();
            }
            // A hoisted guard keeps a whole loop out of compiled code.
            let avoidable_exits = region.note_avoidable_exits(if is_hoisted { 8 } else { 1 });
            if avoidable_exits > Some(self.policy.recompile_threshold(size, region.compilations.get())) {
                self.start_rehearsal(region);
            }
            return pending;
        }
        let may_grow = counts.setbacks < Policy::MAX_SETBACKS && size < Policy::MAX_REGION_SIZE;
        if !may_grow
            || counts.failures < self.policy.exit_threshold(info.kind, is_rehearsal, counts.setbacks, self.caution())
        {
            return pending;
        }
        if region.recordings.get().under_way == 0 {
            log().note(info.shown, Event::HotExit(info.kind.describe()));
        }
        self.grow(region, Some(exit), pending)
    }
}
