"""A table of numbers and categories, as the columns on which the warps' mean depends."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rmpp._support.wording import listed, shown
from rmpp.events.labels import find_label, natural_order
from rmpp.fit.observed import Observed

_INDEPENDENT = 1e-6  # the least share of a column's spread that the earlier ones must leave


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
        text, numbers = np.empty(0, str), np.empty(0)
        return cls(np.empty((observed.labels.size, 0)), text, text, text, numbers, numbers)

    @property
    def names(self) -> list[str]:
        triples = zip(self.column, self.category, self.baseline, strict=True)
        return [f"{name}[{one}]" if one or first else str(name) for name, one, first in triples]

    @property
    def standardised(self) -> np.ndarray:
        return (self.values - self.mean) / self.sd

    def contrast(self, k: int) -> tuple[np.ndarray, np.ndarray, float]:
        """Standardised covariates on either side of the means, and the units between them."""
        ends, distinct = np.zeros((2, self.mean.size)), np.unique(self.values[:, k])
        low, high = (distinct - self.mean[k]) / self.sd[k] if distinct.size == 2 else (-1, 1)
        ends[:, k] = low, high
        return ends[0], ends[1], float((high - low) * self.sd[k])

    def applied(self, covariates: Any, observed: Observed) -> "Design":
        """The same covariates, for other processes."""
        table, columns = _rows(covariates, observed.labels), []
        for name, category, baseline in zip(self.column, self.category, self.baseline, strict=True):
            if name not in table:
                raise ValueError(f"The fit has the covariate {shown(name)}. Add it as a column.")
            if not (category or baseline):
                columns.append(_numbers(table[name]))
                continue
            text, known = table[name].map(str), [baseline, *self.category[self.column == name]]
            if unknown := set(text) - set(known):
                raise ValueError(
                    f"Covariate {shown(name)} has {listed(sorted(unknown))}, which the fit has not "
                    f"seen. Use one of {listed(known)}, or pass no covariates."
                )
            columns.append((text == category).to_numpy(float))
        return self._replace(values=np.column_stack(columns))


def design_of(covariates: Any, observed: Observed) -> Design:
    table, entries, columns = _rows(covariates, observed.labels), [], []
    for name, column in table.items():
        if column.nunique() == 1:
            raise ValueError(
                f"Covariate {name!r} is constant: it is {shown(column.iloc[0])} for every process, "
                "so it can have no effect. Drop the column."
            )
        if not _is_categorical(column):
            entries.append((name, "", ""))
            columns.append(_numbers(column))
            continue
        if isinstance(column.dtype, pd.CategoricalDtype):
            first, *others = column.cat.remove_unused_categories().cat.categories
        else:
            first, *others = sorted(column.unique(), key=natural_order)
        if len(others) > 1 and len(others) + 1 == len(column):
            raise ValueError(
                f"Covariate {name!r} has another category for every process. If it holds numbers, "
                "convert it with pandas.to_numeric; if it holds names, drop it."
            )
        entries += [(name, str(category), str(first)) for category in others]
        columns += [(column == category).to_numpy(float) for category in others]
    values, text = np.column_stack(columns), np.array(entries, str).T
    design = Design(values, text[0], text[1], text[2], values.mean(axis=0), values.std(axis=0))
    _check_independent(design)
    return design


def _rows(covariates: Any, labels: np.ndarray) -> pd.DataFrame:
    """The processes' rows, in their order."""
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame(
            "covariate" if covariates.name is None else covariates.name
        )
    elif isinstance(covariates, Mapping) and all(map(np.iterable, covariates.values())):
        covariates = pd.DataFrame(covariates)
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
    known = set(labels.tolist())
    owners = pd.Index([find_label(known, label) for label in table.index], dtype=object)
    table, owners = table[owners.notna()], owners[owners.notna()]
    if owners.has_duplicates:
        raise ValueError(
            f"covariates repeats the label {listed(owners[owners.duplicated()].unique())}. "
            "Keep one row for each process."
        )
    if missing := [label for label in labels.tolist() if label not in owners]:
        raise ValueError(
            f"covariates is missing a row for process {listed(missing, most=5)}. Its index, now "
            f"{listed(covariates.index, most=3)}, must hold the processes' labels: use set_index."
        )
    table = table.iloc[owners.get_indexer(pd.Index(labels.tolist(), dtype=object))].set_axis(labels)
    for name, column in table.items():
        if (bad := column.isna() | column.isin([np.inf, -np.inf])).any():
            raise ValueError(
                f"Covariate {name!r} is missing (NaN) or infinite for process "
                f"{listed(labels[bad], most=5)}. Fill it in, or leave such processes out with "
                "events.select(processes=...)."
            )
    return table.infer_objects()


def _is_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "OSUT"


def _numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind not in "biuf":
        raise ValueError(
            f"Covariate {column.name!r} holds {column.dtype}, and an effect is per unit of a "
            "number. Convert it, as in (dates - dates.min()).dt.days."
        )
    return column.to_numpy(float)


def _check_independent(design: Design) -> None:
    z, names = design.standardised, np.array(design.names)
    for k in range(1, z.shape[1]):
        weights = np.linalg.lstsq(z[:, :k], z[:, k])[0]
        if (z[:, k] - z[:, :k] @ weights).std() < _INDEPENDENT:
            raise ValueError(
                f"Covariate {shown(names[k])} is collinear with "
                f"{listed(names[:k][np.abs(weights) > _INDEPENDENT])}, so their effects cannot be "
                "told apart. Drop one of them."
            )
