import re

import pytest
import trustme

from tests.support.processes import free_port
from tests.support.servers import ROOT, RedisServer


class RentedRedis(RedisServer):
    """Redis with TLS under a private authority, and the manual's user. `client` may do anything."""

    password = "s3cret/@#"

    def __init__(self, folder):
        authority, self.tls_port = trustme.CA(), free_port()
        self.authority_file, certificate = folder / "ca.pem", folder / "server.pem"
        authority.cert_pem.write_to_path(self.authority_file)
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(certificate)
        tls = ["--tls-port", self.tls_port, "--tls-auth-clients", "no"]
        files = ["--tls-cert-file", certificate, "--tls-key-file", certificate]
        super().__init__(*tls, *files)

    def start(self):
        super().start()
        manual = (ROOT / "docs" / "deployment.md").read_text("utf-8")
        command = re.search("`(ACL SETUSER .*?)`", manual)[1]
        self.client.execute_command(*command.replace("PASSWORD", self.password).split())
        return self

    def tls_url(self, query, login="fluidq:s3cret%2F%40%23", host="127.0.0.1", database=0):
        query = query.format(trusted=f"ssl_ca_certs={self.authority_file}")
        return f"rediss://{login}@{host}:{self.tls_port}/{database}?{query}"


@pytest.fixture(scope="package")
def rented(tmp_path_factory):
    with RentedRedis(tmp_path_factory.mktemp("tls")) as redis:
        yield redis
