"""Sphinx's settings. The source folder is the repository, so that links work as they do on GitHub."""

import sys
from pathlib import Path

import jaxpattern

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "jaxpattern"
release = jaxpattern.__version__
copyright = "The jaxpattern contributors"

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
extensions += ["docstrings", "navigation", "offline"]  # These are the modules beside this file.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
smartquotes = False

add_module_names = False
autodoc_default_options = {"members": True, "inherited-members": "BaseException,object,str,tuple"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
napoleon_attr_annotations = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_math_renderer = "mathml"
# A browser does not let a page that was opened as a file fetch the others for their excerpts.
html_show_search_summary = False
