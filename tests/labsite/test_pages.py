"""Every page, reached by its links."""

import csv
import html
import io
import re

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver
from openpyxl import load_workbook

from instruments.models import Customer, Instrument, InstrumentModel
from jobs import benches, runs
from jobs.models import Bench, Job
from tests.support import words

HOSTILE = "<script>alert(1)</script>"


def crawl(client):
    """Each kind of page once."""
    waiting, kinds = ["/"], {"/"}
    while waiting:
        url = waiting.pop()
        response = client.get(url, follow=True)
        yield url, response
        if response["Content-Type"].startswith("text/html"):
            for link in map(html.unescape, re.findall(r'<a [^>]*href="([/?][^"#]*)', response.text)):
                link = url.split("?")[0] + link if link.startswith("?") else link
                is_second_step = "?" in url and "?" in link
                if (kind := re.sub(r"\d+", "N", link)) not in kinds and not is_second_step:
                    kinds.add(kind)
                    waiting.append(link)


@pytest.mark.parametrize("role", ["technician", "quality", "admin"])
@pytest.mark.parametrize("stage", ["measured", "submitted", "issued"])
def test_each_link_on_offer_opens_and_users_text_stays_text(request, lab, job, point, as_, role, stage):
    bench = Bench(name=HOSTILE)
    benches.add_bench(bench, by=lab.admin)
    runs.abort(runs.start(job.pk, bench, [point.pk], by=lab.technician), by=lab.technician)
    Customer.objects.update(name=HOSTILE, address=HOSTILE)
    InstrumentModel.objects.update(maker=HOSTILE)
    Job.objects.update(order=HOSTILE, setup=HOSTILE)
    request.getfixturevalue(stage)
    pages = dict(crawl(as_(role)))
    assert len(pages) > 40
    for url, response in pages.items():
        assert response.status_code == 200, url
        if response["Content-Type"].startswith("text/html"):
            assert HOSTILE not in response.text, url
            assert not re.search(r"\bNone\b(?![.]| yet| is )", words(response)), url


def routes(patterns, prefix="/"):
    for pattern in patterns:
        route = prefix + re.sub(r"\(\?P<[^)]+\)|<[^>]+>", "1", str(pattern.pattern)).strip("^$")
        yield from routes(pattern.url_patterns, route) if isinstance(pattern, URLResolver) else [route]


def test_a_stranger_reaches_only_log_in_health_api_description_and_calendar(lab):
    open_to_all = set()
    for route in routes(get_resolver().url_patterns):
        for response in (Client().get(route), Client().post(route)):
            if response.status_code not in (401, 403, 405) and "/accounts/login/" not in response.get(
                "Location", ""
            ):
                open_to_all.add(route)
    assert open_to_all == {"/accounts/login/", "/healthz", "/api/v1/schema/", "/due/1.ics"}


def test_a_refused_role_is_told_which_it_needs(as_):
    response = as_("technician").get("/people/")
    assert (response.status_code, "needs the role of administrator" in words(response)) == (403, True)


def test_lists_search_filter_and_export_text_as_text(lab, as_):
    client = as_("quality")
    Instrument.objects.filter(number="M-1").update(serial="=1+1")
    assert "STD-1" not in words(client.get("/instruments/?q=3458a+customer"))
    assert "M-1" not in words(client.get("/instruments/?is_standard=True"))
    rows = list(csv.reader(io.StringIO(client.get("/instruments/?export=csv").content.decode("utf-8-sig"))))
    assert rows[1][:3] == ["M-1", "HP 3458A", "'=1+1"]
    cell = load_workbook(io.BytesIO(client.get("/instruments/?export=xlsx").content)).active["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    "query", ["page=x", "page=99", "sort=nothing", "per_page=0", "per_page=-1", "q=%00", "record_id=1e99"]
)
def test_a_mangled_list_address_still_opens(as_, query):
    assert as_("quality").get(f"/audit/?{query}").status_code == 200


def test_the_api_describes_itself(db, client):
    assert "/api/v1/bench/runs/{id}/records/" in client.get("/api/v1/schema/?format=json").json()["paths"]
