"""What sysconfig asks the runtime about its build."""


def config_vars() -> dict[str, object]:
    return {"Py_GIL_DISABLED": 0, "Py_DEBUG": 0}
