"""The bodies of the bench protocol, as docs/bench-protocol.md states them."""

from typing import Any

from rest_framework import serializers

from core.api import DecimalText
from core.quantities import plain

MAX_STEP = 1_000_000


def _step() -> serializers.IntegerField:
    return serializers.IntegerField(min_value=0, max_value=MAX_STEP)


class Hello(serializers.Serializer):
    name = serializers.CharField()
    protocol = serializers.IntegerField()
    time = serializers.DateTimeField()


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
    at = serializers.DateTimeField()


class HeartbeatReply(serializers.Serializer):
    abort = serializers.BooleanField()
    pause = serializers.BooleanField()
    confirmed_prompt = serializers.UUIDField(allow_null=True)
    typed = Typed(many=True)
    time = serializers.DateTimeField()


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
