"""The demo's scope. Its accreditation is as invented as its register."""

from datetime import timedelta

from budgets.scope import services
from budgets.scope.models import FIGURES, Addition, ScopeLine
from core.models import Lab, User
from labsite.demo.catalogue import number

ACCREDITATION = "Invented Accreditation Body, no. DEMO-1"
# Function, what is calibrated, values from and to, frequencies from and to, and the CMC's two parts.
LINES = {
    "DCV meters 1 10 - - 2e-6 3e-6": "It raises U at 10 V.",
    "DCV sources 1 10 - - 9e-6 1e-6": "",
    "ACV meters 1 2 55 20000 50e-6 20e-6": "The register falls short of it, most of all at 20 kHz.",
    "ACV sources 0.6 20 40 20000 60e-6 5e-6": "",
    "DCI sources 0.001 0.1 - - 60e-6 10e-9": "",
    "OHM sources 1e9 1e12 - - 0.02 0": "",
}


def fill(quality: User) -> None:
    shared = {"accreditation": ACCREDITATION, "valid_from": Lab.current().today() - timedelta(400)}
    lines = []
    for text, remark in LINES.items():
        function, devices, *figures = text.split()
        line = ScopeLine(
            function=function,
            devices=devices,
            addition=Addition.QUADRATURE if function == "DCI" else Addition.LINEAR,
            remarks=f"Invented for the demonstration. {remark}".strip(),
            **{name: number(each) for name, each in zip(FIGURES, figures, strict=True) if each != "-"},
            **shared,
        )
        lines.append((line, None))
    services.enter_lines(lines, by=quality)
