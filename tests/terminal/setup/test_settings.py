import pytest
from msgspec import Struct

from engine.values.refusal import Refusal
from terminal.setup.logs import masked
from terminal.setup.settings import Settings


class Mail(Struct):
    host: str = ""
    port: int = 25


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path, monkeypatch):
    (tmp_path / "kaunter.toml").write_text(
        '[server]\nport = 1\nreplicas = 1\nvenue = "csx"\n[mail]\nhost = "a"\nport = 2\n'
    )
    monkeypatch.setenv("KAUNTER_PORT", "2")
    monkeypatch.setenv("KAUNTER_REPLICAS", "2")
    monkeypatch.setenv("KAUNTER_TRUSTED_PROXIES", "127.0.0.1, ::1")
    monkeypatch.setenv("KAUNTER_MAIL_PORT", "3")
    settings = Settings(data=tmp_path).completed(port=8000, replicas=None)
    assert (settings.port, settings.replicas, settings.venue) == (8000, 2, "csx")
    assert (settings.host, settings.trusted_proxies) == ("127.0.0.1", ("127.0.0.1", "::1"))
    assert settings.section("mail", Mail) == Mail("a", 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "kaunter.toml").write_bytes("[server]\r\nport = 1\r\n".encode(encoding))
    assert Settings(data=tmp_path).completed().port == 1


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[server]\nprot = 1", r"server\.prot is not a setting\. Use venue, host, port"),
        ("[server]\nport = 70000", r"server\.port: must be a whole number from 0 to 65,535"),
        ("[server]\nsnapshot_seconds = 0", "snapshot_seconds: must be a number above 0"),
        ('[server]\nrate_limit = "off"', "rate_limit: must be true or false"),
        ("[server]\nmetrics_token = 1", "metrics_token: must be a string"),
        ('[server]\ntrusted_proxies = "::1"', "trusted_proxies: must be a list"),
        ("[acess]\nprivate_market_data = true", r"\[acess\] is not a section\. Use server, access"),
        ('[server]\nlog_level = "loud"', r"server\.log_level: must be one of debug, error, info"),
        ('[server]\ntrusted_proxies = ["proxy"]', r"trusted_proxies: 'proxy' is not an address"),
        ('[server]\npublic_url = "example.com"', r"public_url: must be like https://"),
        ("port = 1", r"put port under a heading such as \[server\]"),
        ("[server", "is not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, complaint):
    (tmp_path / "kaunter.toml").write_text(text)
    with pytest.raises(Refusal, match=complaint):
        Settings(data=tmp_path).completed()


def test_a_wrong_variable_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("KAUNTER_MAIL_PORT", "smtp")
    with pytest.raises(Refusal, match="KAUNTER_MAIL_PORT: must be a whole number"):
        Settings(data=tmp_path).section("mail", Mail)


def test_a_named_file_must_exist(tmp_path):
    with pytest.raises(Refusal, match="No such file"):
        Settings(config=tmp_path / "missing.toml").completed()


@pytest.mark.parametrize(
    "text",
    [
        "redis://:hunter2@host:6379/0",
        "rediss://user:p@hunter2@host",
        "redis://:hun/hunter2@host",
        "redis+sentinel://a,b/name?sentinel_password=hunter2&x=1",
        "Authorization: Bearer hunter2",
    ],
)
def test_credentials_are_masked(text):
    assert "hunter2" not in masked(f"before {text} after")
    assert masked(f"before {text} after").endswith(" after")
