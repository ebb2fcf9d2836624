"""Build with: sphinx-build -W docs docs/_build."""

project = "qiskit-dqc"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
default_role = "literal"
myst_heading_anchors = 2
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
napoleon_use_ivar = True
