"""The bodies of the bench protocol, as docs/bench-protocol.md states them."""

from datetime import datetime
from typing import Any

from rest_framework import serializers

from core.api import DecimalText
from jobs.models import RunState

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


class Claim(serializers.Serializer):
    lease = serializers.UUIDField()
    simulated = serializers.BooleanField()
    instruments = serializers.ListField(child=serializers.CharField(max_length=100), max_length=200)


class ClaimedRun(serializers.Serializer):
    id = serializers.IntegerField()
    job = serializers.CharField()
    lease_seconds = serializers.IntegerField()
    roles = serializers.DictField(child=serializers.DictField(child=serializers.CharField()))
    steps = serializers.ListField(child=serializers.DictField())


class Prompt(serializers.Serializer):
    id = serializers.UUIDField()
    text = serializers.CharField(max_length=1000)


class Heartbeat(serializers.Serializer):
    lease = serializers.UUIDField()
    step = _step()
    prompt = Prompt(allow_null=True, default=None)


class HeartbeatReply(serializers.Serializer):
    abort = serializers.BooleanField()
    confirmed_prompt = serializers.UUIDField(allow_null=True)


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
    readings = serializers.ListField(child=PostedReading(), max_length=MAX_BATCH, default=list)
    notes = serializers.ListField(child=PostedNote(), max_length=MAX_BATCH, default=list)


class RecordsReply(serializers.Serializer):
    stored = serializers.IntegerField()
    known = serializers.IntegerField()


class Finish(serializers.Serializer):
    lease = serializers.UUIDField()
    outcome = serializers.ChoiceField([RunState.DONE.value, RunState.ABORTED.value, RunState.FAILED.value])
    message = serializers.CharField(max_length=1000, allow_blank=True, default="")
    standby_confirmed = serializers.BooleanField()


class FinishReply(serializers.Serializer):
    state = serializers.CharField()
