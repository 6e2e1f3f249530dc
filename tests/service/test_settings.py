import re
import socket

import pytest
import yaml

from fluidq.service.settings import Settings, SettingsError, load_settings
from fluidq.service.startup.server import serve
from fluidq.service.startup.worker import worker
from tests.support.servers import ROOT


@pytest.mark.parametrize(
    ("name", "value", "mention"),
    [
        ("FLUIDQ_WORKERS", "0", "greater than 0"),
        ("FLUIDQ_REQUEST_TIMEOUT", "nan", "FLUIDQ_REQUEST_TIMEOUT"),
        ("FLUIDQ_MAX_STATES", "many", "integer"),
        ("FLUIDQ_EXECUTOR", "rq", "'local' or 'celery'"),
        ("FLUIDQ_EXECUTOR", "celery", "FLUIDQ_REDIS_URL"),
        ("FLUIDQ_API_KEYS", " , ", "no key"),
        ("FLUIDQ_REDIS_URL", "user:secret@host:6379", "redis://"),
        ("FLUIDQ_REDIS_URL", "redis://:secret@host:port", "redis://"),
        ("FLUIDQ_REDIS_URL", "redis://user:12/secret@host", "percent-encoded"),
        ("FLUIDQ_ROOT_PATH", "https://example.com/fluidq", "only the path"),
        ("FLUIDQ_ROOT_PATH", '/a"><b', "only the path"),
        ("FLUIDQ_ROOT_PATH", "/v1", "another prefix"),
        ("FLUIDQ_CORS_ORIGINS", "app.example.com", "https://"),
        ("FLUIDQ_CORS_ORIGINS", "https://example.com/app", "no path"),
    ],
)
def test_a_bad_setting_is_named_and_its_value_is_not_shown(monkeypatch, name, value, mention):
    monkeypatch.setenv(name, value)
    with pytest.raises(SettingsError, match=f"^{name}: ") as caught:
        load_settings()
    assert mention in str(caught.value)
    assert "secret" not in str(caught.value)


def test_limits_are_settings_and_empty_values_are_defaults(monkeypatch):
    monkeypatch.setenv("FLUIDQ_MAX_STATES", "7")
    monkeypatch.setenv("FLUIDQ_API_KEYS", "")
    settings = load_settings()
    assert (settings.limits.max_states, settings.api_keys) == (7, ())


def test_origins_are_spelled_as_a_browser_sends_them(monkeypatch):
    monkeypatch.setenv("FLUIDQ_CORS_ORIGINS", "https://App.example.com:443/, http://[::1]:3000,")
    assert load_settings().cors_origins == ("https://app.example.com", "http://[::1]:3000")


@pytest.fixture
def own_logging(monkeypatch):
    monkeypatch.setattr(
        "fluidq.service.startup.configuration.configure_logging", lambda level: None
    )


def test_a_port_in_use_is_told_plainly(own_logging):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(SettingsError, match="--port"),
    ):
        serve(*taken.getsockname())


def test_a_worker_needs_redis(own_logging, monkeypatch):
    monkeypatch.delenv("FLUIDQ_REDIS_URL", raising=False)
    with pytest.raises(SettingsError, match="FLUIDQ_REDIS_URL"):
        worker()


def test_the_manual_gives_every_setting_with_its_default():
    page = (ROOT / "docs" / "deployment.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| `FLUIDQ_(\w+)` \| (.*?) \|", page, re.MULTILINE))
    assert {name.lower() for name in rows} == Settings.model_fields.keys()
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, int | float):
            number, _, unit = rows[name.upper()].replace(",", "").partition(" ")
            assert float(number) * (2**20 if unit == "MiB" else 1) == field.default, name


def test_compose_uses_real_settings_and_publishes_only_the_api_on_loopback():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text("utf-8"))["services"]
    assert [port for part in services.values() for port in part.get("ports", [])] == [
        "127.0.0.1:8000:8000"
    ]
    for part in services.values():
        assert part["healthcheck"]["test"]
        for name in part.get("environment", {}):
            assert name.removeprefix("FLUIDQ_").lower() in Settings.model_fields
