"""What labels are printed on. All lengths are in mm."""

from dataclasses import dataclass

A4 = (210.0, 297.0)


@dataclass(frozen=True)
class Paper:
    """A roll has one label to a page. A sheet's labels stand in the middle of an A4 page."""

    width: float
    height: float
    such_as: str
    columns: int = 1
    rows: int = 1
    gutter: float = 0
    margin: float = 1.5

    def __str__(self) -> str:
        kind = f"A4 with {self.count}" if self.count > 1 else "Roll"
        return f"{kind}, {self.width:g} × {self.height:g} mm ({self.such_as})"

    @property
    def count(self) -> int:
        return self.columns * self.rows

    @property
    def page(self) -> tuple[float, float]:
        return A4 if self.count > 1 else (self.width, self.height)

    def corner(self, position: int) -> tuple[float, float]:
        """Left and top of a label, counted from 0 along the rows."""
        row, column = divmod(position, self.columns)
        pitch, (width, height) = self.width + self.gutter, self.page
        left = (width - self.columns * pitch + self.gutter) / 2
        return left + column * pitch, (height - self.rows * self.height) / 2 + row * self.height


PAPERS = {
    "62x29": Paper(62, 29, "Brother DK-11209", margin=2.5),
    "57x32": Paper(57, 32, "Dymo 11354"),
    "89x36": Paper(89, 36, "Dymo 99012", margin=2.5),
    "51x25": Paper(50.8, 25.4, "2 × 1 inch"),
    "a4-21": Paper(63.5, 38.1, "Avery L7160", columns=3, rows=7, gutter=2.54, margin=2.5),
    "a4-14": Paper(99.1, 38.1, "Avery L7163", columns=2, rows=7, gutter=2.54, margin=2.5),
}
