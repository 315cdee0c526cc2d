"""A table of numbers and categories, as the columns on which the warps' mean depends."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp._support.messages import listed, shown, warn
from rmpp.events.adapters import as_frame
from rmpp.events.columns import PROCESS, with_word
from rmpp.events.daily import MISSING_CODES
from rmpp.events.labels import natural_order, rows_of, warn_if_alike
from rmpp.events.observed import Observed

_INDEPENDENT = 1e-6  # the least share of a column's spread that the earlier ones must leave
_MOST_CATEGORIES = 500
_BLANKS = {"", "na", "n/a", "nan", "<na>", "null", "missing"}  # "none" and "m" may well be meant


class Design(NamedTuple):
    """A covariate for each numeric column, and for each category of a column but its first."""

    values: np.ndarray  # by process and covariate
    column: np.ndarray
    category: np.ndarray  # "" for numbers
    baseline: np.ndarray
    mean: np.ndarray
    sd: np.ndarray

    @classmethod
    def none(cls, observed: Observed) -> "Design":
        text = np.empty(0, str)
        numbers = np.empty(0)
        return cls(np.empty((observed.labels.size, 0)), text, text, text, numbers, numbers)

    @property
    def names(self) -> list[str]:
        triples = zip(self.column, self.category, self.baseline, strict=True)
        return [f"{name}[{one}]" if one or first else str(name) for name, one, first in triples]

    @property
    def standardised(self) -> np.ndarray:
        return (self.values - self.mean) / self.sd

    def applied(self, covariates: Any, observed: Observed) -> "Design":
        """The same covariates, for other processes."""
        table = _rows(covariates, observed.labels)
        columns = []
        for name, category, baseline in zip(self.column, self.category, self.baseline, strict=True):
            if name not in table:
                raise ValueError(f"The fit has the covariate {shown(name)}. Add it as a column.")
            if not (category or baseline):
                columns.append(_numbers(table[name]))
                continue
            text = table[name].map(str)
            known = [baseline, *self.category[self.column == name]]
            unknown = set(text) - set(known)
            if unknown:
                raise ValueError(
                    f"Covariate {shown(name)} has {listed(sorted(unknown))}, which the fit has not "
                    f"seen. Use one of {listed(known)}, or pass no covariates."
                )
            columns.append((text == category).to_numpy(float))
        return self._replace(values=np.column_stack(columns))


def design_of(covariates: Any, observed: Observed) -> Design:
    table = _rows(covariates, observed.labels)
    entries = []
    columns = []
    _warn_if_only_numbered(getattr(covariates, "index", None), observed.labels)
    for name, column in table.items():
        if column.nunique() == 1:
            raise ValueError(
                f"Covariate {name!r} is constant: it is {shown(column.iloc[0])} for every process, "
                "so it can have no effect. Drop the column."
            )
        if column.dtype.kind not in "OSUT":  # a Categorical's kind is "O"
            entries.append((name, "", ""))
            columns.append(_numbers(column))
            _check_varies(columns[-1], str(name))
            continue
        first, *others = _categories(column)
        entries += [(name, str(category), str(first)) for category in others]
        columns += [(column == category).to_numpy(float) for category in others]
    values = np.column_stack(columns)
    text = np.array(entries, str).T
    design = Design(values, text[0], text[1], text[2], values.mean(axis=0), values.std(axis=0))
    _check_independent(design)
    return design


def _rows(covariates: Any, labels: np.ndarray) -> pd.DataFrame:
    """The processes' rows, in their order."""
    if isinstance(covariates, pd.Series):
        covariates = {"covariate" if covariates.name is None else covariates.name: covariates}
    if isinstance(covariates, Mapping) and all(map(np.iterable, covariates.values())):
        columns = {}
        for name, values in covariates.items():
            has_index = isinstance(values, pd.Series | Mapping)
            columns[name] = _in_order(pd.DataFrame({name: values}), labels, has_index)[name]
        covariates = pd.DataFrame(columns)
    else:
        frame = as_frame(covariates)
        if frame is not None:
            covariates = _in_order(frame, labels, has_index=frame is covariates)
    if not isinstance(covariates, pd.DataFrame) or not covariates.columns.size:
        raise TypeError(
            "covariates must be a pandas DataFrame with a column for each covariate, indexed by "
            "the processes' labels, as in pd.DataFrame({'dose': doses}, index=list(events))."
        )
    table = covariates.rename(columns=str)
    if table.columns.has_duplicates:
        raise ValueError(
            f"covariates repeats the column {listed(table.columns[table.columns.duplicated()])}. "
            "Drop or rename one."
        )
    for name, column in table.items():
        bad = column.isna() | column.isin([np.inf, -np.inf])
        if bad.any():
            raise ValueError(
                f"Covariate {name!r} is missing (NaN) or infinite for process "
                f"{listed(labels[bad], most=5)}. Fill it in, or leave such processes out with "
                "events.select(processes=...)."
            )
    return table.infer_objects()


def _in_order(table: pd.DataFrame, labels: np.ndarray, has_index: bool) -> pd.DataFrame:
    """Rows with labels are matched by label, and one for each process by position."""
    wanted = labels.tolist()
    is_unnamed = table.index.names == [None]
    is_by_position = not has_index and len(table) == len(wanted)
    rows = np.arange(len(wanted)) if is_by_position else rows_of(table.index, wanted, "covariates")
    for name, column in table.items():
        holds_labels = is_unnamed and with_word([name], f"{PROCESS} id label") and column.is_unique
        by_column = rows_of(column, wanted, "covariates") if holds_labels else rows
        if (by_column >= 0).all() and (by_column != rows).any():
            raise ValueError(
                f"The column {name!r} of covariates holds the processes' labels, and its index "
                f"says otherwise. Use set_index({name!r}) or, if the index is right, rename_axis."
            )
    if (rows < 0).any():
        raise ValueError(
            f"covariates is missing a row for process {listed(labels[rows < 0], most=5)}. Its "
            f"index, now {listed(table.index, most=3)}, must hold the processes' labels: use "
            "set_index, or give a dict of arrays with a value for each process, in their order."
        )
    return table.iloc[rows].set_axis(labels)


def _warn_if_only_numbered(index: Any, labels: np.ndarray) -> None:
    """Row numbers also cover trials that count from 1 and lack the last, each off by one."""
    is_numbered = isinstance(index, pd.Index) and index.equals(pd.RangeIndex(len(index)))
    if is_numbered and not index.name and labels.dtype.kind == "i" and labels.min() > 0:
        warn(
            "The rows of covariates are only numbered, from 0, and were matched to labels that "
            f"start at {labels.min()}. Name the index with rename_axis to confirm that, or use "
            "set_index if the processes are counted from 1."
        )


def _categories(column: pd.Series) -> list[Any]:
    name = column.name
    categories = sorted(column.unique(), key=natural_order)
    if isinstance(column.dtype, pd.CategoricalDtype):
        categories = list(column.cat.remove_unused_categories().cat.categories)
    texts = pd.Series([str(category) for category in categories])
    numbers = pd.to_numeric(texts, errors="coerce").astype(float)
    is_code = texts.str.strip().str.casefold().isin(_BLANKS) | numbers.isin(MISSING_CODES)
    if is_code.any():
        _warn_of_codes(column, [categories[i] for i in texts.index[is_code]])
    if len(categories) > _MOST_CATEGORIES or 2 < len(categories) == len(column):
        raise ValueError(
            f"Covariate {name!r} has {len(categories):,} categories for {len(column):,} processes, "
            "too many to estimate. If it holds numbers, convert it with pandas.to_numeric; if it "
            "holds names, group them or drop it."
        )
    is_twin = texts.duplicated(keep=False) | (numbers.notna() & numbers.duplicated(keep=False))
    if is_twin.any():
        raise ValueError(
            f"Covariate {name!r} has one value in several spellings, or as both a number and "
            f"text: {listed(categories[i] for i in texts.index[is_twin])}. Convert it with "
            "pandas.to_numeric, or spell them alike."
        )
    warn_if_alike(categories, "category")
    return categories


def _numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind not in "biuf":
        raise ValueError(
            f"Covariate {column.name!r} holds {column.dtype}, and an effect is per unit of a "
            "number. Convert it, as in (dates - dates.min()).dt.days."
        )
    codes = column[column.isin(MISSING_CODES)].unique()
    if codes.size:
        _warn_of_codes(column, list(codes))
    return column.to_numpy(float)


def _warn_of_codes(column: pd.Series, codes: list[Any]) -> None:
    warn(
        f"Covariate {column.name!r} has {listed(codes)} for process "
        f"{listed(column.index[column.isin(codes)], most=5)}, which looks like a code for a "
        "missing value but was kept. If it is one, fill it in, or leave such processes out with "
        "events.select(processes=...)."
    )


def _check_varies(values: np.ndarray, name: str) -> None:
    size = np.abs(values).max()
    extent = np.ptp(values)
    if extent and not 1e-100 < extent < 1e100:
        raise ValueError(f"Covariate {name!r} varies by {extent:g}. Give it in another unit.")
    # Subtracting large numbers leaves errors far above those of storing small ones.
    limit = max(1e-10 * size, 1e-6 * min(size, 1))
    if not (values % 1).any() and size < 2**53:  # whole numbers are exact
        limit = 0
    if extent <= limit:
        raise ValueError(
            f"Covariate {name!r} is constant but for rounding: it varies by {extent:.2g} around "
            f"{values[0]:g}. Drop the column or, if that variation is real, subtract the offset "
            "and give it in a smaller unit."
        )


def _check_independent(design: Design) -> None:
    z = design.standardised
    names = np.array(design.names)
    z = z[:, : len(z)] - z[:, : len(z)].mean(axis=0)  # any more columns must be collinear
    left = np.abs(np.linalg.qr(z).R.diagonal()) / np.sqrt(len(z))
    is_collinear = left < _INDEPENDENT
    if is_collinear.any():
        k = is_collinear.argmax()
        weights = np.linalg.lstsq(z[:, :k], z[:, k])[0]
        raise ValueError(
            f"Covariate {shown(names[k])} is collinear with "
            f"{listed(names[:k][np.abs(weights) > _INDEPENDENT])}, so their effects cannot be "
            "told apart. Drop one of them."
        )
