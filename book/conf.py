"""Sphinx settings for the book. tools/build_book.py gathers the pages."""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "wavepaper"
author = "the wavepaper developers"
github_repository = os.environ.get("GITHUB_REPOSITORY", "")  # OWNER/NAME; GitHub Actions sets it.
extensions = [
    "anchors",
    "links",
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": True,
    "use_fullscreen_button": False,
    "navbar_persistent": [],
}
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
default_role = "literal"  # so that `solve` in a docstring is code, which links.py makes a link
