"""A real reverse proxy, set up as the manual says."""

import os
import re
import shutil
import socket
from pathlib import Path

from tests.support.processes import Process, free_port
from tests.support.servers import ROOT

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")

_CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    scgi_temp_path .; uwsgi_temp_path .;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


class Proxy(Process):
    """nginx, which serves `api` at `url`, and nothing else at its `origin`."""

    def __init__(self, api, strips_prefix):
        super().__init__([NGINX, "-p", ".", "-c", "nginx.conf", "-e", "stderr"])
        self.port = free_port()
        self.origin = f"http://127.0.0.1:{self.port}"
        self.url = f"{self.origin}/fluidq"
        manual = (ROOT / "docs" / "deployment.md").read_text("utf-8")
        location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
        location = location.replace("http://127.0.0.1:8000/", api.url + "/" * strips_prefix)
        configuration = _CONFIGURATION.format(port=self.port, location=location)
        Path(self._folder.name, "nginx.conf").write_text(configuration)

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
