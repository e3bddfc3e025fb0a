"""The explorer's server, which runs in a thread and listens on loopback alone."""

import socket
import threading
import webbrowser
from html import escape
from typing import Self
from urllib.parse import urlencode

from dyntree._base.arrays import integer
from dyntree._base.extras import optional
from dyntree._errors import ArgumentError, naming_os_errors
from dyntree._explore.sources import Shown

_LOOPBACK = "127.0.0.1"
_SECONDS_TO_FINISH = 2


class Explorer:
    """`view` is what the address asks the page to show first."""

    def __init__(self, source: Shown, port: int, **view: object) -> None:
        uvicorn, _ = optional("uvicorn", "explore"), optional("starlette", "explore")
        from dyntree._explore.application import Application

        if not 0 <= (port := integer(port)) < 1 << 16:
            raise ArgumentError("a port is a number from 0 to 65535")
        application = Application(source)
        config = uvicorn.Config(
            application,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        config.load()
        # A request that comes before the thread is ready waits at the socket.
        with naming_os_errors(f"port {port}"):
            listener = socket.create_server((_LOOPBACK, port))
        # Connections inherit this. Without it, an answer may wait 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        chosen = urlencode({name: one for name, one in view.items() if one is not None})
        form = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/{{}}/{'#' * bool(chosen)}{chosen}"
        self.url, self._ticket_url = map(form.format, (application.token, application.ticket))
        self._server, self._listener = uvicorn.Server(config), listener
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def announced(self, *, browser: bool) -> Self:
        print(self.url, flush=True)
        if browser:  # one in a terminal would block
            threading.Thread(target=webbrowser.open, args=(self._ticket_url,), daemon=True).start()
        return self

    def wait(self) -> None:
        self._thread.join()

    def close(self) -> None:
        self._server.should_exit = True
        self.wait()
        self._listener.close()  # which a server that is stopped as it starts may leave open

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"

    def _repr_html_(self) -> str:
        return (
            f'<a href="{escape(self.url)}" target="_blank" rel="noreferrer">Open the explorer</a>'
        )
