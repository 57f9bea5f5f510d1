"""A board on a page at true size, with its spec and a ruler, as SVG or PDF."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array
from handeye_ros.vision.boards import Board
from handeye_ros.vision.pattern import Pattern

PAPERS_MM = {"A4": (210, 297), "A3": (297, 420), "A2": (420, 594), "A1": (594, 841), "A0": (841, 1189)}
MAX_PAGE_MM = 5000  # PDF readers stop at 200 inches
EDGE_MM = 6.0  # of the page, which office printers cannot reach
CLEAR_MM = 5.0  # of white, which detectors need around the pattern
MARKER_BIT = 1 / 6  # of its side, at most: the white that a single marker needs
FOOTER_MM, FOOTER_WIDTH_MM = 7.5, 150.0  # hold the ruler and the spec
RULER_MM, TICK_MM = 100, 0.2  # a printer's usual error, a few percent, then shows as whole millimetres
TEXT_MM = 3.0  # about nine points
_POINTS_PER_MM = 72 / 25.4
_ARC = 0.55228  # of the radius: where the handles of a Bezier curve lie for a quarter circle


@dataclass(frozen=True, eq=False)
class Sheet:
    """Black shapes as in `Pattern`, and lines of text, in millimetres from the page's top left."""

    board: Board
    paper: str
    size: Array
    rectangles: Array
    discs: Array
    lines: tuple[tuple[float, float, str], ...]

    @classmethod
    def of(cls, board: Board) -> Sheet:
        """Centre the board on the smallest paper that holds it."""
        pattern = Pattern.of(board)
        low, high = (1000 * corner for corner in pattern.bounds)
        clear = max(CLEAR_MM, 1000 * board.size * MARKER_BIT * (board.kind == "marker"))
        margin = clear + EDGE_MM
        paper, size = _paper(high - low + [2 * margin, 2 * margin + FOOTER_MM])
        shift = (size - [0, FOOTER_MM] - high - low) / 2
        left, top = (size[0] - FOOTER_WIDTH_MM) / 2, shift[1] + high[1] + clear
        ticks = [
            (left + mm - TICK_MM / 2, top, TICK_MM, TEXT_MM / 2 if mm % 10 else TEXT_MM)
            for mm in range(RULER_MM + 1)
        ]
        lines = (
            (left + RULER_MM + TEXT_MM, top + TEXT_MM, f"{RULER_MM} mm when printed at 100%"),
            (left, top + FOOTER_MM, f"--board {pattern.board}"),
        )
        rectangles = np.vstack([1000 * pattern.rectangles + [*shift, 0, 0], ticks])
        return cls(pattern.board, paper, size, rectangles, 1000 * pattern.discs + [*shift, 0], lines)

    def as_svg(self) -> bytes:
        """One path holds all rectangles, so that no seam shows between those that touch."""
        width, height = self.size
        outline = "".join(f"M{x:.4f} {y:.4f}h{w:.4f}v{h:.4f}h{-w:.4f}z" for x, y, w, h in self.rectangles)
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}mm" height="{height:g}mm" '
            f'viewBox="0 0 {width:g} {height:g}" font-family="sans-serif" font-size="{TEXT_MM}">',
            f'<rect width="100%" height="100%" fill="white"/><path d="{outline}"/>',
            *(f'<circle cx="{x:.4f}" cy="{y:.4f}" r="{r:.4f}"/>' for x, y, r in self.discs),
            *(f'<text x="{x:.2f}" y="{y:.2f}">{text}</text>' for x, y, text in self.lines),
            "</svg>\n",
        ]
        return "\n".join(parts).encode()

    def as_pdf(self) -> bytes:
        width, height = self.size * _POINTS_PER_MM
        drawing = [
            f"{_POINTS_PER_MM:.7f} 0 0 {-_POINTS_PER_MM:.7f} 0 {height:.4f} cm",
            *(f"{x:.4f} {y:.4f} {w:.4f} {h:.4f} re" for x, y, w, h in self.rectangles),
            *(_pdf_circle(complex(x, y), r) for x, y, r in self.discs),
            "f",
            *(f"BT /F {TEXT_MM} Tf 1 0 0 -1 {x:.2f} {y:.2f} Tm ({text}) Tj ET" for x, y, text in self.lines),
        ]
        stream = "\n".join(drawing)
        objects = [
            "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
            "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {width:.4f} {height:.4f}] /Contents 4 0 R "
            "/Resources << /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >> >>",
            f"<< /Length {len(stream)} >>\nstream\n{stream}\nendstream",
        ]
        body, table = "%PDF-1.6\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
        for number, content in enumerate(objects, 1):
            table += f"{len(body):010} 00000 n \n"
            body += f"{number} 0 obj\n{content}\nendobj\n"
        trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\n"
        return (body + table + trailer).encode("ascii")


def _paper(needed: Array) -> tuple[str, Array]:
    for name, sides in PAPERS_MM.items():
        for size in (np.array(sides), np.array(sides[::-1])):
            if (needed <= size).all():
                return name, size.astype(float)
    size = np.ceil(np.maximum(needed, PAPERS_MM["A4"][0]))
    if size.max() > MAX_PAGE_MM:
        raise InputError(f"The page would be {size.max():.0f} mm long; the limit is {MAX_PAGE_MM} mm.")
    return "{:g} x {:g} mm".format(*size), size


def _pdf_circle(centre: complex, radius: float) -> str:
    def place(offset: complex) -> str:
        return f"{(centre + radius * offset).real:.4f} {(centre + radius * offset).imag:.4f}"

    quarter = (1 + _ARC * 1j, _ARC + 1j, 1j)
    arcs = (" ".join(place(1j**turns * handle) for handle in quarter) + " c" for turns in range(4))
    return f"{place(1)} m {' '.join(arcs)}"
