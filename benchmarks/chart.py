"""A bar chart of rates, as SVG."""

from collections.abc import Mapping

from lxml import etree
from lxml.builder import ElementMaker

_SVG = "http://www.w3.org/2000/svg"
_E = ElementMaker(namespace=_SVG, nsmap={None: _SVG}, typemap={int: lambda _, value: str(value)})
_ROW, _LABELS, _BARS, _MARGIN = 26, 420, 340, 70
_OURS, _OTHERS = "#1f6feb", "#9aa4af"


def chart(groups: Mapping[str, Mapping[str, float]]) -> bytes:
    """Each group has a scale of its own."""
    shapes, y = [], 0
    for heading, rates in groups.items():
        if not rates:
            continue
        y += _ROW + 8
        shapes.append(_E.text(f"{heading}, requests/s", {"font-weight": "bold"}, x=12, y=y))
        for title, rate in rates.items():
            y += _ROW
            width = round(_BARS * rate / max(rates.values()))
            colour = _OURS if title.startswith("wsf") else _OTHERS
            shapes += (
                _E.text(title, {"text-anchor": "end"}, x=_LABELS - 8, y=y),
                _E.rect(x=_LABELS, y=y - 14, width=width, height=18, fill=colour),
                _E.text(f"{rate:,.0f}", x=_LABELS + width + 6, y=y),
            )
    size = {"width": _LABELS + _BARS + _MARGIN, "height": y + _ROW}
    font = {"font-family": "sans-serif", "font-size": "13"}
    drawing = _E.svg(_E.rect(fill="white", **size), *shapes, font, **size)
    return etree.tostring(drawing, pretty_print=True)
