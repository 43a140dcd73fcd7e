"""Seeded instances of the sizes that the papers publish. Their own data is private."""

from importlib import import_module
from typing import Any

import numpy as np

from mirp.core.errors import InputError, unknown
from mirp.core.instance import Instance

FAMILIES = ("lng", "refinery", "barge", "charter")


def generate(
    family: str, size: str = "tiny", seed: int = 0, horizon: int | None = None, **options: Any
) -> Instance:
    """The same arguments give the same instance. `options` go to the family."""
    if family not in FAMILIES:
        raise InputError(unknown("family", family, FAMILIES))
    module = import_module(f"mirp.{family}.{family}_generator")
    spelled = {name.casefold(): name for name in module.SIZES}
    if size.casefold() not in spelled:
        raise InputError(f"unknown {family} size {size!r}. Use one of: {', '.join(module.SIZES)}")
    size = spelled[size.casefold()]
    shortest, longest = module.TINY_HORIZONS if size == "tiny" else module.HORIZONS
    if horizon is not None and not shortest <= horizon <= longest:
        raise InputError(
            f"{family} {size} cannot have a horizon of {horizon}. Give {shortest} to {longest} days."
        )
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give 0 or more.")
    known = module.generate.__kwdefaults__ or {}
    for option in options.keys() - known.keys():
        raise InputError(f"{family}: {unknown('option', option, known)}")
    random = np.random.default_rng([seed, list(module.SIZES).index(size)])
    return module.generate(size, random, horizon, f"{family}-{size}-{seed}", **options)
