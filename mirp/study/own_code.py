"""A user's own method: its fingerprint, and its way to a worker that has never seen its source."""

import dataclasses
import dis
import functools
import hashlib
import io
import sys
import sysconfig
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from mirp.core.errors import InputError
from mirp.solving.registry import name_of


class OwnMethod(NamedTuple):
    fingerprint: str
    parcel: bytes  # the function and its options


def pack(function: Callable[..., Any], options: dict[str, Any]) -> OwnMethod:
    stream, parcel = io.BytesIO(), io.BytesIO()
    describer, registered = _Describer(stream), []
    try:
        describer.dump((function, sorted(options.items())))
        for name in describer.modules - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module := sys.modules[name])
            registered.append(module)
        _Packer(parcel).dump((function, options))
    except Exception as error:
        raise InputError(
            f"{name_of(function)} cannot be sent to a worker: {error}. Create such things inside "
            "the function."
        ) from None
    finally:
        for module in registered:
            cloudpickle.unregister_pickle_by_value(module)
    return OwnMethod(hashlib.sha256(stream.getvalue()).hexdigest(), parcel.getvalue())


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """A function behind `functools.cache` would travel as a mere name."""
        if isinstance(thing, functools._lru_cache_wrapper) and _is_own(thing.__module__):
            return functools.cache, (thing.__wrapped__,)
        return super().reducer_override(thing)


class _Describer(cloudpickle.Pickler):
    """Writes out the user's code and all the data that it reads, the same in every process.

    A plain pickle would hold a cell's file name and line numbers, and sets in any order.
    """

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.modules: set[str] = set()
        self.seen: dict[int, tuple[int, Any]] = {}

    def persistent_id(self, thing: Any) -> Any:
        if type(thing) is str:  # else it would matter which strings are one object
            return b"text " + thing.encode(errors="surrogatepass")
        if isinstance(thing, set | frozenset):
            return ["set", *sorted(thing, key=repr)]
        if isinstance(thing, CodeType):
            signature = thing.co_argcount, thing.co_kwonlyargcount, thing.co_varnames
            return [thing.co_code, thing.co_consts, thing.co_names, signature]
        if isinstance(thing, property):
            return [thing.fget]
        if isinstance(thing, FunctionType | type | ModuleType):
            return self._definition(thing)
        if callable(thing) and "__wrapped__" in getattr(thing, "__dict__", ()):
            return [thing.__wrapped__]  # behind a cache, or Numba
        if dataclasses.is_dataclass(thing):  # without what it has cached
            values = [getattr(thing, field.name) for field in dataclasses.fields(thing)]
            return self._again(thing) or [type(thing), values]
        return None

    def _again(self, thing: Any) -> list[int] | None:
        """Names what has been described already, as code and data may refer to themselves."""
        if id(thing) in self.seen:
            return [self.seen[id(thing)][0]]
        self.seen[id(thing)] = len(self.seen), thing
        return None

    def _definition(self, thing: Any) -> Any:
        module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        if not _is_own(module):
            return [module, getattr(thing, "__qualname__", "")]
        if again := self._again(thing):
            return again
        self.modules |= {module} & sys.modules.keys()
        if isinstance(thing, FunctionType):
            names = sorted(set(_globals_read(thing.__code__)) & thing.__globals__.keys())
            enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
            defaults = thing.__defaults__, thing.__kwdefaults__
            return [thing.__code__, defaults, enclosed, [thing.__globals__[n] for n in names]]
        members = [
            (name, member)
            for name, member in vars(thing).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        ]
        return [getattr(thing, "__bases__", ()), members]


def _globals_read(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _globals_read(step.argval)


def _is_own(module: str | None) -> bool:
    """Whether the module is neither Python's, nor mirp, nor an installed package."""
    if module == "__main__" or module not in sys.modules:
        return True
    file = getattr(sys.modules[module], "__file__", None)
    if module.partition(".")[0] == "mirp" or not str(file).endswith(".py"):
        return False
    path = Path(str(file))
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (installed or path.is_relative_to(sysconfig.get_path("stdlib")))
