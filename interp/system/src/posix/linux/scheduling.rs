//! Scheduling policies and priorities.

use hotloop_vm::prelude::*;

use crate::call::{Explain, check, constants};

static PARAMETERS: BuiltinType = BuiltinType::new("posix.sched_param").base(&types::TUPLE).natives(Parameters::NATIVES);

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
    module.add_type(&PARAMETERS);
    constants!(module, SCHED_OTHER SCHED_NORMAL SCHED_FIFO SCHED_RR SCHED_BATCH SCHED_IDLE SCHED_DEADLINE SCHED_RESET_ON_FORK);
}

/// A tuple of one item. Unlike other records, it is made from the item and not from a sequence.
struct Parameters;

#[natives]
impl Parameters {
    fn __new__(class: Gc<Type>, #[named] sched_priority: Value) -> Gc<Tuple> {
        Tuple::new_as(class, &[sched_priority])
    }

    #[getter]
    fn sched_priority(this: Gc<Tuple>) -> Option<Value> {
        this.items().first().copied()
    }

    fn __repr__(this: Gc<Tuple>) -> PyResult<String> {
        Ok(format!("posix.sched_param(sched_priority={})", Value::from(Self::sched_priority(this)).repr()?))
    }

    fn __reduce__(this: Gc<Tuple>) -> (Value, Gc<Tuple>) {
        ((&PARAMETERS).into(), Tuple::new(this.items()))
    }
}

fn parameters_of(value: Value) -> PyResult<libc::sched_param> {
    if !value.is_a(&PARAMETERS) {
        return Err(type_error!("must have a sched_param object"));
    }
    Ok(libc::sched_param { sched_priority: i32::from_value(value.get_item(0.into())?)? })
}

struct Functions;

#[natives]
impl Functions {
    fn sched_get_priority_min(#[named] policy: i32) -> PyResult<i32> {
        // SAFETY: the call takes only a number.
        Ok(check(unsafe { libc::sched_get_priority_min(policy) })?)
    }

    fn sched_get_priority_max(#[named] policy: i32) -> PyResult<i32> {
        // SAFETY: the call takes only a number.
        Ok(check(unsafe { libc::sched_get_priority_max(policy) })?)
    }

    /// Return the scheduling policy of a process. Zero stands for the caller.
    fn sched_getscheduler(pid: i32) -> PyResult<i32> {
        // SAFETY: the call takes only a number.
        Ok(check(unsafe { libc::sched_getscheduler(pid) })?)
    }

    fn sched_setscheduler(pid: i32, policy: i32, param: Value) -> PyResult<()> {
        let parameters = parameters_of(param)?;
        // SAFETY: the pointer is to a local.
        check(unsafe { libc::sched_setscheduler(pid, policy, &raw const parameters) }).done()
    }

    fn sched_getparam(pid: i32) -> PyResult<Gc<Tuple>> {
        let mut parameters = libc::sched_param { sched_priority: 0 };
        // SAFETY: the pointer is to a local.
        check(unsafe { libc::sched_getparam(pid, &raw mut parameters) })?;
        Ok(Parameters::__new__(PARAMETERS.get(), parameters.sched_priority.into()))
    }

    fn sched_setparam(pid: i32, param: Value) -> PyResult<()> {
        let parameters = parameters_of(param)?;
        // SAFETY: the pointer is to a local.
        check(unsafe { libc::sched_setparam(pid, &raw const parameters) }).done()
    }

    /// Return the round-robin quantum of a process, in seconds.
    fn sched_rr_get_interval(pid: i32) -> PyResult<f64> {
        let mut interval = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a local.
        check(unsafe { libc::sched_rr_get_interval(pid, &raw mut interval) })?;
        Ok(interval.tv_sec as f64 + interval.tv_nsec as f64 * 1e-9)
    }
}
