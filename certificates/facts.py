"""What the pages, the DCC, the label and an amendment all read from a snapshot in the same way."""

from typing import Any

from certificates.languages import Language


def days(points: list[dict[str, Any]]) -> tuple[str, str]:
    """The first and the last day of measurement."""
    measured = [day for point in points for day in point["days"]]
    return min(measured), max(measured)


def standards(points: list[dict[str, Any]], data: dict[str, Any]) -> list[dict[str, Any]]:
    """Each calibration that these points rest on, once, and the hygrometer's."""
    used = [standard for point in points for standard in point["standards"]]
    found = {
        (each["source"]["record"], each["source"]["id"]): each
        for standard in [*used, *data["conditions"]["hygrometers"]]
        for each in (standard, *standard.get("through", []))
    }
    return list(found.values())


def ambient(data: dict[str, Any], words: Language) -> dict[str, str]:
    """The spans of temperature and humidity, as printed."""
    return {
        name: words.span(
            *(words.figure(f"{end}\u00a0{unit}".replace("-", "−")) for end in data["conditions"][name])
        )
        for name, unit in (("temperature", "°C"), ("humidity", "%"))
    }
