"""The passages that a lab may word for itself."""

from certificates.languages import Language
from certificates.models import Wording


def built_in(language: str) -> dict[str, str]:
    say = Language(language).say
    return {
        "introduction": say(
            "This certificate reports the calibration of the item below against standards that are traceable "
            "to the International System of Units (SI)."
        ),
        "reproduction": say(
            "This certificate may be reproduced only in full, unless the laboratory agrees otherwise "
            "in writing."
        ),
        "traceability": say(
            "The results are traceable to the International System of Units (SI) through the calibration of "
            "these standards."
        ),
        "remarks": "",
        "footer": "",
    }


def printed(wording: Wording) -> dict[str, str]:
    own = {name: getattr(wording, name) or ours for name, ours in built_in(wording.language).items()}
    # The foot of a page has room for one line.
    return own | {"footer": " ".join(own["footer"].split())}
