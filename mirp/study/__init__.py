"""Studies: instances × methods × seeds, run on Dask and saved run by run."""

from mirp.study.comparison import Finding, compare
from mirp.study.records import mirplib_cases
from mirp.study.running import run_study
from mirp.study.table import read_study

__all__ = ["Finding", "compare", "mirplib_cases", "read_study", "run_study"]
