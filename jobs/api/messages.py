"""The bodies of the bench protocol, as docs/bench-protocol.md states them."""

from datetime import datetime
from typing import Any

from rest_framework import serializers

from core.api import DecimalText
from core.quantities import plain

MAX_BATCH = 1000
MAX_STEP = 1_000_000


class Moment(serializers.DateTimeField):
    def enforce_timezone(self, value: datetime) -> datetime:
        if value.utcoffset() is None:
            raise serializers.ValidationError("Give the time with its offset from UTC.")
        return super().enforce_timezone(value)


def _step() -> serializers.IntegerField:
    return serializers.IntegerField(min_value=0, max_value=MAX_STEP)


class Hello(serializers.Serializer):
    name = serializers.CharField()
    protocol = serializers.IntegerField()


class BenchInstrument(serializers.Serializer):
    register = serializers.CharField(max_length=100)
    driver = serializers.CharField(max_length=100, default="")
    resource = serializers.CharField(max_length=200, default="")
    identity = serializers.CharField(max_length=200, allow_blank=True, default="")
    problem = serializers.CharField(max_length=1000, allow_blank=True, default="")
    standby = serializers.BooleanField(allow_null=True, default=None)


class Limits(serializers.Serializer):
    voltage = DecimalText(max_length=60)
    current = DecimalText(max_length=60)

    def validate(self, attrs: dict[str, Any]) -> dict[str, str]:
        return {name: plain(limit) for name, limit in attrs.items()}


class Claim(serializers.Serializer):
    lease = serializers.UUIDField()
    simulated = serializers.BooleanField()
    instruments = serializers.ListField(child=BenchInstrument(), max_length=200)
    limits = Limits(default=dict)


class ClaimedRun(serializers.Serializer):
    id = serializers.IntegerField()
    job = serializers.CharField()
    lease_seconds = serializers.IntegerField()
    roles = serializers.DictField(child=serializers.DictField())
    steps = serializers.ListField(child=serializers.DictField())


class Prompt(serializers.Serializer):
    id = serializers.UUIDField()
    step = _step()
    kind = serializers.ChoiceField(["confirm", "hazard", "accept", "readings"], default="confirm")
    text = serializers.CharField(max_length=1000)
    count = serializers.IntegerField(min_value=0, max_value=MAX_STEP, default=0)


class Heartbeat(serializers.Serializer):
    lease = serializers.UUIDField()
    step = _step()
    prepared = serializers.BooleanField(default=False)
    prompt = Prompt(allow_null=True, default=None)


class Typed(serializers.Serializer):
    id = serializers.UUIDField(source="uid")
    value = DecimalText(allow_null=True)
    raw = serializers.CharField()
    at = Moment()


class HeartbeatReply(serializers.Serializer):
    abort = serializers.BooleanField()
    pause = serializers.BooleanField()
    confirmed_prompt = serializers.UUIDField(allow_null=True)
    typed = Typed(many=True)


class PostedReading(serializers.Serializer):
    id = serializers.UUIDField()
    step = _step()
    value = DecimalText(allow_null=True, max_length=60)
    overload = serializers.BooleanField()
    raw = serializers.CharField(max_length=200, trim_whitespace=False, allow_blank=True)
    taken_at = Moment()
    simulated = serializers.BooleanField()

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs["overload"] != (attrs["value"] is None):
            raise serializers.ValidationError("An overload has no value, and every other reading has one.")
        return attrs


class PostedNote(serializers.Serializer):
    id = serializers.UUIDField()
    step = _step()
    text = serializers.CharField(max_length=1000)
    at = Moment()


class Records(serializers.Serializer):
    lease = serializers.UUIDField()
    readings = serializers.ListField(child=PostedReading(), max_length=MAX_BATCH, default=list)
    notes = serializers.ListField(child=PostedNote(), max_length=MAX_BATCH, default=list)


class RecordsReply(serializers.Serializer):
    stored = serializers.IntegerField()
    known = serializers.IntegerField()


class Finish(serializers.Serializer):
    lease = serializers.UUIDField()
    outcome = serializers.ChoiceField(["done", "paused", "interrupted", "aborted", "failed"])
    message = serializers.CharField(max_length=1000, allow_blank=True, default="")
    standby_confirmed = serializers.BooleanField()


class FinishReply(serializers.Serializer):
    state = serializers.CharField()
