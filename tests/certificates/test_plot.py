import re
from xml.etree import ElementTree

import pytest

from certificates import plot

SVG = "{http://www.w3.org/2000/svg}"


def mark(error, expanded=1.0, **more):
    return plot.Mark(
        **{"label": "1", "group": "DC voltage", "unit": "V"} | more, error=error, expanded=expanded
    )


def drawn(*columns, **options):
    return [ElementTree.fromstring(each) for each in plot.draw(columns, **options)]


def texts(svg):
    return [each.text for each in svg.iter(f"{SVG}text")]


def steps(svg, stroke, fill="none"):
    return "".join(
        each.get("d")
        for each in svg.iter(f"{SVG}path")
        if (each.get("stroke"), each.get("fill")) == (stroke, fill)
    )


def numbers(pattern, text):
    return [float(each) for each in re.findall(pattern, text)]


def test_errors_of_any_size_compare_as_shares_of_their_tolerances():
    small = mark(5e-6, 1e-6, tolerance=1e-5, guard_band=1e-6)
    large = mark(-500, 200, tolerance=1000, unit="Ω", group="Resistance")
    strip, key = drawn(plot.Column([small]), plot.Column([large]))
    top, bottom = numbers(r" ([\d.]+)H", steps(strip, plot.FAILED))

    def shares(heights):
        return pytest.approx([(top + bottom - 2 * y) / (bottom - top) for y in heights], abs=0.003)

    assert shares(numbers(r" ([\d.]+)m", steps(strip, plot.INK, plot.INK))) == [0.5, -0.5]
    assert shares(numbers(r" ([\d.]+)h", steps(strip, plot.INK))) == [0.4, 0.6, -0.7, -0.3]
    assert shares(numbers(r" ([\d.]+)h", steps(strip, plot.ACCEPTANCE))) == [0.9, -0.9]
    assert texts(key) == ["error ± U", "tolerance", "acceptance limit"]


def test_without_a_tolerance_one_range_keeps_its_unit_and_several_compare_by_u():
    one = plot.Column([mark(1e-3, 2e-4, range="1 V")])
    strip, _ = drawn(one, words=plot.Words(in_unit="Abweichung in {unit}", decimal_mark=","))
    assert {"Abweichung in mV", "−0,5"} <= set(texts(strip))
    judged, bare, _ = drawn(one, plot.Column([mark(1, range="1 kV")]), plot.Column([mark(1, tolerance=5)]))
    assert "% of the tolerance" in texts(judged)[0]
    assert "multiples of U" in texts(bare)[0]


def test_a_gross_error_does_not_flatten_the_others():
    twins = [mark(1000, tolerance=4, has_failed=True), mark(1, tolerance=4, is_left=True)]
    strip, key = drawn(plot.Column(twins, previous=(0, 1)))
    top, bottom = numbers(r" ([\d.]+)H", steps(strip, plot.FAILED))
    assert bottom - top > 50
    assert {"as found", "as left", "not passed", "previous result", "off the scale"} <= set(texts(key))


def test_many_points_make_several_strips_of_few_elements_with_a_link_for_each():
    marks = [mark(0, tolerance=4, label=str(n), href=f"#point-{n}", title="<script>") for n in range(300)]
    *strips, _ = drawn(*(plot.Column([each]) for each in marks))
    links = [each for strip in strips for each in strip.iter(f"{SVG}a")]
    assert [each.get("href") for each in links] == [each.href for each in marks]
    assert min(float(each.find(f"{SVG}rect").get("width")) for each in links) >= 12
    assert links[0].find(f"{SVG}title").text == "<script>"
    assert max(len(list(strip.iter(f"{SVG}path"))) for strip in strips) < 12


def test_nothing_and_zero():
    assert drawn() == []
    assert len(drawn(plot.Column([mark(0, 0)]))) == 2
