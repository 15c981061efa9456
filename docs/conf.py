"""Sphinx's settings for the manual, which `make docs` builds."""

import inspect
from typing import Any

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature

import upc_widgets

project = "upc-widgets"
release = upc_widgets.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_site"]
templates_path = ["_site/templates"]

# The pages are plain Markdown, so that they also read well in the repository.
myst_heading_anchors = 4
smartquotes_action = "D"  # Dashes only, so that quoted names can be copied.

# In a docstring, a name in backticks links to its page if it has one.
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
napoleon_use_param = False
toc_object_entries_show_parents = "hide"
# `Report` and `report` would otherwise be one file on macOS and Windows.
autosummary_filename_map = {
    f"upc_widgets.{name}": f"upc_widgets.{name}-class" for name in upc_widgets.__all__ if name[0].isupper()
}

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]


def _check_signature(app: Sphinx, what: str, name: str, thing: Any, *rest: Any) -> tuple[str, None] | None:
    """Sphinx would show that of `Check.__new__`, which has neither a check's options nor their defaults."""
    if not (inspect.isclass(thing) and issubclass(thing, upc_widgets.Check)):
        return None
    if thing is upc_widgets.Check:
        return "()", None
    signature = inspect.signature(thing)
    return stringify_signature(signature, show_annotation=False, show_return_annotation=False), None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _check_signature)
    app.add_lexer("output", TextLexer)
