"""A `CpModel` whose parts have names such as `start[Aurora,2]`."""

from collections import Counter
from typing import Any

from ortools.sat.python import cp_model

from mirp.core.errors import InputError, unknown
from mirp.solvers.cpsat_linear import Variable


class NamedModel(cp_model.CpModel):
    """Constraints get their names only when the user is to see them, as that takes time."""

    def __init__(self) -> None:
        super().__init__()
        self._rules: list[tuple[int, str, tuple[Any, ...]]] = []

    def rule(self, family: str, *index: Any) -> None:
        """Names the constraints that follow."""
        self._rules.append((len(self.proto.constraints), family, index))

    def write_names(self) -> None:
        constraints = self.proto.constraints
        ends = [first for first, _, _ in self._rules[1:]] + [len(constraints)]
        for (first, family, index), end in zip(self._rules, ends, strict=False):
            name = f"{family}[{','.join(map(str, index))}]"
            for number in range(first, end):
                constraints[number].name = name
        self._rules.clear()

    def families(self) -> Counter[tuple[str, str]]:
        # CP-SAT makes a nameless variable of a constant.
        names = [
            ("variables", v.name) for v in self.proto.variables if v.name or len({*v.domain}) > 1
        ]
        names += [("constraints", constraint.name) for constraint in self.proto.constraints]
        return Counter((kind, family_of(name) or "own") for kind, name in names)


class OpenedModel(NamedModel):
    """What a `NamedModel` becomes in the user's hands: its variables mix with fractions."""

    def variable(self, name: str) -> Any:
        """The variable of this name."""
        names = [variable.name for variable in self.proto.variables]
        if name not in names:
            raise InputError(unknown("variable", name, names))
        return self.get_int_var_from_proto_index(names.index(name))

    def get_int_var_from_proto_index(self, index: int) -> Any:
        return Variable(self.proto, super().get_int_var_from_proto_index(index).index)

    def new_int_var(self, lb: Any, ub: Any, name: str) -> Any:
        return Variable(self.proto, super().new_int_var(lb, ub, name).index)

    def new_int_var_from_domain(self, domain: Any, name: str) -> Any:
        return Variable(self.proto, super().new_int_var_from_domain(domain, name).index)

    def new_bool_var(self, name: str) -> Any:
        return self.new_int_var(0, 1, name)


def family_of(name: str) -> str:
    return name.partition("[")[0]
