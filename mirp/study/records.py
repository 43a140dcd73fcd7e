"""The best published costs on MIRPLib, for the benchmark to compare with. No method reads them.

In Group 2 each is the lowest found in the literature, mostly the library's own (Papageorgiou et al.,
EJOR 2014) or that of Sanghikian, Meirelles, Subramanian and Martinelli (Computers & Operations
Research 188, 2026).

Group 1, at 45 and 60 days, has the values of 2014, but for LR2_22_DR3_333_VC4_V17a at 60 days, which
is from MIPLIB 2017. Later papers improved others, so a lower cost there is no record.
"""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError, unknown

WHERE = (
    "Get MIRPLib from https://mirplib.scl.gatech.edu, and set the parameter mirplib to its folder."
)
BEST_KNOWN: dict[str, dict[int, float]] = {
    "LR1_DR02_VC01_V6a": {120: 33808.95, 180: 52167.21, 360: 108141.0},
    "LR1_DR02_VC02_V6a": {120: 74981.65, 180: 129372.06, 360: 281837.72},
    "LR1_DR02_VC03_V7a": {120: 40340.01, 180: 60546.8, 360: 124282.0},
    "LR1_DR02_VC03_V8a": {120: 43721.43, 180: 67480.8, 360: 141166.0},
    "LR1_DR02_VC05_V8a": {120: 36536.62, 180: 58090.14, 360: 122430.7},
    "LR1_DR03_VC03_V16a": {120: 79128.42, 180: 143178.0, 360: 327793.0},
    "LR1_DR03_VC03_V10b": {120: 92941.0, 180: 119855.91, 360: 256927.82},
    "LR1_DR04_VC05_V17b": {120: 99478.44, 180: 151960.44, 360: 300607.25},
    "LR1_DR04_VC05_V17a": {120: 72622.82, 180: 117021.59, 360: 251623.0},
    "LR1_DR05_VC05_V25a": {120: 104607.92, 180: 170012.9, 360: 368628.0},
    "LR1_DR08_VC05_V38a": {120: 162312.3, 180: 270114.44, 360: 596969.0},
    "LR1_DR08_VC10_V40a": {120: 184663.04, 180: 303400.82, 360: 663245.0},
    "LR1_DR12_VC05_V70a": {120: 273841.24, 180: 460566.0, 360: 1021389.0},
    "LR1_1_DR1_3_VC1_V7a": {45: -13272.0, 60: -16675.0},
    "LR1_1_DR1_4_VC3_V11a": {45: -11239.0, 60: -13257.0},
    "LR1_1_DR1_4_VC3_V12b": {45: -9069.0, 60: -10053.0},
    "LR1_1_DR1_4_VC3_V8a": {45: -5106.0, 60: -5191.0},
    "LR1_1_DR1_4_VC3_V9a": {45: -6891.0, 60: -7552.0},
    "LR1_2_DR1_3_VC2_V6a": {45: -11134.0, 60: -13532.0},
    "LR2_11_DR2_22_VC3_V6a": {45: -9718.0, 60: -12655.0},
    "LR2_11_DR2_33_VC4_V11a": {45: -14017.0, 60: -15387.0},
    "LR2_22_DR2_22_VC3_V10a": {45: -24789.0, 60: -32627.0},
    "LR2_22_DR3_333_VC4_V17a": {45: -21286.0, 60: -27262.59},
}


def mirplib_cases(
    folder: str | Path, names: Collection[str], horizons: Collection[int]
) -> list[dict[str, Any]]:
    """A study's entries for the instances below a folder, each with its published cost.

    No names means all that are there. A name or a horizon that would give no entry is an error.
    """
    if not folder or not Path(folder).is_dir():
        raise InputError(f"{str(folder)!r} is no folder. {WHERE}")
    # The summary of an instance whose name ends in b lacks its daily rates, and so is another problem.
    paths = {path.stem: path for path in Path(folder).rglob("LR*a.txt")}
    paths |= {path.parent.name: path.parent for path in Path(folder).rglob("metadata.txt")}
    for name in names:
        if name not in BEST_KNOWN:
            raise InputError(f"names: {unknown('instance', name, BEST_KNOWN)}")
        if name not in paths:
            raise InputError(f"names: {folder} does not hold {name}. {WHERE}")
        if not BEST_KNOWN[name].keys() & set(horizons):
            raise InputError(
                f"names: {name} has published costs only at {list(BEST_KNOWN[name])} days. "
                "Add one of those to horizons."
            )
    found = [name for name in dict.fromkeys(names or BEST_KNOWN) if name in paths]
    if not found:
        raise InputError(f"{folder}: holds no instance with a published cost. {WHERE}")
    published = sorted({horizon for name in found for horizon in BEST_KNOWN[name]})
    if not horizons or not set(horizons) <= set(published):
        raise InputError(
            f"horizons: is {list(horizons)}, but these instances have published costs at "
            f"{published} days. Choose among those."
        )
    return [
        {"path": str(paths[name]), "horizon": horizon, "best_known": cost}
        for name in found
        for horizon, cost in BEST_KNOWN[name].items()
        if horizon in horizons
    ]
