"""The body of the records call. A serializer would take longer over a reading than storing it does."""

from decimal import Decimal
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import (
    AwareDatetime,
    BaseModel,
    Field,
    PlainValidator,
    StrictBool,
    ValidationError,
    model_validator,
)

from core.api import exact_decimal
from core.refusal import Refusal
from jobs.api.messages import MAX_STEP

MAX_BATCH = 1000
STORABLE = r"^[^\x00]*$"

Step = Annotated[int, Field(strict=True, ge=0, le=MAX_STEP)]
Exact = Annotated[Decimal, PlainValidator(exact_decimal, json_schema_input_type=str)]


class PostedReading(BaseModel):
    id: UUID
    step: Step
    value: Exact | None
    overload: StrictBool
    raw: Annotated[str, Field(max_length=200, pattern=STORABLE)]
    taken_at: AwareDatetime
    simulated: StrictBool
    after_seconds: Exact | None = None

    @model_validator(mode="after")
    def _has_a_value_or_is_an_overload(self) -> Self:
        if self.overload != (self.value is None):
            raise ValueError("An overload has no value, and every other reading has one.")
        return self


class PostedNote(BaseModel):
    id: UUID
    step: Step
    text: Annotated[str, Field(min_length=1, max_length=1000, pattern=STORABLE)]
    at: AwareDatetime


class Records(BaseModel):
    lease: UUID
    readings: Annotated[list[PostedReading], Field(max_length=MAX_BATCH)] = []
    notes: Annotated[list[PostedNote], Field(max_length=MAX_BATCH)] = []


def read(body: Any) -> Records:
    try:
        return Records.model_validate(body)
    except ValidationError as error:
        own = {"timezone_aware": "Give the time with its offset from UTC."}
        faults = (
            f"{'.'.join(map(str, each['loc'])) or 'body'}: "
            + own.get(each["type"], each["msg"].removeprefix("Value error, "))
            for each in error.errors()[:5]
        )
        raise Refusal("; ".join(faults)) from error
