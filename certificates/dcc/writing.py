"""A certificate as a DCC, made from its results.json and from nothing else."""

from itertools import groupby
from typing import Any

from lxml import etree

from certificates import conformity, facts, printed
from certificates.conformity import Numbered
from certificates.dcc import administration, figures, terms
from certificates.dcc.elements import Element, element, number, optional, proper, real, worded
from certificates.dcc.figures import Point
from certificates.languages import Language


def _headings(point: Point, data: dict[str, Any], words: Language) -> dict[str, str]:
    say = words.say
    is_read, is_fixed = printed.is_read(point), data["device"]["kind"] == "fixed"
    setting = say("Nominal") if is_fixed else say("Setting")
    return {
        terms.RANGE: say("Range"),
        terms.NOMINAL: say("Nominal") if is_read else setting,
        terms.FREQUENCY: say("Frequency"),
        terms.REFERENCE: say("Applied") if is_read else say("Measured"),
        terms.MEASURED: say("Indication"),
        terms.SET: say("Shown") if point["printed"]["indication"] else setting,
    }


def _verdict(point: Point, words: Language) -> Element | None:
    if not (verdict := figures.verdict(point)):
        return None
    limits = [
        element(
            "quantity",
            worded(
                "name",
                words,
                words.say("Tolerance") if key in terms.TOLERANCE else words.say("Acceptance limit"),
            ),
            real(limit, point["unit"]),
            refType=key,
        )
        for key, limit in figures.limits(point).items()
    ]
    is_hopeless = point["printed"]["acceptance"] == printed.NO_LIMIT
    why = words.say("U is so large against the tolerance that no result can pass.") if is_hopeless else ""
    return element(
        "metaData",
        worded("declaration", words, point["printed"]["verdict"], why),
        element("conformity", verdict),
        element("data", *limits),
        refType=terms.CONFORMITY,
    )


def _mark(point: Point, words: Language) -> Element | None:
    if not (mark := figures.mark(point)):
        return None
    texts = {
        terms.OUTSIDE_SCOPE: words.say("Outside the accredited scope."),
        terms.AT_CMC: words.say("U is the accredited CMC."),
    }
    return element("metaData", worded("declaration", words, texts[mark]), refType=mark)


def _error(point: Point, data: dict[str, Any], words: Language) -> Element:
    uncertainty = element(
        "si:expandedMU",
        number("si:valueExpandedMU", figures.expanded(point)),
        number("si:coverageFactor", figures.coverage_factor(point)),
        number("si:coverageProbability", printed.exactly(data["procedure"]["coverage_probability"])),
    )
    error, relative = figures.values(point)[terms.ERROR], figures.relative(point)
    notes = [each for each in (_verdict(point, words), _mark(point, words)) if each is not None]
    return element(
        "quantity",
        worded("name", words, words.say("Error")),
        real(error, point["unit"], element("si:measurementUncertaintyUnivariate", uncertainty)),
        element("relativeUncertainty", real(relative, "", name="relativeUncertaintySingle"))
        if relative
        else None,
        element("measurementMetaData", *notes) if notes else None,
        refType=f"{terms.ERROR} {terms.SIGN}",
    )


def _point(index: int, point: Point, data: dict[str, Any], words: Language) -> Element:
    headings = _headings(point, data, words)
    values = [
        element(
            "quantity",
            worded("name", words, headings[key]),
            real(value, figures.unit_of(key, point)),
            refType=f"{key} {terms.INDICATION}" if key == terms.MEASURED else key,
        )
        for key, value in figures.values(point).items()
        if key != terms.ERROR
    ]
    return element(
        "list",
        worded("name", words, words.points([index])),
        worded("description", words, *point["stated"], *point["settings"]),
        *values,
        _error(point, data, words),
        refType="" if point["has_range"] else terms.NO_RANGE,
    )


def _methods(data: dict[str, Any], words: Language) -> Element:
    procedure, say = data["procedure"], words.say
    deviations = data.get("deviations") or []
    heading = say("Deviations from the method:") if deviations else say("Deviations from the method: none.")
    method = element(
        "usedMethod",
        worded("name", words, procedure["title"]),
        worded("description", words, procedure.get("summary"), heading, *deviations),
        element(
            "reference",
            say("procedure $name, version $version", name=procedure["method"], version=procedure["version"]),
        ),
        refType="basic_calibrationMethod",
    )
    by_monte_carlo = procedure.get("coverage_from_monte_carlo")
    uncertainty = element(
        "usedMethod",
        worded("name", words, say("Uncertainty")),
        worded(
            "description",
            words,
            say(
                "The expanded uncertainty U is the combined standard uncertainty, evaluated according to the "
                "GUM (JCGM\u00a0100), multiplied by the coverage factor k."
            ),
            say("U includes the item's resolution and repeatability, but not its long-term stability.")
            if printed.is_read(data["points"][0])
            else say("U includes the item's repeatability, but not its long-term stability."),
        ),
        element("norm", "JCGM 100"),
        element("norm", "JCGM 101") if by_monte_carlo else None,
        refType="basic_uncertainty",
    )
    return element("usedMethods", method, uncertainty)


def _standard(standard: dict[str, Any], words: Language) -> Element:
    # "analogue" is PTB's word for a certificate that is named without a hash.
    certificate = element(
        "certificate",
        proper("referral", standard["issuer"]),
        element("referralID", standard["certificate"]),
        element("procedure", "analogue"),
        element("value", "analogue"),
        worded("description", words, f"{words.say('Calibrated')}: {words.day(standard['calibrated_on'])}"),
    )
    return element(
        "measuringEquipment",
        worded("name", words, words.word(standard["description"]) or standard["model"]),
        certificate,
        optional("model", standard["model"]),
        administration.identifications(standard, words),
        refType="basic_normalUsed",
    )


def _standards(points: list[Point], data: dict[str, Any], words: Language) -> Element | None:
    listed = [_standard(each, words) for each in facts.standards(points, data)]
    return element("measuringEquipments", *listed) if listed else None


def _conditions(status: str, stage: str, data: dict[str, Any], words: Language) -> Element:
    def condition(name: str, *content: Element | None, ref_type: str, status: str = "") -> Element:
        parts = worded("name", words, name), optional("status", status), element("data", *content)
        return element("influenceCondition", *parts, refType=ref_type)

    ambient, say = figures.ambient(data), words.say
    found = [
        condition(
            name,
            *(
                element("quantity", real(*ambient[key]), refType=key)
                for key in ambient
                if key.startswith(kind)
            ),
            ref_type=kind,
        )
        for kind, name in (
            (terms.TEMPERATURE, say("Temperature")),
            (terms.HUMIDITY, say("Relative humidity")),
        )
    ]
    if setup := data["conditions"]["setup"]:
        found.append(condition(say("Connection"), worded("text", words, setup), ref_type="etalon_connection"))
    if status:
        text = worded("text", words, stage)
        found.append(condition(say("Adjustment"), text, ref_type=terms.ADJUSTMENT, status=status))
    return element("influenceConditions", *found)


def _definition(point: Point, data: dict[str, Any], words: Language) -> str:
    if printed.is_read(point):
        return words.say("The indication is the mean of the readings. Error = indication − applied value.")
    if data["device"]["kind"] == "fixed":
        return words.say("Error = nominal value − measured value.")
    shown = words.say("Where the item shows a value, that takes the place of its setting in the error.")
    is_shown = any(each["printed"]["indication"] for each in data["points"])
    return f"{words.say('Error = setting − measured value.')} {shown if is_shown else ''}"


def _table(rows: Numbered, data: dict[str, Any], words: Language) -> Element:
    """One of the printed tables: a function, as found or as left."""
    points = [point for _, point in rows]
    first, status = points[0], figures.status(points[0], data)
    stage = words.say("as left") if first["stage"] == "left" else words.say("as found")
    if not status:
        stage = words.say("not adjusted") if conformity.adjusted_functions(data) else ""
    result = element(
        "result",
        worded("name", words, words.say("Results")),
        worded("description", words, _definition(first, data, words)),
        element("data", *(_point(*row, data, words) for row in rows)),
    )
    return element(
        "measurementResult",
        worded("name", words, f"{first['quantity']}, {stage}" if stage else first["quantity"]),
        _methods(data, words),
        element("usedSoftware", administration.software()),
        _standards(points, data, words),
        _conditions(status, stage, data, words),
        element("results", result),
        refType=f"{terms.FUNCTION}{first['function']} {'' if status else terms.NOT_ADJUSTED}".strip(),
    )


def write(data: dict[str, Any]) -> bytes:
    words = Language(data["language"])
    groups = groupby(enumerate(data["points"], 1), lambda row: (row[1]["stage"], row[1]["function"]))
    root = element(
        "digitalCalibrationCertificate",
        administration.of(data, words),
        element("measurementResults", *(_table(list(rows), data, words) for _, rows in groups)),
        schemaVersion=terms.VERSION,
    )
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
