"""Fits as netCDF files."""

import os
import secrets
import shutil
from pathlib import Path

import xarray as xr

from rmpp._support import checks
from rmpp.fit.layout import FORMAT_VERSION, posterior_of
from rmpp.fit.models import contents_of

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def save(fit: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write a fit to a netCDF file, which xarray and ArviZ open too.

    The file is written beside its destination and then renamed, so a failed or interrupted write
    leaves an earlier file whole.

    Parameters
    ----------
    fit : xarray.DataTree
    path : str or path-like
        By custom it ends in ``.nc``. A file that is already there is replaced.
    """
    posterior_of(fit)
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: its folder does not exist. Create it.")
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file in it, such as fit.nc.")
    partial = target.with_name(f".rmpp-{secrets.token_hex(6)}.part")
    try:
        # Through a Python file, a full disk is an ordinary OSError.
        with open(partial, "x+b") as file:
            fit.to_netcdf(file, engine="h5netcdf")
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> xr.DataTree:
    """Read into memory a fit that `save` wrote, in this release of rmpp or any earlier one.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    xarray.DataTree

    Raises
    ------
    ValueError
        If the file is cut short, is not a fit, or has a format newer than this release knows.
    """
    with open(Path(path).expanduser(), "rb") as file:
        signature = file.read(len(_HDF5_SIGNATURE))
        if signature != _HDF5_SIGNATURE:
            is_cut_short = _HDF5_SIGNATURE.startswith(signature)
            raise ValueError(_damaged(path) if is_cut_short else _foreign(path))
        file.seek(0)
        try:
            with xr.open_datatree(
                file, engine="h5netcdf", phony_dims="sort", decode_timedelta=False
            ) as fit:
                _check_contents(fit, path)
                fit.load()
        except (OSError, KeyError, RuntimeError) as error:
            raise ValueError(_damaged(path)) from error
    for node in fit.subtree:
        node.set_close(None)
        node.encoding = {}
        for variable in node.variables.values():
            variable.encoding = {}  # chunks and types of the old file must not bind a new one
    return fit


def _check_contents(fit: xr.DataTree, path: str | os.PathLike[str]) -> None:
    if "rmpp_format" not in fit.attrs:
        raise ValueError(_foreign(path))
    if fit.attrs["rmpp_format"] > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {fit.attrs['rmpp_format']}, from rmpp "
            f"{fit.attrs.get('rmpp_version')}, but this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade rmpp."
        )
    for variable in contents_of(fit):
        group, name = variable.split("/")
        if group not in fit.children or name not in fit[group]:
            raise ValueError(f"{path} lacks {variable}, so it is not a whole fit.")
    checks.result_size(
        fit.nbytes, "Open it lazily with xarray.open_datatree, and take fewer draws."
    )


def _foreign(path: str | os.PathLike[str]) -> str:
    return (
        f"{path} is not a fit that rmpp.save wrote. For a file of data, use rmpp.read_events or "
        "rmpp.read_series."
    )


def _damaged(path: str | os.PathLike[str]) -> str:
    return f"{path} is truncated or damaged. Copy it again, or repeat the fit."
