"""One HTML file from an executed notebook. Mathematics becomes MathML, and Vega is inlined."""

import html
import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import vl_convert
from altair import SCHEMA_URL
from latex2mathml.converter import convert as as_mathml
from nbconvert.filters import markdown2html_mistune, strip_ansi
from platformdirs import user_cache_path
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from mirp.core.errors import InputError
from mirp.core.shipped import shipped
from mirp.io.atomic import write_text

STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1d2330; max-width: 940px; margin: 2em auto; padding: 0 1em }
.caption { margin-bottom: 0 } .on-screen { margin: 0; color: #555; font-size: 13px }
h1, h2, h3 { line-height: 1.25 } h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd }
a { color: #1f5fa8 } .anchor-link { display: none }
pre { background: #f6f7f9; padding: .7em 1em; overflow-x: auto; font-size: 13px; line-height: 1.4 }
table { border-collapse: collapse; font-size: 14px; margin: .8em 0 }
th, td { border: 0; border-bottom: 1px solid #e3e3e3; padding: .2em .7em; text-align: left }
math { font-size: 1.1em } math[display=block] { margin: .8em 0; overflow-x: auto; padding: 2px }
/* Without a font for mathematics, a browser leaves subscripts on the line and brackets unstretched. */
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", "DejaVu Math TeX Gyre", math }
.chart { margin: 1.2em 0; max-width: 100%; box-sizing: border-box }
.chart svg.marks { max-width: 100%; height: auto }
@page { size: A4; margin: 15mm }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0; print-color-adjust: exact }
  /* What scrolls on a screen would be cut off on paper. */
  div { max-height: none !important; overflow: visible !important }
  .on-screen { display: none }
  pre { white-space: pre-wrap; overflow-wrap: anywhere; overflow: visible; font-size: 7.5pt }
  table { font-size: 8.5pt } th, td { padding: .15em .45em } math[display=block] { font-size: 1em }
  td, code { overflow-wrap: break-word } td.long { overflow-wrap: anywhere }
  .wide table { font-size: 7pt } .wide td, .wide th { overflow-wrap: anywhere }
  tr, .chart, math { break-inside: avoid } h1, h2, h3, .caption { break-after: avoid }
  .chart.chart { display: block; padding: 0 } .chart details { display: none }
  .chart svg.marks { max-height: 250mm }
}
"""
DRAW = """
for (const source of document.querySelectorAll("script.spec")) {
  const options = {renderer: "svg", actions: {export: true, source: false, compiled: false, editor: false}};
  vegaEmbed(source.previousElementSibling, JSON.parse(source.textContent), options);
}
"""
MATH = re.compile(r"```.*?```|`[^`]*`|\$\$(.+?)\$\$|\$([^$]+?)\$", re.S)
LINK = re.compile(r'(?<=<a href=")[^":#]+(?=["#])')  # to a file, with no scheme


def as_page(notebook: Any, folder: Path) -> str:
    """The page, for a file in `folder`."""
    show_code = not notebook.metadata.get("mirp", {}).get("hide_code")
    body = "\n".join(part for cell in notebook.cells for part in _cell(cell, show_code, folder))
    heading = re.search(r"<h1[^>]*>([^<]*)", body)
    scripts = ""
    if 'class="spec"' in body:
        scripts = f"<script>{vega_bundle()}</script>\n<script>{DRAW}</script>"
    return framed(heading[1] if heading else "mirp", body + scripts)


@cache
def vega_bundle() -> str:
    """It takes seconds to make, so it is kept in the user's cache folder if that can be done."""
    release = vl_convert.__version__  # type: ignore[attr-defined]
    kept = user_cache_path("mirp") / f"vega-{release}.js"
    with suppress(OSError):
        return kept.read_bytes().decode()
    bundle = vl_convert.javascript_bundle().replace("</script", r"<\/script")  # type: ignore[call-arg]
    with suppress(InputError, OSError):
        write_text(kept, bundle, keep=False)
    return bundle


def framed(title: str, body: str) -> str:
    """`title` and `body` are HTML."""
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{title}</title>\n'
        f"<style>{STYLE}{HtmlFormatter().get_style_defs('.highlight')}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n"
    )


def _cell(cell: Any, show_code: bool, folder: Path) -> Iterator[str]:
    if cell.cell_type == "markdown":
        yield LINK.sub(lambda link: _seen_from(folder, link[0]), _markdown(cell.source))
    elif cell.cell_type == "code":
        if show_code:
            yield highlight(cell.source, PythonLexer(), HtmlFormatter())
        yield from map(_output, cell.outputs)


def _seen_from(folder: Path, link: str) -> str:
    """The notebooks link to docs and source from their own folder, and a page may be anywhere."""
    target = (shipped("notebooks") / link).resolve()
    if not target.exists():
        return link
    try:
        return quote(Path(os.path.relpath(target, folder.resolve())).as_posix())
    except ValueError:  # on another drive
        return target.as_uri()


def _markdown(source: str) -> str:
    formulas: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if not (latex := match[1] or match[2]):
            return match[0]
        formulas.append(as_mathml(latex, display="block" if match[1] else "inline"))
        return f"\ue000{len(formulas) - 1}\ue001"

    rendered = markdown2html_mistune(MATH.sub(set_aside, source))
    return re.sub("\ue000(\\d+)\ue001", lambda match: formulas[int(match[1])], rendered)


def _output(output: Any) -> str:
    data = output.get("data", {})
    if spec := next(
        (data[kind] for kind in data if kind.startswith("application/vnd.vegalite")), None
    ):
        spec = spec | {"$schema": SCHEMA_URL}  # the notebook names the older one, for JupyterLab
        inert = json.dumps(spec, separators=(",", ":")).replace("<", r"\u003c")
        return f'<div class="chart"></div><script class="spec" type="application/json">{inert}</script>'
    if "text/html" in data:
        return str(data["text/html"])
    if "image/png" in data:
        return f'<img alt="" src="data:image/png;base64,{data["image/png"]}">'
    text = output.get("text") or data.get("text/plain", "")
    return f"<pre>{html.escape(strip_ansi(text))}</pre>" if text else ""
