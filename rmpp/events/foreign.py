"""Objects of other libraries, as those of NumPy and pandas. None of the libraries is imported."""

from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import xarray as xr

from rmpp.events.units import measured, seconds_in, unit_in_name, unit_of, with_unit


def is_a(thing: Any, library: str, *names: str) -> bool:
    """Whether it is of one of the library's classes with these names, or with any name."""
    return any(
        kind.__module__.partition(".")[0] == library and (not names or kind.__name__ in names)
        for kind in type(thing).__mro__
    )


def as_column(values: Any) -> Any:
    """Another library's times as an array or a Series, with their unit or time zone."""
    if type(values) in (list, tuple, np.ndarray, pd.Series) or np.isscalar(values):
        return values
    if is_a(values, "pynapple") and hasattr(values, "t"):
        return with_unit(values.t, "s")
    if is_a(values, "pynapple", "IntervalSet"):
        return with_unit(values.values, "s")
    if is_a(values, "hdmf", "VectorData"):
        return values[:]
    if is_a(values, "pyarrow", "Array", "ChunkedArray"):
        return values.to_pandas()
    if (numbers := measured(values)) is not None:
        return numbers
    if is_a(values, "pandas") or not nw.dependencies.is_into_series(values):
        return values
    return _from_narwhals(nw.from_native(values, series_only=True))


def as_frame(thing: Any) -> pd.DataFrame | None:
    """Any library's table, with the units that it knows under ``attrs["units"]``, or None."""
    if isinstance(thing, pd.DataFrame):
        return thing
    if isinstance(thing, xr.Dataset):
        return _from_dataset(thing)
    if isinstance(thing, np.ndarray) and thing.dtype.names:
        return _from_records(thing)
    if is_a(thing, "hdmf", "DynamicTable"):
        names = [name for name in thing.colnames if _is_small(thing, name)]
        columns = {name: list(thing[name][:]) for name in names}
        return _in_seconds(pd.DataFrame(columns, pd.Index(thing.id[:], name="id")))
    if is_a(thing, "pyarrow", "RecordBatch"):
        return thing.to_pandas()
    frame = nw.from_native(thing, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        return None
    return pd.DataFrame({name: _from_narwhals(frame[name]) for name in frame.columns})


def frame_of_columns(columns: dict[Any, Any]) -> pd.DataFrame:
    plain = {name: as_column(values) for name, values in columns.items()}
    table = pd.DataFrame({name: pd.Series(values).array for name, values in plain.items()})
    units = {name: unit_of(x) for name, x in plain.items() if isinstance(x, np.ndarray)}
    table.attrs["units"] = {name: unit for name, unit in units.items() if unit}
    return table


def frame_of_trials(trials: Any) -> Any:
    """The intervals of pynapple, or the epochs or events of neo, as a table with their notes."""
    if is_a(trials, "pynapple", "IntervalSet"):
        return _in_seconds(trials.as_dataframe())
    if not is_a(trials, "neo", "Epoch", "Event"):
        return trials
    columns = {**trials.array_annotations, "start": trials.times}
    if hasattr(trials, "durations"):
        columns["end"] = trials.times + trials.durations
    return frame_of_columns(columns | ({"label": trials.labels} if trials.labels.size else {}))


def _in_seconds(table: pd.DataFrame) -> pd.DataFrame:
    table.attrs["units"] = {name: unit_in_name(name) or "s" for name in table}
    return table


def _is_small(table: Any, name: str) -> bool:
    """Other columns of NWB may hold every spike's waveform, or whole tables."""
    column = table[name]
    if is_a(column, "hdmf", "VectorIndex"):
        is_timed = is_a(table, "pynwb", "TimeIntervals") and name != "timeseries"
        return is_timed or name in ("spike_times", "obs_intervals")
    is_nested = is_a(column, "hdmf", "DynamicTableRegion")
    return not is_nested and len(column) > 0 and np.isscalar(column[0])


def _from_records(records: Any) -> pd.DataFrame:
    table = pd.DataFrame({name: records[name].ravel() for name in records.dtype.names})
    # MATLAB wraps a struct's every number and word in an array.
    wrapped = [n for n in table if all(np.ndim(x) and np.size(x) == 1 for x in table[n])]
    return table.assign(**{str(name): [x.flat[0] for x in table[name]] for name in wrapped})


def _from_dataset(dataset: xr.Dataset) -> pd.DataFrame:
    if len(dataset.sizes) != 1:
        raise ValueError(
            f"The Dataset has the dimensions {tuple(dataset.sizes)}, but a table has one, along "
            "which each variable is a column. Select one variable, or stack the dimensions."
        )
    table = dataset.to_dataframe()
    # A coordinate that only counts the rows is no column.
    counts_rows = pd.api.types.is_integer_dtype(table.index) and table.index.is_unique
    counts_rows &= "time" not in str(table.index.name).lower()
    table = table.reset_index(drop=counts_rows or table.index.names[0] in table.columns)
    units = {name: str(each.attrs.get("units", "")) for name, each in dataset.variables.items()}
    table.attrs["units"] = {name: unit for name, unit in units.items() if seconds_in(unit)}
    return table


def _from_narwhals(series: nw.Series[Any]) -> pd.Series:
    # Not to_pandas, for which polars needs pyarrow.
    dtype = series.dtype
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(pd.DatetimeIndex(utc, tz="UTC").tz_convert(dtype.time_zone))
    if isinstance(dtype, nw.Enum):
        return pd.Series(pd.Categorical(series.to_list(), list(dtype.categories)))
    if dtype in (nw.List, nw.Array, nw.Categorical):
        return pd.Series(series.to_list(), dtype=object)
    return pd.Series(series.to_numpy())
