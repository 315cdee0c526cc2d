import numpy as np
import pandas as pd
import pytest

import rmpp
import slow


def test_both_directions_match_root_finding(fit):
    unit = [0.6, 0.15, 0.4]
    curves = [slow.Curve(fit, 1, 7, i) for i in range(3)]
    warps, registered = slow.transport(curves, unit, [(i, x) for i in range(3) for x in unit])
    times = 10 + 20 * np.array(unit)
    np.testing.assert_allclose(rmpp.from_registered(fit, times)[1, 7], 10 + 20 * warps, atol=0.01)
    ours = rmpp.to_registered(fit, times)[1, 7].values.ravel()
    np.testing.assert_allclose(ours, 10 + 20 * registered, atol=0.01)


def test_each_process_may_have_its_own_times(fit):
    everywhere = rmpp.to_registered(fit, [12, 18, 25])
    own = rmpp.to_registered(fit, {"c": [25, 12], "a": 18})
    assert own["process"].values.tolist() == ["c", "c", "a"]
    np.testing.assert_allclose(own, everywhere.values[:, :, [2, 2, 0], [2, 0, 1]])


def test_the_directions_undo_each_other():
    fit = rmpp.register_kernel({"a": [2, 3, 5], "b": [4, 7, 8]}, window=(0, 10))
    registered = rmpp.to_registered(fit, {"b": [0, 5, 6.5, 10]}).values.ravel()
    back = rmpp.from_registered(fit, {"b": registered}).values.ravel()
    np.testing.assert_allclose(back, [0, 5, 6.5, 10], atol=1e-4)


def test_a_date_belongs_to_its_own_year():
    fit = rmpp.register_kernel(rmpp.datasets.santiago_peaks("hot"))
    dated = rmpp.to_registered(fit, "2015-01-15")  # in the year that starts on 1 April 2014
    assert dated["process"].item() == 2014
    assert dated.item() == rmpp.to_registered(fit, "01-15").sel(process=2014).item()
    with pytest.raises(ValueError, match="no process 1950"):
        rmpp.to_registered(fit, "1951-01-15")
    with pytest.raises(ValueError, match="15 Jul is outside the window"):
        rmpp.from_registered(fit, "07-15")


def test_a_subset_of_processes_is_refused(fit):
    with pytest.raises(ValueError, match="depends on all processes"):
        rmpp.to_registered(fit.sel(process=["a", "b"]), 15)


@pytest.mark.parametrize("mapped", [rmpp.to_registered, rmpp.from_registered])
def test_a_series_is_matched_by_its_labels(fit, mapped):
    licks = pd.Series([25.0, 12.0, 18.0], list("cca"))
    assert mapped(fit, licks).identical(mapped(fit, {"c": [25, 12], "a": 18}))
    assert mapped(fit, licks.set_axis(["on", "peak", "off"])).shape[2:] == (3, 3)
    with pytest.raises(ValueError, match="no process 'z'"):
        mapped(fit, licks.set_axis(list("abz")))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("labels", [[0, 1, 2], [1, 2, 3], [1990, 1991, 1993]])
def test_an_index_of_numbers_draws_a_warning_whose_cures_work(labels):
    fit = rmpp.register_kernel(dict(zip(labels, [[2, 3], [4, 7], [5, 6]], strict=True)))
    licks = pd.Series([3.0, 4.0, 5.0], labels)
    with pytest.warns(UserWarning, match="rename_axis"):
        crossed = rmpp.to_registered(fit, licks)
    assert crossed.identical(rmpp.to_registered(fit, licks.to_numpy()))
    own = rmpp.to_registered(fit, licks.rename_axis("process"))
    np.testing.assert_allclose(own[0, 0], np.diag(crossed[0, 0]))
    assert rmpp.to_registered(fit, pd.Series([3.0, 4.0])).shape[2:] == (3, 2)
