"""Sphinx settings. Building the manual executes the tutorials."""

import shutil
from pathlib import Path

here = Path(__file__).parent
shutil.copytree(here.parent / "tutorials", here / "tutorials", dirs_exist_ok=True)

project = "qiskit-jimwlk"
copyright = "The qiskit-jimwlk developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]
html_theme = "furo"
html_title = project
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
nb_execution_mode = "force"
nb_execution_timeout = 900
nb_execution_raise_on_error = True
