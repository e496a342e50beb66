"""Small DCCs as other labs might write them, and steps that the DCC's tests share."""

import io
import os
from functools import cache
from pathlib import Path

from lxml import etree
from pyhanko.pdf_utils import embed, generic
from pyhanko.pdf_utils.writer import PageObject, PdfFileWriter

from certificates.dcc import importing
from certificates.dcc.terms import NAMESPACES
from core.imports.importer import Source

SCHEMAS = os.environ.get("ETALON_DCC_SCHEMAS", "")
NOMINAL, REFERENCE = "basic_nominalValue", "basic_referenceValue"
MEASURED, ERROR = "basic_measuredValue", "basic_measurementError"


@cache
def _schema(version):
    return etree.XMLSchema(etree.parse(Path(SCHEMAS) / "schema" / f"v{version}" / "dcc.xsd"))


def validate(content):
    root = etree.fromstring(content)
    _schema(root.get("schemaVersion")).assertValid(root)


def texts(content, path):
    found = etree.fromstring(content).xpath(path, namespaces=NAMESPACES)
    return [each if isinstance(each, str) else each.text for each in found]


def named(name, tag="name"):
    return f'<dcc:{tag}><dcc:content lang="en">{name}</dcc:content></dcc:{tag}>' if name else ""


def _expanded(expanded, k, suffix, is_old):
    outer, first = ("expandedUnc", "uncertainty") if is_old else ("expandedMU", "valueExpandedMU")
    parts = {first: expanded, "coverageFactor": k, "coverageProbability": "0.95"}
    inner = "".join(f"<si:{tag}{suffix}>{text}</si:{tag}{suffix}>" for tag, text in parts.items())
    inner = f"<si:{outer}{suffix}>{inner}</si:{outer}{suffix}>"
    wrap = f"si:measurementUncertaintyUnivariate{suffix}"
    return inner if is_old else f"<{wrap}>{inner}</{wrap}>"


def real(value, unit=r"\volt", expanded="", k="2", *, is_old=False, more=""):
    """Several values make an XML list."""
    tag, suffix = ("realListXMLList", "XMLList") if " " in value else ("real", "")
    return (
        f"<si:{tag}><si:value{suffix}>{value}</si:value{suffix}><si:unit{suffix}>{unit}</si:unit{suffix}>"
        f"{expanded and _expanded(expanded, k, suffix, is_old)}{more}</si:{tag}>"
    )


def hybrid(*forms):
    return f"<si:hybrid>{''.join(forms)}</si:hybrid>"


def quantity(ref_type, number, name="", attributes=""):
    attributes += f' refType="{ref_type}"' if ref_type else ""
    return f"<dcc:quantity {attributes}>{named(name)}{number}</dcc:quantity>\n"


def table(*parts, name="", attributes=""):
    return f"<dcc:list {attributes}>{named(name)}{''.join(parts)}</dcc:list>\n"


def condition(name, data="", status="", attributes=""):
    status = status and f"<dcc:status>{status}</dcc:status>"
    return (
        f"<dcc:influenceCondition {attributes}>{named(name)}{status}"
        f"<dcc:data>{data or named(name, 'text')}</dcc:data></dcc:influenceCondition>"
    )


def result(*data, name="Voltage", conditions=""):
    conditions = conditions and f"<dcc:influenceConditions>{conditions}</dcc:influenceConditions>"
    return (
        f"<dcc:measurementResult>{named(name)}{conditions}<dcc:results><dcc:result>{named(name)}"
        f"<dcc:data>{''.join(data)}</dcc:data></dcc:result></dcc:results></dcc:measurementResult>\n"
    )


def item(serial="M1", model="3458A", attributes=""):
    return (
        f"<dcc:item {attributes}>{named('Instrument')}"
        f"<dcc:manufacturer>{named('Maker')}</dcc:manufacturer><dcc:model>{model}</dcc:model>"
        "<dcc:identifications><dcc:identification><dcc:issuer>manufacturer</dcc:issuer>"
        f"<dcc:value>{serial}</dcc:value></dcc:identification></dcc:identifications></dcc:item>"
    )


def dcc(*results, version="3.3.0", items=None, days=("2024-03-04", "2024-03-04"), number="K-7", core=""):
    place = "<dcc:eMail>lab@example.org</dcc:eMail><dcc:location><dcc:city>Köln</dcc:city></dcc:location>"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si"
  schemaVersion="{version}">
<dcc:administrativeData>
<dcc:dccSoftware><dcc:software>{named("Editor")}<dcc:release>1</dcc:release></dcc:software></dcc:dccSoftware>
<dcc:coreData>
<dcc:countryCodeISO3166_1>DE</dcc:countryCodeISO3166_1>
<dcc:usedLangCodeISO639_1>en</dcc:usedLangCodeISO639_1>
<dcc:mandatoryLangCodeISO639_1>en</dcc:mandatoryLangCodeISO639_1>
<dcc:uniqueIdentifier>{number}</dcc:uniqueIdentifier>
<dcc:beginPerformanceDate>{days[0]}</dcc:beginPerformanceDate>
<dcc:endPerformanceDate>{days[1]}</dcc:endPerformanceDate>
<dcc:performanceLocation>laboratory</dcc:performanceLocation>{core}
</dcc:coreData>
<dcc:items>{items or item()}</dcc:items>
<dcc:calibrationLaboratory><dcc:contact>{named("Prüflabor")}{place}</dcc:contact></dcc:calibrationLaboratory>
<dcc:respPersons><dcc:respPerson><dcc:person>{named("Head")}</dcc:person></dcc:respPerson></dcc:respPersons>
<dcc:customer>{named("Test Lab")}{place}</dcc:customer>
</dcc:administrativeData>
<dcc:measurementResults>{"".join(results)}</dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
""".encode()


def pdf_with(files):
    writer = PdfFileWriter()
    writer.insert_page(PageObject(writer.add_object(generic.StreamObject(stream_data=b"")), (0, 0, 9, 9)))
    for name, content in files.items():
        data = embed.EmbeddedFileObject.from_file_data(writer, data=content)
        embed.embed_file(writer, embed.FileSpec(file_spec_string=name, embedded_data=data))
    writer.write(output := io.BytesIO())
    return output.getvalue()


def previewed(standard, content, by, **said):
    """Each question is answered by its option, or a quantity's by its name."""
    source, given, said = Source("file", content), {}, {"origin": "laboratory"} | said
    while True:
        preview = importing.preview(standard, source, given, by=by)
        asked = preview.answers.asked.values()
        answers = {each.key: said.get(each.label, said.get(each.option)) for each in asked}
        answers = {key: text for key, text in answers.items() if text}
        if answers.items() <= given.items():
            return preview
        given |= answers


def imported(standard, content, by, **said):
    seen = previewed(standard, content, by, **said)
    done = importing.store(standard, seen.source, seen.answers.given, seen=seen.fingerprint, by=by)
    assert done.is_stored, (done.faults, done.answers.open, done.left_out)
    return type(done.calibration).objects.get(pk=done.calibration.pk)


def whole(value):
    names = ("function", "range", "frequency", "stage", "nominal", "indicated", "reference", "expanded", "k")
    return tuple(getattr(value, name) for name in names)
