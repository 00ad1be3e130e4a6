"""To xarray and pandas, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

import whorl

from ._bridge import WhorlError, helper

_ABOUT = ("frame", "dt", "image_height", "time_unit", "fluid_density", "window_x", "window_y", "time")


def _units(unit: str | None) -> dict[str, str]:
    return {"units": unit} if unit else {}


def field_to_xarray(field: Any) -> Any:
    import xarray

    about, axes = helper("about", field), ("z", "y", "x")[-len(field.size) :]
    return xarray.Dataset(
        {name: (axes, field[name], _units(field.unit(name))) for name in field.names()},
        {axis: (axis, getattr(field, axis), _units(field.length_unit)) for axis in axes},
        {key: value for key, value in about.items() if key != "length_unit" and value != ""},
    )


def series_to_xarray(series: Any) -> Any:
    import xarray

    frames = [field_to_xarray(frame) for frame in series]
    times = [frame.attrs.pop("time", None) for frame in frames]
    whole = xarray.concat(frames, "t", data_vars="all", coords="minimal", compat="override", join="exact")
    return whole if None in times else whole.assign_coords(t=("t", times, _units(whole.attrs.get("time_unit"))))


def table_to_pandas(table: Any) -> Any:
    import pandas

    rows = pandas.DataFrame({name: table[name] for name in table.names()})
    rows.attrs["units"] = {name: table.unit(name) for name in table.names()}
    return rows


def _field_of(dataset: Any) -> Any:
    axes = [axis for axis in ("z", "y", "x") if axis in dataset.dims]
    if "x" not in dataset.coords or "y" not in dataset.coords or set(dataset.dims) - set(axes):
        raise WhorlError(f"a Dataset needs coordinates x and y, and perhaps z and t; it has {list(dataset.dims)}")
    lengths = {dataset[axis].attrs.get("units", "") for axis in axes} - {""}
    if len(lengths) > 1:
        raise WhorlError(f"the coordinates of a Dataset are in different units: {sorted(lengths)}")
    dataset = dataset.sortby(axes)
    names = [name for name, values in dataset.data_vars.items() if set(values.dims) == set(axes)]
    parts = {name: dataset[name].transpose(*axes).to_numpy() for name in names}
    return whorl.field(
        parts | {axis: dataset[axis].to_numpy() for axis in axes},
        length_unit=min(lengths, default=""), units={name: dataset[name].attrs.get("units", "") for name in names},
        **{key: dataset.attrs[key] for key in _ABOUT if key in dataset.attrs},
    )


def _series_of(dataset: Any, along: str) -> Any:
    times = dataset[along].to_numpy() if along in dataset.coords else None
    unit = dataset[along].attrs.get("units")
    if times is not None and times.dtype.kind in "mM":
        times, unit = (times - times[0]) / np.timedelta64(1, "s"), "s"
    return whorl.series(
        dataset.sizes[along], lambda frame: _field_of(dataset.isel({along: frame - 1})), times=times, time_unit=unit
    )


def from_labelled(value: Any) -> Any:
    """A field or a lazy series of a Dataset, a table of a DataFrame, and an array of anything else."""
    if hasattr(value, "data_vars"):
        along = next((name for name in ("t", "time") if name in value.dims), None)
        return _series_of(value, along) if along else _field_of(value)
    if hasattr(value, "columns"):
        columns = {str(name): value[name].to_numpy(float) for name in value.columns}
        return whorl.table(columns, order=list(columns), units=value.attrs.get("units"))
    return value.to_numpy()
