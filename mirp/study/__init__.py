"""Studies: instances × methods × seeds, run on Dask and saved run by run."""

from mirp.study.comparison import Finding, compare
from mirp.study.running import run_study
from mirp.study.table import read_study

__all__ = ["Finding", "compare", "read_study", "run_study"]
