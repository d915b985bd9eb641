"""The suite's own bootstrap server."""
from . import formats
from .coap import Message
from .server import Server

NO_SECURITY = 3


def security(uri, server_id, **more):
    """The resources of a Security instance. `more` has further ones as r5=b"key"."""
    return {0: uri, 1: False, 2: NO_SECURITY, 3: b"", 4: b"", 5: b"", 10: server_id,
            **{int(name[1:]): value for name, value in more.items()}}


def account(server_id, lifetime=300):
    """The resources of a Server instance."""
    return {0: server_id, 1: lifetime, 6: True, 7: "U"}


class BootstrapServer(Server):
    """Accepts each Bootstrap-Request, and leaves what follows to the test."""

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.handlers["/bs"] = self._accept

    def asked(self):
        """Waits for the next Bootstrap-Request."""
        return self.next("/bs")

    def give(self, server, server_id=7, instance=1, **more):
        """Writes an account for `server`."""
        for path, resources in ((f"/0/{instance}", security(server.uri, server_id, **more)),
                                (f"/1/{instance}", account(server_id))):
            response = self.write(path, resources, formats.TLV)
            assert response.code == "2.04", f"PUT {path}: {response}"

    def finish(self):
        return self.request("POST", "/bs")

    def provision(self, server, **options):
        """A whole bootstrap, from the request on."""
        self.asked()
        assert self.delete("/").code == "2.02"
        self.give(server, **options)
        response = self.finish()
        assert response.code == "2.04", response

    def _accept(self, request):
        self.peer = request.peer
        return Message(code="2.04")
