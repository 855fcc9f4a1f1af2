"""The site's settings for Sphinx. Its source is the whole clone, so the README is its first page."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import spillover

project, release = "spillover", spillover.__version__
html_title, html_theme = f"spillover {release}", "furo"
html_show_copyright = html_copy_source = False
html_theme_options = {"top_of_page_buttons": []}
html_static_path, html_css_files = ["static"], ["site.css"]
html_math_renderer = "mathml"

root_doc, include_patterns = "README", ["*.md", "docs/*.md", "docs/*.rst"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors, myst_fence_as_directive = 3, ["math"]
suppress_warnings = ["misc.highlighting_failure"]  # Pygments knows no CSV
default_role, smartquotes = "code", False  # or the two hyphens of a flag would become a dash
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_custom_sections, napoleon_use_param = [("Attributes", "params_style")], False


def add_navigation(app, name, source):
    """From the README's table of pages, so that their order stands in one place."""
    if name == root_doc:
        for title, rows in re.findall(r"(?m)^\| ([^|]+) (\| \[.*\n(?:\| \| .*\n)*)", source[0]):
            pages = "\n".join(re.findall(r"\]\((.*?)\.(?:md|rst)\)", rows))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def mark_prose(app, page):
    """So that a table scrolls on a phone, and does not squeeze a sentence into a thin column."""
    for cell in page.findall(nodes.entry):
        if len(cell.astext()) > 45:
            cell["classes"].append("prose")


def typeset(translator, node):
    """As MathML, which browsers show without a script or a network."""
    for line in node.astext().strip().split("\n\n"):
        translator.body.append(f'<div class="formula">{convert(line, display="block")}</div>')
    raise nodes.SkipNode


def keep_colons(app, what, name, thing, options, lines):
    """Napoleon would take the words before a property's first colon for its type."""
    if what == "property" and lines:
        lines[0] = f":{lines[0]}"


def hide_constructors(app, what, name, thing, options, signature, returns):
    if what == "class" and thing not in (spillover.Plan, spillover.Campaign):
        return "", None
    return None


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", mark_prose)
    app.connect("autodoc-process-docstring", keep_colons, priority=100)
    app.connect("autodoc-process-signature", hide_constructors)
    app.connect("build-finished", add_index)
