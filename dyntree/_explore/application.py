"""The explorer as a web application: who may ask, and how answers and refusals are sent."""

import json
import secrets
from pathlib import Path

from starlette.applications import Starlette
from starlette.datastructures import MutableHeaders
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dyntree._base.wording import printable
from dyntree._errors import DyntreeError, StorageError, TransactionError
from dyntree._explore.questions import ANSWERS, File, Question
from dyntree._explore.sources import Shown

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}
_NO_TOKEN = "This address lacks the token. Open the whole address that dyntree printed."


def _answer(request: Request) -> Response:
    if (answer := ANSWERS.get(request.path_params["question"])) is None:
        return PlainTextResponse("there is no such question", 404)
    try:
        found = answer(Question(request.app.state.source, request.query_params))
    except DyntreeError as error:
        is_ours = isinstance(error, StorageError | TransactionError | ImportError)
        status = 503 if is_ours else 404 if isinstance(error, KeyError) else 400
        return PlainTextResponse(printable(str(error)), status)
    if isinstance(found, File):
        return Response(found.content, media_type=found.media_type)
    return Response(json.dumps(found, separators=(",", ":")), media_type="application/json")


def _are_equal(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


class Application:
    """Every path starts with the token.

    Other users of the machine can read a browser's command line. So a browser is started on the
    ticket instead, which leads to the page only once.
    """

    def __init__(self, source: Shown) -> None:
        self.token, self.ticket = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        self._is_ticket_used = False
        page = StaticFiles(directory=Path(__file__).with_name("page"), html=True)
        routes = [Route("/ask/{question}", _answer), Mount("/", page)]
        self._inner = Starlette(routes=[Mount(f"/{self.token}", routes=routes)])
        self._inner.state.source = source
        self._checked = TrustedHostMiddleware(self._admit, ["127.0.0.1", "localhost"], False)

    async def _admit(self, scope: Scope, receive: Receive, send: Send) -> None:
        first = scope["path"].removeprefix("/").partition("/")[0]
        responder: ASGIApp = PlainTextResponse(_NO_TOKEN, 403)
        if _are_equal(first, self.token):
            responder = self._inner
        elif _are_equal(first, self.ticket) and not self._is_ticket_used:
            responder, self._is_ticket_used = RedirectResponse(f"/{self.token}/"), True
        await responder(scope, receive, send)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._checked(scope, receive, send_guarded)
