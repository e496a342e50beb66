"""The server's side of the bench protocol."""

from typing import cast

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from core.api import body_of
from jobs import leases, posting, prompts
from jobs.api import messages, records
from jobs.api.tokens import BenchToken, IsBench
from jobs.models import Bench, Run, RunState

PROTOCOL = 1


class BenchView(APIView):
    authentication_classes = [BenchToken]
    permission_classes = [IsBench]

    @property
    def bench(self) -> Bench:
        return cast(Bench, self.request.auth)

    def run(self, pk: int) -> Run:
        return get_object_or_404(self.bench.runs.only("job_id", "bench_id"), pk=pk)

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, leases.LeaseLost):
            return Response({"detail": str(exc)}, status=409)
        return super().handle_exception(exc)


class Hello(BenchView):
    @extend_schema(summary="Test the token", responses=messages.Hello)
    def get(self, request: Request) -> Response:
        return Response(
            messages.Hello({"name": self.bench.name, "protocol": PROTOCOL, "time": timezone.now()}).data
        )


class Claim(BenchView):
    @extend_schema(
        summary="Claim a run", request=messages.Claim, responses={200: messages.ClaimedRun, 204: None}
    )
    def post(self, request: Request) -> Response:
        if not (run := leases.claim(self.bench, **body_of(request, messages.Claim))):
            return Response(status=204)
        lease_seconds = int(leases.LEASE.total_seconds())
        return Response(
            {
                "id": run.pk,
                "job": run.job.number,
                "lease_seconds": lease_seconds,
                "roles": run.roles,
                "steps": run.steps,
            }
        )


class Heartbeat(BenchView):
    @extend_schema(summary="Renew the lease", request=messages.Heartbeat, responses=messages.HeartbeatReply)
    def post(self, request: Request, pk: int) -> Response:
        run = leases.heartbeat(self.run(pk), **body_of(request, messages.Heartbeat))
        reply = {
            "abort": run.abort_requested,
            "pause": run.pause_requested,
            "confirmed_prompt": run.confirmed_prompt,
            "typed": prompts.typed_for(run),
            "time": timezone.now(),
        }
        return Response(messages.HeartbeatReply(reply).data)


class Records(BenchView):
    @extend_schema(
        summary="Post readings and notes", request=records.Records, responses=messages.RecordsReply
    )
    def post(self, request: Request, pk: int) -> Response:
        run, body = self.run(pk), records.read(request.data)
        stored = posting.store(run, body)
        return Response({"stored": stored, "known": len(body.readings) + len(body.notes) - stored})


class Finish(BenchView):
    @extend_schema(summary="End a run", request=messages.Finish, responses=messages.FinishReply)
    def post(self, request: Request, pk: int) -> Response:
        run, body = self.run(pk), body_of(request, messages.Finish)
        run = leases.finish(run, **(body | {"outcome": RunState(body["outcome"])}))
        return Response({"state": run.state})
