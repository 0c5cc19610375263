//! The built-ins that `site` would add. That module is run only if there are site packages for it to find.

use std::path::{Path, PathBuf};

use hotloop_model::import::{import_from, sys_attribute};
use hotloop_vm::prelude::*;

use crate::runtime::{PYTHON_VERSION, config};

static STAND_IN: BuiltinType = BuiltinType::new("_sitebuiltins._Deferred").natives(StandIn::NATIVES);

pub(crate) const COPYRIGHT: &str =
    "Copyright (c) 2026 The hotloop authors.\n\nCopyright (c) 2001 Python Software Foundation.\nAll Rights Reserved.";

pub(crate) fn add_builtins(builtins: Gc<Module>) {
    builtins.add_functions(Debugging::NATIVES);
    let names = ["exit", "quit", "help", "copyright", "credits", "license"];
    names.into_iter().filter(|_| !config().no_site).for_each(|name| builtins.add(name, Gc::new(StandIn { name })));
}

pub(crate) fn has_work() -> bool {
    let (config, [major, minor, _]) = (config(), PYTHON_VERSION);
    let packages = |base: &Path| base.join(format!("lib/hotloop{major}.{minor}/site-packages"));
    let user_base =
        std::env::var_os("PYTHONUSERBASE").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".local")));
    let places =
        [Some(packages(crate::library::prefix())), user_base.filter(|_| !config.no_user_site).as_deref().map(packages)];
    !config.no_site
        && (crate::library::virtual_environment().is_some() || places.iter().flatten().any(|place| place.exists()))
}

/// Makes the real object when it is used.
#[derive(Object)]
#[class(STAND_IN)]
struct StandIn {
    name: &'static str,
}

impl StandIn {
    fn real(&self) -> PyResult {
        let make = |class, arguments: &[Value]| import_from("_sitebuiltins", class)?.call(arguments);
        let text: Value = match self.name {
            "exit" | "quit" => return make("Quitter", &[self.name.into(), "Ctrl-D (i.e. EOF)".into()]),
            "help" => return make("_Helper", &[]),
            "copyright" => sys_attribute(intern!("copyright"))?,
            "credits" => "Thanks to the Python Software Foundation and everyone who has contributed to Python.".into(),
            _ => Value::from(hotloop_python_modules::file("PSF-LICENSE").map_or(&[][..], |file| file.content()))
                .call_method(intern!("decode"), &[])?,
        };
        make("_Printer", &[self.name.into(), text])
    }
}

#[natives]
impl StandIn {
    fn __call__(this: Gc<Self>, args: Args) -> PyResult {
        this.real()?.call_with(args)
    }

    fn __repr__(this: Gc<Self>) -> PyResult<Gc<Str>> {
        this.real()?.repr()
    }
}

struct Debugging;

#[natives]
impl Debugging {
    /// Call sys.breakpointhook(*args, **kws).
    fn breakpoint(args: Args) -> PyResult {
        sys_attribute(intern!("breakpointhook"))?.call_with(args)
    }
}
