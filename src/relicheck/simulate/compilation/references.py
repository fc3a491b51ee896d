"""Named tuples that compiled functions pass by reference.

Numba passes a tuple by value, with eight words for each array in it. Where many small steps share
dozens of arrays, packing and unpacking those takes most of the time of compilation. A reference is
one pointer to the kernel's own stack, and has the tuple's fields by name.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates

Fields = TypeVar("Fields", bound=tuple[Any, ...])


def by_reference(fields: Fields) -> Fields:
    """For a kernel's own argument. The reference must not outlive the kernel."""
    return fields


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


@extending.register_model(_Reference)
class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, models: Any, reference: _Reference) -> None:
        pointer = models.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(models, reference, pointer)


@templates.infer_getattr
class _FieldTypes(templates.AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        """A named tuple within one is passed by reference too."""
        field = reference.target[reference.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The pointer goes through an empty instruction, so that no load can come before the store."""
    pointer = cgutils.alloca_once_value(builder, arguments[0])
    identity = ir.FunctionType(pointer.type, [pointer.type])
    return builder.asm(identity, "", "=r,0,~{memory}", [pointer], side_effect=True)


def _load(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    field, address = reference.target[place], cgutils.gep_inbounds(builder, pointer, 0, place)
    if isinstance(field, types.BaseNamedTuple):
        return address
    return imputils.impl_ret_borrowed(context, builder, field, _constant(builder, address))


def _constant(builder: Any, address: Any) -> Any:
    """Load a value word by word, and tell LLVM that no store into an array can change any."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(ir.Undefined)
    for place in range(len(kind.elements)):
        word = _constant(builder, cgutils.gep_inbounds(builder, address, 0, place))
        value = builder.insert_value(value, word, place)
    return value


extending.type_callable(by_reference)(lambda _: lambda fields: _Reference(fields))
extending.lower_builtin(by_reference, types.BaseNamedTuple)(_store)
imputils.lower_getattr_generic(_Reference)(_load)
