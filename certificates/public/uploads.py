"""A stranger's file is held in memory only, and only up to a limit."""

from collections.abc import Callable
from io import BytesIO

from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler
from django.http import HttpRequest, HttpResponse

from certificates.services import PUBLIC_PATH

MEGABYTES = 20
MAX_BYTES = MEGABYTES * 10**6
View = Callable[[HttpRequest], HttpResponse]


class _Bounded(FileUploadHandler):
    """What lies beyond the limit is counted and dropped, so that the browser still gets its answer."""

    received = 0

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        if not start:
            self.held = BytesIO()
        self.received += len(raw_data)
        if self.received <= MAX_BYTES:
            self.held.write(raw_data)

    def file_complete(self, file_size: int) -> UploadedFile:
        return UploadedFile(self.held if file_size else BytesIO(), "upload", size=file_size and self.received)


def in_memory(get_response: View) -> View:
    """Middleware, as other middleware reads the body before the view can choose how."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path.startswith(PUBLIC_PATH):
            request.upload_handlers = [_Bounded(request)]
        return get_response(request)

    return middleware
