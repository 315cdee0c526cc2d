"""Objects of other libraries, as those of NumPy and pandas. None of the libraries is imported."""

from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import xarray as xr

from rmpp.events.units import seconds_in

_NEAR = 2e-6  # seconds; pynapple parts intervals that touch by a microsecond


def is_a(thing: Any, library: str, *names: str) -> bool:
    """Whether it is of one of the library's classes with these names, or with any name."""
    return any(
        kind.__module__.partition(".")[0] == library and (not names or kind.__name__ in names)
        for kind in type(thing).__mro__
    )


def as_array(given: Any) -> tuple[np.ndarray | pd.Series, str]:
    """The values, and the unit that they state."""
    if type(given) is np.ndarray or isinstance(given, pd.Series):
        return given, ""
    if isinstance(given, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(given), ""
    if isinstance(given, np.ma.MaskedArray):
        return pd.Series(given.data.ravel()).mask(np.ma.getmaskarray(given).ravel()), ""
    if isinstance(given, xr.DataArray):
        return given.values, given.attrs.get("units", "")
    if is_a(given, "quantities"):
        name = given.dimensionality.string
        if not seconds_in(name) and given.simplified.dimensionality.string == "s":
            return given.simplified.magnitude, "s"  # such as 1/30000 s
        return given.magnitude, name
    if is_a(given, "pynapple"):
        return np.asarray(given.t if hasattr(given, "t") else given.values), "s"
    if is_a(given, "pyarrow"):
        return given.to_pandas(), ""
    if nw.dependencies.is_into_series(given):
        return nw.from_native(given, series_only=True).to_pandas(), ""
    if isinstance(given, list | tuple) and given and is_a(given[0], "quantities"):
        return np.array([each.rescale("s").magnitude for each in given]), "s"
    return np.asarray(list(given) if isinstance(given, set | frozenset) else given), ""


def as_frame(thing: Any) -> pd.DataFrame | None:
    """Any library's table, with the units that it states in ``attrs["units"]``, or None."""
    if isinstance(thing, pd.DataFrame):
        return thing
    if isinstance(thing, xr.Dataset):
        table = thing.to_dataframe()
        table.attrs["units"] = {name: x.attrs.get("units") for name, x in thing.variables.items()}
        return table
    if isinstance(thing, np.ndarray) and thing.dtype.names:
        # MATLAB wraps a struct's every number and word in an array.
        table = pd.DataFrame({name: thing[name].ravel() for name in thing.dtype.names})
        return table.map(lambda cell: np.ravel(cell)[0] if np.size(cell) == 1 else np.ravel(cell))
    if is_a(thing, "hdmf", "DynamicTable"):
        # Other columns may hold every spike's waveform, or whole tables.
        large = r"waveform.*|electrode.*|timeseries"
        names = pd.Index(thing.colnames)
        return _in_seconds(thing.to_dataframe(exclude=set(names[names.str.fullmatch(large)])))
    if is_a(thing, "pynapple", "IntervalSet"):
        return _in_seconds(thing.as_dataframe())
    if is_a(thing, "neo", "Epoch", "Event"):
        table = pd.DataFrame({**thing.array_annotations, "start": thing.times.simplified.magnitude})
        if hasattr(thing, "durations"):
            table["end"] = table["start"] + thing.durations.simplified.magnitude
        has_names = len(set(thing.labels)) == len(table)
        return _in_seconds(table.set_axis(thing.labels) if has_names else table)
    frame = nw.from_native(thing, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    return frame.to_pandas() if isinstance(frame, nw.DataFrame) else None


def _in_seconds(table: pd.DataFrame) -> pd.DataFrame:
    table.attrs["units"] = dict.fromkeys(table, "s")
    return table


def is_segments(thing: Any) -> bool:
    is_list = isinstance(thing, list | tuple) or is_a(thing, "neo", "ObjectList")
    return is_a(thing, "neo", "Block") or (
        is_list and any(is_a(x, "neo", "Segment") for x in thing)
    )


def as_mapping(thing: Any) -> Any:
    """neo's segments by name, each with its trains by neuron. Anything else stays as it is."""
    if is_a(thing, "neo", "Segment"):
        return _by_neuron([thing])[0]
    if not is_segments(thing):
        return thing
    segments = list(getattr(thing, "segments", thing))
    names = [segment.name for segment in segments]
    labels = names if len(set(names) - {None}) == len(names) else range(len(names))
    return dict(zip(labels, _by_neuron(segments), strict=True))


def _by_neuron(segments: list[Any]) -> list[dict[Any, Any]]:
    """A train is known by an annotation such as unit_id, its name or group, or else its place."""
    groups = getattr(segments[0].block, "groups", ())
    group_of = {id(t): group.name or i for i, group in enumerate(groups) for t in group.spiketrains}
    trains = [list(segment.spiketrains) for segment in segments]
    rows = [
        {**train.annotations, "name": train.name, "group": group_of.get(id(train)), "in": number}
        for number, in_segment in enumerate(trains)
        for train in in_segment
    ]
    annotations = pd.DataFrame(rows, columns=None if rows else ["in"], dtype=object)
    sizes = {len(in_segment) for in_segment in trains}
    for key in annotations.filter(regex=r"(?i)^((unit|neuron|cell|cluster)(_?id)?|id|name|group)$"):
        recurs = len(segments) == 1 or annotations[key].duplicated().any()
        if (
            recurs
            and annotations[key].notna().all()
            and not annotations.duplicated([key, "in"]).any()
        ):
            names = iter(annotations[key])
            return [{next(names): train for train in in_segment} for in_segment in trains]
    if len(sizes - {0}) > 1:
        raise ValueError(
            "The segments hold different numbers of spike trains, so their position cannot say "
            "which neuron each is. Give each train its neuron's name."
        )
    return [dict(enumerate(in_segment)) for in_segment in trains]


def observed_intervals(train: Any, siblings: Any) -> np.ndarray | None:
    """When a spike train says that it was observed, in seconds, by interval and end.

    Ends that only repeat the first and last events were made up, for want of real ones.
    """
    if is_a(train, "neo", "SpikeTrain"):
        trains = [each for each in siblings.values() if is_a(each, "neo", "SpikeTrain")]
        if train.size and all(each.t_stop == each.max() for each in trains if each.size):
            return None
        return np.array([[train.t_start.simplified, train.t_stop.simplified]], float)
    if not is_a(train, "pynapple"):
        return None
    trains = list(siblings.values()) if is_a(siblings, "pynapple") else [train]
    support = (siblings if is_a(siblings, "pynapple") else train).time_support.values
    ends = np.array([each.t[i] for each in trains if len(each) for i in (0, -1)])
    is_made_up = np.isclose(support[..., np.newaxis], ends, rtol=0, atol=_NEAR).any(axis=-1).all()
    return None if is_made_up else support


def units_table(recording: Any) -> Any:
    """The table behind an NWB file, or behind its column of spike times."""
    if is_a(recording, "hdmf", "VectorData"):
        return recording.parent
    if not is_a(recording, "pynwb", "NWBFile"):
        return recording
    if recording.units is None:
        raise ValueError("The NWB file has no units table. Pass the one in its processing module.")
    return recording.units


def nwb_table(units: Any, name: str) -> pd.DataFrame | None:
    """The trials or the invalid times of the file that holds these units."""
    nwb = units.get_ancestor("NWBFile") if is_a(units, "hdmf", "DynamicTable") else None
    table = getattr(nwb, name, None)
    return None if table is None else as_frame(table)
