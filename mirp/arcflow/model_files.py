"""Saves the arc-flow model for another solver."""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

from pyomo.opt import WriterFactory

from mirp.arcflow.arcflow_model import ArcFlow
from mirp.core.errors import InputError
from mirp.core.instance import Instance
from mirp.io.atomic import replacing

MODEL_SUFFIXES = (".lp", ".mps")
LONGEST_LABEL = 200


def write_model(instance: Instance, path: str | Path) -> None:
    """Saves the arc-flow model, in the instance's own units, as LP or MPS by the path's suffix."""
    path = Path(path)
    if path.suffix.lower() not in MODEL_SUFFIXES:
        raise InputError(f"{path}: a model's file name ends in .lp or .mps.")
    suffix, options = path.suffix.lower(), dict[str, Any](labeler=_Labels())
    if suffix == ".mps":
        options["skip_objective_sense"] = True  # GLPK cannot read it
    model = ArcFlow(instance).model
    with replacing(path) as draft:
        writer = WriterFactory(suffix[1:])
        writer(model, str(draft), lambda capability: True, options)


class _Labels:
    """The formats take few characters, so names that differ only in others get a number."""

    def __init__(self) -> None:
        self.used: Counter[str] = Counter()

    def __call__(self, component: Any) -> str:
        plain = unicodedata.normalize("NFKD", component.name).encode("ascii", "ignore").decode()
        label = re.sub(r"\W+", "_", plain).strip("_")[:LONGEST_LABEL]
        self.used[label] += 1
        return label if self.used[label] == 1 else f"{label}.{self.used[label]}"
