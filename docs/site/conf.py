"""Sphinx's settings. The site must work from disk, so it loads nothing from elsewhere."""

from importlib import metadata

project = "gridbid"
release = metadata.version("gridbid")

extensions = ["myst_parser", "formulas"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # it would turn the -- of a flag into a dash

add_module_names = False
maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gridbid {release}"
html_math_renderer = "mathml"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
html_show_sphinx = False
html_show_search_summary = False  # a page that is opened from disk may not fetch another
