"""What an amendment changes, as it prints it (ISO/IEC 17025, 7.8.8.1)."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from certificates import facts, printed, results, snapshot
from certificates.languages import Language
from jobs.models import Budget, Job

Stored = dict[str, Any]
NONE = "—"
FIGURES = ("corrected", "indication", "error", "U", "relative_U", "k", "tolerance", "acceptance", "verdict")


def _line(text: str) -> str:
    return ", ".join(filter(None, map(str.strip, text.splitlines())))


def _party(party: Stored | None) -> str:
    return _line("\n".join(party[key] for key in ("name", "address", "contact"))) if party else ""


def _rule(stated: Stored | None, words: Language) -> str:
    if not stated:
        return ""
    factor = words.figure(stated["factor"])
    return {
        "simple": "w = 0",
        "guard-band": f"w = {factor} · U",
        "conditional": words.say("w = $factor · U, with conditional verdicts", factor=factor),
        "rss": "w = T − √(T² − U²)",
        "method-6": words.say("w by method 6 of ANSI Z540.3"),
    }[stated["rule"]]


def _facts(data: Stored, words: Language) -> dict[str, str]:
    device, conditions, say = data["device"], data["conditions"], words.say
    ambient = facts.ambient(data, words)
    return {
        say("Laboratory"): _party(data["lab"]),
        say("Item"): device["description"],
        say("Maker and type"): f"{device['maker']} {device['type']}",
        say("Serial number"): f"{device['serial']} ({device['number']})",
        say("Condition on receipt"): device["condition"],
        say("Accessories"): device["accessories"],
        say("Customer"): _party(data["customer"]),
        say("Customer's order"): data["order"],
        say("Date of receipt"): words.day(data["received_on"]),
        say("Next calibration due"): words.day(data["due"]["on"]) if data["due"] else "",
        say("Calibrated by"): data["measured_by"],
        say("Deviations"): " ".join(data["deviations"]),
        say("Temperature"): ambient["temperature"],
        say("Relative humidity"): ambient["humidity"],
        say("Connection"): _line(conditions["setup"]),
        say("Specification"): data["conformity"]["specification"] if data["conformity"] else "",
        say("Decision rule"): _rule(data["conformity"], words),
    }


def _standards(data: Stored, words: Language) -> set[str]:
    used = [each for point in data["points"] for each in point["standards"]]
    return {
        f"{each['model']} ({each['number']}), {each['serial']}, {each['certificate']}, {each['issuer']}, "
        + words.day(each["calibrated_on"])
        for standard in (*used, *data["conditions"]["hygrometers"])
        for each in (standard, *standard.get("through", []))
    }


def _from_to(what: str, old: str, new: str) -> str:
    return f"{what}: {old or NONE} → {new or NONE}"


def _of_a_point(old: Stored, new: Stored, words: Language, has_annex: bool) -> Iterator[str]:
    before, after, say = printed.figures(old, words), printed.figures(new, words), words.say
    columns = results.headings([{**new, "printed": after}], "", words) | {"verdict": say("Verdict")}
    for figures in (before, after):
        figures["corrected"] = figures["corrected"] or figures["applied"]
        figures["U"] += figures["mark"]
    if changed := [name for name in FIGURES if before[name] != after[name]]:
        yield from (f"{columns[name]} {before[name] or NONE} → {after[name] or NONE}" for name in changed)
    elif old["request"]["inputs"] != new["request"]["inputs"]:
        yield say("its budget") if has_annex else say("its budget, with no effect on the printed figures")
    elif any(old[key] != new[key] for key in ("stated", "settings", "days")):
        yield say("the remarks on it")


def _named(point: Stored, words: Language) -> str:
    figures = printed.figures(point, words)
    return " ".join(filter(None, (words.word(point["quantity"]), figures["applied"], figures["frequency"])))


def _of_the_points(old: Stored, new: Stored, words: Language) -> Iterator[str]:
    ids = [point["budget"] for data in (old, new) for point in data["points"]]
    point_of = dict(Budget.objects.filter(pk__in=ids).values_list("pk", "point"))
    now = {point_of[each["budget"]]: (number, each) for number, each in enumerate(new["points"], 1)}
    has_moved = False
    for was, point in enumerate(old["points"], 1):
        if not (found := now.get(point_of[point["budget"]])):
            yield words.say(
                "Point $number of the original ($what) is struck out.", number=was, what=_named(point, words)
            )
            continue
        has_moved |= found[0] != was
        if point != found[1] and (parts := list(_of_a_point(point, found[1], words, new["annex"]))):
            yield f"{words.points([found[0]])} ({_named(point, words)}): {'; '.join(parts)}"
    if has_moved:
        yield words.say("The points are numbered anew.")


def between(old: Stored, new: Stored, job: Job) -> list[str]:
    """In the new certificate's language."""
    words, changes = Language(new["language"]), []
    if old["language"] != new["language"]:
        changes.append(words.say("The original is in another language."))
        # Else every translated word would count as a change.
        in_the_old_language = copy(job)
        in_the_old_language.language = old["language"]
        new = snapshot.take(in_the_old_language)
    before, after = _facts(old, words), _facts(new, words)
    changes += [_from_to(name, before[name], after[name]) for name in before if before[name] != after[name]]
    gone, come = _standards(old, words), _standards(new, words)
    if gone != come:
        texts = ("; ".join(sorted(each)) for each in (gone - come, come - gone))
        changes.append(_from_to(words.say("Traceability"), *texts))
    if old["annex"] != new["annex"]:
        changes.append(
            words.say("The annex is added.") if new["annex"] else words.say("The annex is left out.")
        )
    if old["wording"] != new["wording"] or old["lab"]["logo"] != new["lab"]["logo"]:
        changes.append(words.say("The laboratory's logo or standard wording is new."))
    return [*changes, *_of_the_points(old, new, words)]
