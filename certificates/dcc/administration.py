"""The administrative part of a DCC that is being written: who, what, when, and the statements."""

from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from typing import Any

from certificates import conformity, facts, results
from certificates.dcc import figures, terms
from certificates.dcc.elements import Element, Part, element, optional, proper, worded
from certificates.languages import Language

# The schema needs a country. This is the customary code for an unknown one.
UNKNOWN_COUNTRY = "ZZ"


@cache
def _release() -> str:
    return f"v{version('etalon-lab')}"


def software() -> Element:
    return element("software", proper("name", terms.SOFTWARE), element("release", _release()))


def _identification(issuer: str, value: str, name: Part, ref_type: str) -> Element:
    return element(
        "identification", element("issuer", issuer), element("value", value), name, refType=ref_type
    )


def identifications(instrument: dict[str, Any], words: Language) -> Element:
    name = worded("name", words, words.say("Serial number"))
    return element(
        "identifications",
        _identification("manufacturer", instrument["serial"], name, terms.SERIAL),
        _identification("calibrationLaboratory", instrument["number"], None, "etalon_registerNumber"),
    )


def _amendment(amends: dict[str, Any], words: Language) -> Iterator[Element]:
    # The new certificate is whole, and the old one holds no more.
    yield element(
        "reportAmendedSubstituted",
        element("typeOfChange", "substituted"),
        element("replacedUniqueIdentifier", amends["certificate"]),
    )
    issued = f"{words.say('Date of issue')}: {words.day(amends['issued_on'])}"
    yield element(
        "previousReport",
        worded("referral", words, f"{words.say('Calibration certificate')} {amends['certificate']}"),
        element("referralID", amends["certificate"]),
        element("procedure", "SHA-256"),
        element("value", amends["sha256"]),
        worded("description", words, issued, amends["reason"], *amends["changes"]),
    )


def _core(data: dict[str, Any], words: Language) -> Element:
    first, last = facts.days(data["points"])
    numbers = [
        _identification(
            "calibrationLaboratory", data["job"], worded("name", words, words.say("Job")), "etalon_job"
        )
    ]
    if (order := data.get("order", "")).strip():
        numbers.append(_identification("customer", order, None, "etalon_order"))
    return element(
        "coreData",
        element("countryCodeISO3166_1", data["lab"].get("country") or UNKNOWN_COUNTRY),
        element("usedLangCodeISO639_1", words.code),
        element("mandatoryLangCodeISO639_1", words.code),
        element("uniqueIdentifier", data["certificate"]),
        element("identifications", *numbers),
        element("receiptDate", data["received_on"]),
        element("beginPerformanceDate", first),
        element("endPerformanceDate", last),
        element("performanceLocation", "laboratory"),
        optional("issueDate", data.get("issued_on")),
        *(_amendment(data["amends"], words) if data.get("amends") else ()),
    )


def _item(device: dict[str, Any], words: Language) -> Element:
    labels = {words.say("Condition on receipt"): "condition", words.say("Accessories"): "accessories"}
    return element(
        "item",
        worded("name", words, device["description"] or device["type"]),
        worded(
            "description",
            words,
            *(f"{label}: {device[key]}" for label, key in labels.items() if device.get(key)),
        ),
        element("manufacturer", proper("name", device["maker"])),
        optional("model", device["type"]),
        identifications(device, words),
    )


def _contact(name: str, party: dict[str, str]) -> Element:
    """Etalon keeps an address as lines, and does not guess which is the town."""
    lines = filter(None, [*party["address"].splitlines(), party.get("contact")])
    return element(
        name, proper("name", party["name"]), element("location", proper("further", "\n".join(lines)))
    )


def _people(data: dict[str, Any], words: Language) -> Element:
    def person(name: str, role: str, *more: Part) -> Element:
        return element("respPerson", element("person", proper("name", name)), element("role", role), *more)

    approver = data.get("approved_by")
    return element(
        "respPersons",
        person(approver, words.say("Authorised by"), element("mainSigner", "true")) if approver else None,
        person(data["measured_by"], words.say("Calibrated by")),
    )


def _rule(agreed: dict[str, Any], words: Language) -> str:
    say, rule = words.say, agreed["rule"]
    if rule == "simple":
        return f"{say('Simple acceptance (ILAC G8), with no guard band:')} w = 0."
    if rule == "rss":
        return f"{say('Root-sum-square guard band:')} w = T − √(T² − U²)."
    if rule == "method-6":
        formula = say("w = M × U, with M = 1.04 − exp(0.38 ln(T/U) − 0.54), and no less than 0.")
        return f"{say('Guard band by method 6 of ANSI Z540.3:')} {formula}"
    binary = say("Binary statement with a guard band (ILAC G8):")
    kind = say("Non-binary statement with a guard band (ILAC G8):") if rule == "conditional" else binary
    return f"{kind} w = {words.figure(agreed['factor'])} × U."


def _accreditation(points: list[dict[str, Any]], words: Language) -> list[str]:
    scope = results.scope_of(points)
    if not scope["accreditations"]:
        return (
            [words.say("None of these results is covered by an accreditation.")] if scope["outside"] else []
        )
    outside = [number for number, point in enumerate(points, 1) if figures.mark(point) == terms.OUTSIDE_SCOPE]
    if outside:
        return [
            *scope["accreditations"],
            f"{words.points(outside)}: {words.say('Outside the accredited scope.')}",
        ]
    return [*scope["accreditations"], words.say("All results are within the accredited scope.")]


def _statements(data: dict[str, Any], words: Language) -> Iterator[Element]:
    def statement(ref_type: str, name: str, *lines: str, before: Part = None, day: str = "") -> Element:
        parts = (
            worded("name", words, name),
            before,
            worded("declaration", words, *lines),
            optional("date", day),
        )
        return element("statement", *parts, refType=ref_type)

    say, wording = words.say, data["wording"]
    warnings = {
        "simulated": (
            say("Simulated"),
            say("Readings came from simulated instruments, not from a measurement."),
        ),
        "demonstration": (
            say("Demonstration"),
            say(
                "The laboratory, the customer and the instruments are invented. "
                "This document certifies nothing."
            ),
        ),
        "sample": (
            say("Sample"),
            say("The customer, the item and all figures are invented. This document certifies nothing."),
        ),
    }
    yield from (statement(ref_type, *warnings[key]) for key, ref_type in terms.MARKS.items() if data.get(key))
    only = say("The results relate only to the item named above, at the time of calibration.")
    yield statement(
        "", say("Calibration certificate"), wording["introduction"], only, wording["reproduction"]
    )
    yield statement("etalon_traceability", say("Traceability"), wording["traceability"])
    if lines := _accreditation(data["points"], words):
        yield statement("etalon_accreditation", say("Accreditation"), *lines)
    if agreed := data["conformity"]:
        yield statement(
            terms.CONFORMITY,
            say("Statement of conformity"),
            _rule(agreed, words),
            say("This statement covers the points named here, and no other values or functions of the item."),
            before=optional("reference", agreed["specification"]),
        )
    for each in data["adjustments"]:
        affected = f"{say('Functions affected:')} {'; '.join(each['quantities'])}"
        yield statement(terms.ADJUSTMENT, say("Adjustment"), each["description"], affected, day=each["on"])
    if stale := conformity.not_repeated(data):
        text = f"{words.points(stale)}: {say('not measured again after the adjustment.')}"
        yield statement("etalon_notRepeated", say("Adjustment"), text)
    if due := data["due"]:
        yield statement(
            terms.RECALIBRATION,
            say("Next calibration due"),
            say("as agreed with the customer"),
            day=due["on"],
        )
    if wording["remarks"]:
        yield statement("", say("Remarks"), wording["remarks"])
    if address := data.get("verify_at"):
        yield statement("etalon_verifyAt", "", before=element("link", address))


def of(data: dict[str, Any], words: Language) -> Element:
    return element(
        "administrativeData",
        element("dccSoftware", software()),
        _core(data, words),
        element("items", _item(data["device"], words)),
        element("calibrationLaboratory", _contact("contact", data["lab"])),
        _people(data, words),
        _contact("customer", data["customer"] or data["lab"]),
        element("statements", *_statements(data, words)),
    )
