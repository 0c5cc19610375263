"""Lets `opcode` be imported. It describes CPython's instructions, none of which this runtime has."""

ENABLE_SPECIALIZATION = ENABLE_SPECIALIZATION_FT = False


def stack_effect(opcode: int, oparg: int | None = None, *, jump: bool | None = None) -> int:
    raise NotImplementedError("hotloop does not use CPython's bytecode; see docs/compatibility.md")


def is_valid(opcode: int) -> bool:
    return False


def _no_names() -> list[str]:
    return []


has_arg = has_const = has_name = has_jump = has_free = has_local = has_exc = is_valid
get_intrinsic1_descs = get_intrinsic2_descs = get_special_method_names = get_nb_ops = _no_names
