//! The hooks of `sys` that a program may replace; each also stays under a name like `__excepthook__`.

use hotloop_model::import::{import_from, sys_attribute};
use hotloop_vm::prelude::*;

use crate::io::write_text;
use crate::report;

pub(super) struct Hooks;

#[natives]
impl Hooks {
    /// Print an object to sys.stdout and also save it in builtins._
    fn displayhook(object: Value) -> PyResult<()> {
        if object.is_none() {
            return Ok(());
        }
        Environment::default_builtins().set_str("_", Value::NONE);
        let (output, text) = (sys_attribute(intern!("stdout"))?, object.repr()?);
        match write_text(output, text) {
            Err(raised) if raised.is(&exceptions::UNICODE_ENCODE_ERROR) => write_text(output, object.ascii()?)?,
            other => other?,
        }
        write_text(output, intern!("\n")).map(|()| Environment::default_builtins().set_str("_", object))
    }

    /// Handle an exception by displaying it with a traceback on sys.stderr.
    fn excepthook(_exctype: Value, value: Value, traceback: Value) {
        if let Some(exception) = value.downcast::<Exception>().filter(|exception| exception.traceback.get().is_none()) {
            exception.traceback.set(traceback.downcast());
        }
        report::display(value);
    }

    /// Handle an unraisable exception.
    fn unraisablehook(unraisable: Value) -> PyResult<()> {
        report::print_unraisable(unraisable)
    }

    /// This hook function is called by built-in breakpoint().
    fn breakpointhook(args: Args) -> PyResult {
        let chosen = std::env::var("PYTHONBREAKPOINT")
            .ok()
            .filter(|name| !name.is_empty() && !crate::runtime::config().ignore_environment);
        let chosen = chosen.as_deref().unwrap_or("pdb.set_trace");
        if chosen == "0" {
            return Ok(Value::NONE);
        }
        let (module, name) = chosen.rsplit_once('.').unwrap_or(("builtins", chosen));
        match import_from(module, name) {
            Err(raised)
                if [&exceptions::IMPORT_ERROR, &exceptions::ATTRIBUTE_ERROR, &exceptions::VALUE_ERROR]
                    .into_iter()
                    .any(|class| raised.is(class)) =>
            {
                error::warn(
                    &exceptions::RUNTIME_WARNING,
                    format_args!("Ignoring unimportable $PYTHONBREAKPOINT: \"{chosen}\""),
                )
                .map(Value::from)
            }
            hook => hook?.call_with(args),
        }
    }
}
