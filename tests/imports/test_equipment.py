from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from core import spreadsheets
from instruments.models import Contact, Customer, Instrument, InstrumentModel

LIST = "Inventarnummer;Hersteller;Typ;Seriennummer;Kunde;Intervall (Monate);Nennstrom\n"
AWKWARD = [
    "=1+1",
    "+49 30 1234",
    "-5",
    "@home",
    "'=kept",
    "#Hash Ltd",
    "// x",
    "Total",
    "007",
    "1,500",
    "1.500",
]
AWKWARD += ["03/04/2026", 'Say "a"; b|c', "Name", "---", '="x"', "1E5", "12 V", "TRUE", "~~~"]


def test_an_address_is_put_together_from_its_columns(imports):
    table = (
        "Kundenliste\n\nFirma;Straße;PLZ;Ort;Telefon;E-Mail\nBeispiel GmbH;Weg 1;01067;Dresden;0351 "
        "1;a@example.org"
    )
    assert imports.store("customers", table) == (1, 0, 0)
    customer = Customer.objects.get(name="Beispiel GmbH")
    assert customer.address == "Weg 1\n01067 Dresden"
    assert [(each.email, each.telephone) for each in customer.contacts.all()] == [("a@example.org", "0351 1")]
    assert imports.store("customers", table.replace("Beispiel GmbH", "BEISPIEL  GMBH")) == (0, 1, 0)


def test_a_line_for_each_contact(imports, lab):
    table = "Name;Address;Contact;E-mail\nNew Ltd;1 Road;Stores;\n"
    table += "NEW LTD;;Buying;b@example.org\nTest Customer;;Desk;"
    assert imports.store("customers", table) == (3, 0, 0)
    assert sorted(Contact.objects.values_list("customer__name", "name")) == [
        ("New Ltd", "Buying"), ("New Ltd", "Stores"), ("Test Customer", "Desk"),
    ]  # fmt: skip
    assert imports.store("customers", table) == (0, 3, 0)
    assert "on record, “c@example.org” here" in imports.refusal("customers", table.replace("b@", "c@"))
    assert "valid email" in imports.refusal("customers", table.replace("b@", "b "))


def test_a_customer_changes_only_when_that_is_asked_for(imports, lab):
    table = "Назив\tАдреса\nTest Customer\t3 New Road"
    assert "“2 Test Road” on record, “3 New Road” here" in imports.refusal("customers", table)
    imports.store("customers", table, conflicts="correct", reason="Moved")
    assert Customer.objects.get().address == "3 New Road"


def test_awkward_text_comes_back_as_it_was(imports, lab, extension):
    for text in AWKWARD:
        Customer.objects.create(name=text, address=text).contacts.create(name=text, telephone=text)
    Customer.objects.create(name="Long", address="1 Main Street, Suite 4, Floor 2\n10115")
    kept = ("name", "address", "contacts__name", "contacts__telephone")
    before = list(Customer.objects.values_list(*kept))
    exported = imports.export("customers", extension)
    Contact.objects.all().delete()
    Customer.objects.exclude(pk=lab.customer.pk).delete()
    assert imports.store("customers", exported) == (len(AWKWARD) + 1, 1, 0)
    assert list(Customer.objects.values_list(*kept)) == before


_text = (
    st.text("ab1.,;|\"'=+-@#/ V", min_size=1, max_size=8)
    .map(lambda text: " ".join(text.split()))
    .filter(bool)
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    st.lists(st.tuples(_text, _text, _text), min_size=1, max_size=4, unique_by=lambda row: row[0].casefold())
)
def test_any_text_comes_back_as_it_was(imports, extension, rows):
    table = [("Name", "Address", "Contact"), *rows]
    content = spreadsheets.to_csv(table) if extension == "csv" else spreadsheets.to_xlsx(table, "Customers")
    records = [entry.record for entry in imports.preview("customers", content).entries]
    assert [(each.name, each.address, each.contact) for each in records] == rows


def test_a_new_model_is_asked_about_and_added_once(imports, lab):
    table = LIST + "R-1;Fluke;742A;00123;test customer;24;100 mA\nR-2;Fluke;742A;1,500;;;\nM-2;hp;3458a;M2;;;"
    assert "--kind 'Fluke 742A=fixed'" in imports.refusal("instruments", table)
    about = {"kind=Fluke 742A": "fixed", "description=Fluke 742A": "Standard resistor"}
    assert imports.store("instruments", table, None, about) == (3, 0, 0)
    first, second = InstrumentModel.objects.get(name="742A", kind="fixed").instruments.all()
    assert (first.serial, first.owner, first.interval, first.rated_current) == (
        "00123",
        lab.customer,
        "24 months",
        D("0.1"),
    )
    assert (second.serial, second.owner, Instrument.objects.get(number="M-2").model) == (
        "1,500",
        None,
        lab.meter,
    )
    assert imports.store("instruments", table) == (0, 3, 0)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("M-3;HP;3458A;M3;Nobody;;", "Line 3, column 5 (“Kunde”): “Nobody” is not among the customers"),
        ("M-3;HP;3458A;M1;;;", "Line 3: The HP 3458A no. M1 has the register number M-1"),
        ("m-1;Fluke;5730A;M1;;;", "Line 3, column 3 (“Typ”): M-1 is a HP 3458A"),
        (
            "M-3;HP;3458A;2,82301E+11;;;",
            "Line 3, column 4 (“Seriennummer”): “2,82301E+11” is what a spreadsheet",
        ),
        ("M-3;HP;3458A;;;;", "Line 3, column 4 (“Seriennummer”): This field cannot be blank"),
        ("M-2;HP;3458A;M9;;;", "Line 3: Line 2 says something else"),
    ],
)
def test_one_bad_line_keeps_all_out(imports, line, said):
    assert said in imports.refusal("instruments", f"{LIST}M-2;HP;3458A;M2;;;\n{line}")
    assert Instrument.objects.count() == 2


def test_what_a_service_refuses_undoes_the_lines_before_it(imports, lab):
    table = LIST + "M-2;HP;3458A;M2;;;\nSTD-1;Fluke;5730A;S1;;24;"
    answers = {"conflicts": "correct", "reason": "Stable"}
    assert "Line 3: Only a quality manager" in imports.refusal("instruments", table, **answers)
    assert Instrument.objects.count() == 2
    assert imports.store("instruments", table, by=lab.quality, **answers) == (1, 0, 1)
    with pytest.raises(PermissionDenied):
        imports.preview("instruments", table, by=lab.admin)


def test_an_export_brings_back_instruments_and_their_models(imports, lab, extension):
    model = InstrumentModel.objects.create(maker="=A", name="=A 007", description="Shunt, 10 A", kind="fixed")
    details = {"firmware": "1.2", "location": "12", "rated_current": D("10.00"), "reminder_days": 0}
    Instrument.objects.create(
        number="#N1", model=model, serial="1,500", is_standard=True, interval="90 days", **details
    )
    exported, before = imports.export("instruments", extension), imports.export("instruments", "csv")
    model.instruments.all().delete()
    model.delete()
    assert imports.store("instruments", exported) == (1, 2, 0)
    assert imports.export("instruments", "csv") == before
    assert Instrument.objects.get(number="#N1").model.name == "=A 007"
