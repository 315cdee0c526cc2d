"""A study's scores, as a data set and as a table."""

from collections.abc import Mapping
from importlib.metadata import version

import numpy as np
import pandas as pd
import xarray as xr

from rmpp.study.replicate import Record

_BY_FIT = ("estimator", "replicate")
_BY_PROCESS = (*_BY_FIT, "process")
_VARIABLES = {
    "distance": (_BY_PROCESS, "Wasserstein distance from the original times"),
    "coverage": (_BY_PROCESS, "coverage of the intervals"),
    "width": (_BY_PROCESS, "mean width of the intervals"),
    "warnings": (_BY_FIT, "number of warnings"),
    "first_warning": (_BY_FIT, "first warning"),
    "events": (("replicate", "process"), "number of events"),
    "clipped": (("replicate",), "number of events put on the window's edge"),
    "data_seed": (("replicate",), "seed of the data set"),
    "fit_seed": (("replicate",), "seed of the fits"),
}


def as_dataset(
    records: Mapping[int, Record], names: list[str], seed: int, level: float
) -> xr.Dataset:
    """The replicates' records, by number, as `run` returns them."""
    if len({len(record["events"]) for record in records.values()}) > 1:
        raise ValueError("The scenario must give the same number of processes for every seed.")
    releases = dict.fromkeys(each.get("rmpp_version", version("rmpp")) for each in records.values())
    attrs = {"seed": seed, "level": float(level), "rmpp_version": ", ".join(releases)}
    result = xr.Dataset(attrs=attrs)
    for key, (dimensions, long_name) in _VARIABLES.items():
        if "estimator" in dimensions:
            values = [[record["fits"][name][key] for record in records.values()] for name in names]
        else:
            values = [record[key] for record in records.values()]
        result[key] = dimensions, values, {"long_name": long_name}
    processes = 1 + np.arange(result.sizes["process"])
    return result.assign_coords(estimator=names, replicate=list(records), process=processes)


def summary(result: xr.Dataset) -> pd.DataFrame:
    """A study's means, with their Monte Carlo standard errors.

    `result` is from `run`, whole or a selection. Scores are averaged over each replicate's
    processes first. Those share their data set, so only the replicates are independent, and the
    standard errors are taken over them.

    Returns
    -------
    pandas.DataFrame
        A row for each estimator: ``wdm``, the mean Wasserstein distance, and ``wdm_se``;
        ``coverage`` and ``coverage_se``; the intervals' mean ``width``; and the number of fits
        that ``warned``.

    Examples
    --------
    >>> from rmpp.study import run, unregistered
    >>> summary(run(rmpp.simulate.small_n, {"none": unregistered}, 5, seed=1)).shape
    (1, 6)
    """
    if not isinstance(result, xr.Dataset) or "distance" not in result:
        raise TypeError(f"Expected the result of study.run, not this {type(result).__name__}.")
    result = result.expand_dims([name for name in _BY_PROCESS if name not in result.dims])
    means = result.mean("process", skipna=False).transpose("replicate", "estimator")
    distance = means["distance"].to_pandas()
    coverage = means["coverage"].to_pandas()
    columns = {
        "wdm": distance.mean(),
        "wdm_se": distance.sem(),
        "coverage": coverage.mean(),
        "coverage_se": coverage.sem(),
        "width": means["width"].to_pandas().mean(),
        "warned": (means["warnings"].to_pandas() > 0).sum(),
    }
    return pd.DataFrame(columns)
