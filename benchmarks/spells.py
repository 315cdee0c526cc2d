"""False alarms and power of `spi_reference` on simulated climates: python -m benchmarks.spells.

It stores every p-value in spells.json, and prints the table of chapters/unusual-years.ipynb.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

import rmpp

RESULTS = Path(__file__).with_suffix(".json")
CASES: dict[str, tuple[int, str, dict[str, Any]]] = {
    "Steady, shuffling days": (30, "events", {}),
    "Steady": (200, "spells", {}),
    "Steady, weather that lingers longer": (100, "spells", {"lingering": 0.8}),
    "Seasons shift, with s.d. 5 days": (40, "spells", {"shift": 5}),
    "Seasons shift, with s.d. 10 days": (40, "spells", {"shift": 10}),
    "One season is 20 days late": (40, "spells", {"late": 20}),
    "One season is 40 days late": (40, "spells", {"late": 40}),
    "Steady, in tenths of a degree": (200, "spells", {"decimals": 1}),
}


def climate(
    rng: np.random.Generator,
    lingering: float = 0.6,
    shift: float = 0,
    late: float = 0,
    decimals: int = 0,
) -> rmpp.PointProcesses:
    """The cold peaks of 27 years of a seasonal cycle and of lingering weather."""
    days = pd.date_range("1990-01-01", "2016-12-31")
    delay = rng.normal(0, shift, 27) + late * (np.arange(27) == 13)
    cycle = 10 * np.cos(2 * np.pi * (days.day_of_year - delay[days.year - 1990]) / 365)
    shocks = rng.normal(0, 3.75 * np.sqrt(1 - lingering**2), days.size)
    weather = signal.lfilter([1], [1, -lingering], shocks)
    return rmpp.peaks(pd.Series(cycle + weather, days).round(decimals), 0.05)


def p_values(number: int, records: int, shuffle: str, options: dict[str, Any]) -> dict[str, Any]:
    rng = np.random.default_rng([2026, number])
    short = {"replicates": 19, "draws": 30, "warmup": 30, "progress": False}
    tests = [
        rmpp.spi_reference(climate(rng, **options), shuffle=shuffle, seed=rng, **short)
        for _ in range(records)
    ]
    return {
        "overall": [test["p_overall"].item() for test in tests],
        "any year": [test["p_adjusted"].min().item() for test in tests],
    }


def table(results: dict[str, dict[str, list[float]]]) -> str:
    lines = [
        "| Climate | Records | Median overall $p$ | Overall alarm | Alarm for any year |",
        "|:--|--:|--:|--:|--:|",
    ]
    for name, p in sorted(results.items(), key=lambda row: not row[0].startswith("Steady")):
        alarms = " | ".join(f"{np.mean(np.array(values) <= 0.05):.1%}" for values in p.values())
        lines.append(f"| {name} | {len(p['overall'])} | {np.median(p['overall']):.2f} | {alarms} |")
    return "\n".join(lines)


def main() -> None:
    results = {name: p_values(i, *case) for i, (name, case) in enumerate(CASES.items())}
    RESULTS.write_text(json.dumps(results) + "\n", encoding="utf-8")
    print(table(results))


if __name__ == "__main__":
    main()
