import numpy as np
import pytest

import rmpp


def test_summary_has_a_row_per_process(fit):
    row, scores = rmpp.summary(fit, level=0.5).loc["b"], rmpp.spi(fit).sel(process="b")
    assert row["events"] == 25
    assert row["k"] == fit.posterior["k"].sel(process="b").mean()
    expected = [scores.mean(), *np.quantile(scores, [0.25, 0.75])]
    np.testing.assert_allclose(row[["spi", "spi_low", "spi_high"]], expected)


def test_summary_notices_chains_that_disagree(fit):
    stuck = fit.copy(deep=True)
    stuck.posterior["k"].values[0, :, 1] += 1000
    table = rmpp.summary(stuck)
    assert table["r_hat_k"].idxmax() == table["ess_k"].idxmin() == "b"
    assert table.loc["b", "r_hat_k"] > 1.5


def test_registered_times_has_a_row_per_event(fit):
    table, draws = rmpp.registered_times(fit, level=0.8), fit.posterior["registered"][..., 30]
    assert table.loc[30, "process"] == "b"
    expected = [fit.observed_data["event_time"][30], draws.mean(), *np.quantile(draws, [0.1, 0.9])]
    np.testing.assert_allclose(table.loc[30].iloc[1:].astype(float), expected)
    assert rmpp.registered_times(fit.sel(process="b"), level=0.8).equals(table[25:50])


def test_a_level_in_per_cent_is_refused(fit):
    with pytest.raises(ValueError, match=r"such as 0\.95"):
        rmpp.summary(fit, level=95)
