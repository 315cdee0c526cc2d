"""Weekly laboratory tests for influenza in the United States."""

import pandas as pd

from rmpp.datasets.downloads import GITHUB, Download

_FOLDER = f"{GITHUB}/fivetran/covid/ce329914f2e1e73f00675be928f7d00e3c27c477/data"
FILES = [
    Download(f"events/influenza/{name}", f"{_FOLDER}/{name}", sha256)
    for name, sha256 in {
        "WHO_NREVSS_Combined_prior_to_2015_16.csv": (
            "58a69ef9cb8dabda0098ecb6c9d81bfc33fdc90c03af48a454f9a10b1681a53f"
        ),
        "WHO_NREVSS_Clinical_Labs.csv": (
            "6b930fca27508a604c87dacc4800637c3da7ed64b97278e1f97cf0430a0abc2e"
        ),
    }.items()
]


def influenza(download: bool = False) -> pd.DataFrame:
    """Specimens tested for influenza, and those found positive, by week from 1997 to 2020.

    The data (657 kB) are from FluView, of the US Centers for Disease Control and Prevention, and do
    not come with rmpp. They are found, checked and downloaded as in `santiago_daily`. Until
    September 2015 they cover public health and clinical laboratories, and then only the clinical
    ones. The summers before 2003 have no tests.

    Returns
    -------
    pandas.DataFrame
        A row for each week with tests: the ``date`` of its Sunday, the ``specimens`` and the
        ``positive`` ones, summed over the ten regions.
    """
    tables = [pd.read_csv(file.checked(download), skiprows=1, na_values="X") for file in FILES]
    table = pd.concat(tables, ignore_index=True)
    # The CDC's weeks run from Sunday, and week 1 is the one that holds 4 January.
    fourth = pd.to_datetime(table["YEAR"].astype(str) + "-01-04")
    days = 7 * (table["WEEK"] - 1) - (fourth.dt.day_of_week + 1) % 7
    columns = {
        "date": fourth + pd.to_timedelta(days, "D"),
        "specimens": table["TOTAL SPECIMENS"],
        "positive": table.filter(regex=r"^(A \(|B$|H3N2v|TOTAL [AB]$)").sum(axis=1),
    }
    weekly = pd.DataFrame(columns).groupby("date").sum().astype(int)
    return weekly[weekly["specimens"] > 0].reset_index()
