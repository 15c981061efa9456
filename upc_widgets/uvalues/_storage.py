"""The saved-file format: a ZIP archive of one JSON manifest and NumPy arrays. See docs/saved-files.md."""

import json
import math
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._atomic import replacing
from upc_widgets._errors import InputError
from upc_widgets._types import Array
from upc_widgets.stats._scores import LARGEST_SCORE, Scores
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._columns import Column, plain
from upc_widgets.uvalues._convergence import Sampling, convergence_failure, traces_of
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._memory import require_memory
from upc_widgets.uvalues._saved_predictions import describe_predictions, restore_predictions
from upc_widgets.uvalues._specs import ROLES
from upc_widgets.uvalues._table import INDEX, Table

FORMAT = "upc-widgets"
VERSION = 2
_MANIFEST = "manifest.json"
_LARGEST_MANIFEST = 2**30
# We store members as they are. This much allows for an archive that someone has repacked.
_LARGEST_EXPANSION = 200

Put = Callable[[Array], str]
Get = Callable[[str], Array]


def write(path: str | os.PathLike[str], fit: Fit) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:

        def put(array: Array) -> str:
            name = f"{len(archive.filelist)}.npy"
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)
            return name

        described = [_describe_block(block, put) for block in fit.values()]
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "seed": fit.seed,
            "notes": fit.notes,
            "unconverged": fit.unconverged,
            "unchecked": fit.unchecked,
            "name": fit.name,
            "blocks": described,
        }
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest))


def read(path: str | os.PathLike[str]) -> Fit:
    if not Path(path).is_file():
        raise InputError(f"there is no file at {path}. Give the path that was passed to save.")
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_archive(archive, path)
    except InputError:
        raise
    except (
        zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError,
        LookupError, TypeError, ValueError, AttributeError, OverflowError,
    ) as error:  # fmt: skip
        raise InputError(
            f"{path} is truncated, damaged or not written by UValues.save ({error}). Copy or save it again."
        ) from error


def _read_archive(archive: zipfile.ZipFile, path: str | os.PathLike[str]) -> Fit:
    claimed = sum(member.file_size for member in archive.filelist)
    _expect(claimed <= _LARGEST_EXPANSION * Path(path).stat().st_size, f"it claims {claimed:,} bytes")
    _expect(archive.getinfo(_MANIFEST).file_size <= _LARGEST_MANIFEST, "its manifest is over 1 GB")
    manifest = json.loads(archive.read(_MANIFEST))
    _expect(manifest["format"] == FORMAT, "it is another program's archive")
    if manifest["version"] > VERSION:
        raise InputError(
            f"{path} has format {manifest['version']}, which is newer than the format {VERSION} that this "
            "release reads. Upgrade upc-widgets."
        )
    require_memory(str(path), claimed // 8, "Where it was made, save uv.thin(draws) instead.")
    unread = {member.filename: member.file_size for member in archive.filelist}

    def get(name: str) -> Array:
        size = unread.pop(name)
        with archive.open(name) as member:
            np.lib.format.read_magic(member)
            shape, _, dtype = np.lib.format.read_array_header_1_0(member)
            _expect(dtype.kind in "biufMm", f"an array holds {dtype}")
            _expect(math.prod(shape) * dtype.itemsize == size - member.tell(), f"an array claims {shape}")
            member.seek(0)
            return np.lib.format.read_array(member, allow_pickle=False)

    blocks = {str(entry["name"]): _restore_block(entry, get) for entry in manifest["blocks"]}
    _expect(len({block.scores.n_draws for block in blocks.values()}) == 1, "its blocks disagree")
    fit = Fit(blocks, int(manifest["seed"]), tuple(map(str, manifest["notes"])))
    if manifest["version"] == 1:
        return _with_cautions(fit)
    unconverged = manifest["unconverged"] and str(manifest["unconverged"])
    unchecked, name = tuple(map(str, manifest["unchecked"])), manifest.get("name")
    return replace(fit, unconverged=unconverged, unchecked=unchecked, name=name and str(name))


def _with_cautions(fit: Fit) -> Fit:
    """Format 1 did not record them. Its u-values show the convergence, and its notes what was skipped."""
    failure = convergence_failure({name: traces_of(block) for name, block in fit.items()}, Sampling())
    has_data = any(block.role == "observed" for block in fit.values())
    skips = " ".join(note for note in fit.notes if note.startswith(("Skipped ", "The u-values ignore ")))
    skipped = () if has_data else re.findall(r'(?:Skipped|Potential|factor) "(.*?)"', skips)
    return replace(fit, unconverged=failure, unchecked=tuple(skipped))


def _expect(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def _describe_block(block: BlockData, put: Put) -> dict[str, Any]:
    table, labels = block.table, block.table.labels
    return {
        "name": block.name,
        "role": block.role,
        "notes": block.own_notes,
        "leaks": dict(block.leaks),
        "key": block.scores.key,
        "draws": put(block.scores.draws),
        "z": put(block.scores.z),
        "outcome": None if block.outcome is None else put(block.outcome),
        "predictions": block.predictions and describe_predictions(block.predictions, put),
        "by_draw": [[name, put(values)] for name, values in block.by_draw.items()],
        "shape": table.shape,
        "axes": table.axes,
        "covariate_notes": table.notes,
        "covariates": [[name, _describe_column(table[name].stored, put)] for name in table],
        "labels": None
        if labels is None
        else [
            [
                name if name is None else str(name),
                _describe_column(plain(pd.Series(labels.get_level_values(i))), put),
            ]
            for i, name in enumerate(labels.names)
        ],
    }


def _restore_block(entry: dict[str, Any], get: Get) -> BlockData:
    # The kernels do not check bounds, so every shape is checked here.
    z, draws = np.ascontiguousarray(get(entry["z"]), np.float64), get(entry["draws"]).astype(np.int64)
    _expect(z.ndim == 2 and z.size and draws.shape == z.shape[:1], "a block has the wrong shape")
    _expect(z.min() >= -LARGEST_SCORE and z.max() <= LARGEST_SCORE, "a block has invalid scores")
    _expect(entry["role"] in ROLES and 0 <= entry["key"] < 2**63, "a block has an invalid role or key")
    covariates = {
        str(name): Covariate(name, _restore_column(kept, get)) for name, kept in entry["covariates"]
    }
    outcome = None if entry["outcome"] is None else get(entry["outcome"])
    labels = None
    if entry["labels"] is not None:
        levels = [pd.Index(_restore_column(kept, get), name=name) for name, kept in entry["labels"]]
        labels = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    rows = [*(c.stored for c in covariates.values()), *([] if outcome is None else outcome)]
    _expect(all(len(row) == z.shape[1] for row in rows), "a covariate has the wrong length")
    _expect(labels is None or len(labels) == z.shape[1], "the row labels have the wrong length")
    _expect(next(iter(covariates), None) == INDEX and set(entry["axes"]) <= set(covariates), "no positions")
    table = Table(
        covariates, tuple(entry["shape"]), tuple(entry["axes"]), labels, tuple(entry["covariate_notes"])
    )
    scores = Scores(z, int(entry["key"]), draws)
    notes = tuple(map(str, entry["notes"]))
    leaks = {str(name): str(reason) for name, reason in entry.get("leaks", {}).items()}
    by_draw = {str(name): get(member) for name, member in entry.get("by_draw", [])}
    fitting = (values.shape == z.shape and values.dtype.kind == "f" for values in by_draw.values())
    _expect(all(fitting), "a covariate has the wrong shape")
    predictions = None
    if entry.get("predictions") is not None:
        _expect(outcome is not None and len(outcome) in (1, 2), "a block has predictions and no data")
        predictions = restore_predictions(entry["predictions"], get, *z.shape)
    name = str(entry["name"])
    return BlockData(name, entry["role"], scores, table, outcome, notes, leaks, predictions, by_draw)


def _describe_column(column: Column, put: Put) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = _describe_column(pd.Series(dtype.categories), put)
        codes = put(column.cat.codes.to_numpy())
        return {"type": "category", "codes": codes, "levels": levels, "ordered": bool(dtype.ordered)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        utc = put(column.dt.tz_convert(None).to_numpy())
        return {"type": "zoned", "utc": utc, "zone": _describe_zone(dtype.tz)}
    if dtype.kind == "O":
        places, texts = pd.factorize(column)
        return {"type": "text", "codes": put(places), "levels": list(texts), "dtype": str(dtype)}
    if isinstance(dtype, np.dtype):
        return {"type": "array", "values": put(column.to_numpy())}
    filled = column.to_numpy(dtype.type, na_value=dtype.type(0))
    return {"type": "nullable", "values": put(filled), "missing": put(column.isna().to_numpy())}


def _describe_zone(zone: Any) -> str | float:
    """A time zone's name, or a fixed offset in seconds."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    # dateutil's zones know only the file that they were read from.
    name = name or getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]
    if name:
        return str(name)
    offset = zone.utcoffset(None)
    if offset is None:
        raise InputError(f'the time zone {zone} has no name to save. Use one such as "Europe/Paris".')
    return float(offset.total_seconds())


def _restore_column(kept: dict[str, Any], get: Get) -> Column:
    match kept["type"]:
        case "category":
            levels: Any = pd.Index(_restore_column(kept["levels"], get))
            return pd.Series(pd.Categorical.from_codes(get(kept["codes"]), levels, bool(kept["ordered"])))
        case "zoned":
            zone = kept["zone"]
            if not isinstance(zone, str):
                zone = timezone(timedelta(seconds=zone))
            _expect(not str(zone).startswith("dateutil/"), "a time zone is a path")
            return pd.Series(pd.DatetimeIndex(get(kept["utc"]), tz="UTC").tz_convert(zone))
        case "text":
            texts = np.array([*map(str, kept["levels"]), None], object)[get(kept["codes"])]
            # "str" is whatever this pandas makes of text by default.
            dtype: Any = {"object": object, "string": "string", "str": None}[kept["dtype"]]
            return pd.Series(texts, dtype=dtype)
        case "array":
            return pd.Series(get(kept["values"]))
        case "nullable":
            return pd.Series(pd.array(get(kept["values"]))).mask(get(kept["missing"]))
    raise ValueError(f"a column has the unknown type {kept['type']!r}")
