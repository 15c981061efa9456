"""The package's error and warning, and the wording that their messages share."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path
from types import FrameType, ModuleType

_PACKAGE = str(Path(__file__).parent)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> upc.run(upc.examples.penguins(draws=50), upc.Dependence("y", "Sex"))
    Traceback (most recent call last):
        ...
    upc_widgets.InputError: block "y" has no covariate "Sex". Did you mean "sex"?
    """

    __module__ = "upc_widgets"


class UPCWarning(UserWarning):
    """Input that can be used, but is doubtful.

    Examples
    --------
    To stop at anything doubtful, as in a test:

    >>> import warnings
    >>> warnings.simplefilter("error", upc.UPCWarning)
    """

    __module__ = "upc_widgets"


def warn(message: str) -> None:
    """Warn, pointing at the caller's own line however deep in the package we are."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UPCWarning, stacklevel=level)


def quoted(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)


def listed(values: Iterable[object], most: int = 8) -> str:
    names = [quoted(value) for value in values]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest of the known names, or else lists them."""
    by_text = {str(value).casefold(): value for value in known}
    text = str(name).casefold()
    near = sorted((known for known in by_text if text and known.startswith(text)), key=len)
    near = near or difflib.get_close_matches(text, by_text, n=1, cutoff=0.6)
    if near:
        return f"Did you mean {quoted(by_text[near[0]])}?"
    return f"Choose from {listed(by_text.values())}." if by_text else "There are none."


def require_choice(what: str, value: object, known: Collection[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"there is no {what} {quoted(value)}. {suggestion(value, known)}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f'{error.name} is not installed. It comes with the "{extra}" extra: upc-widgets[{extra}].'
        ) from error
