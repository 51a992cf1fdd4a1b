"""What can be checked of the Docker files without an engine."""

import ipaddress
import re

import pytest
import yaml

from terminal.cli import app
from terminal.setup.settings import ServerOptions
from tests.harness import ROOT

DOCKER = ROOT / "docker"
OTHER_SETTINGS = {"KAUNTER_DATA", "KAUNTER_SURVEILLANCE_EXTERNAL"}


def compose(name):
    return yaml.safe_load((DOCKER / name).read_text())


@pytest.mark.parametrize("name", ["compose.yaml", "compose.cluster.yaml"])
def test_services_name_real_commands_files_and_volumes(name):
    file = compose(name)
    for service in file["services"].values():
        if "build" in service:
            app.parse_args(service["command"], exit_on_error=False)
            assert (DOCKER / service["build"]["context"] / service["build"]["dockerfile"]).is_file()
        for source in (volume.partition(":")[0] for volume in service.get("volumes", [])):
            assert source in (*file["volumes"], "./tls.pem") or (DOCKER / source).is_file()
        assert set(service.get("depends_on", [])) <= set(file["services"])


@pytest.mark.parametrize("name", ["compose.yaml", "compose.cluster.yaml"])
def test_a_named_image_is_built_once_and_never_pulled(name):
    named = [s for s in compose(name)["services"].values() if "build" in s and "image" in s]
    assert len({service["image"] for service in named}) == len(named)
    assert all(service["pull_policy"] == "build" for service in named)


def test_every_variable_is_a_setting():
    known = {f"KAUNTER_{name.upper()}" for name in ServerOptions.__struct_fields__}
    files = [DOCKER / "Dockerfile", *DOCKER.glob("*.yaml")]
    used = {name for file in files for name in re.findall(r"KAUNTER_\w+", file.read_text())}
    assert used and used <= known | OTHER_SETTINGS


def test_the_clusters_addresses_lead_to_the_right_services():
    file = compose("compose.cluster.yaml")
    services = file["services"]
    at = {s["networks"]["default"]["ipv4_address"]: name for name, s in services.items()}
    subnet = ipaddress.ip_network(file["networks"]["default"]["ipam"]["config"][0]["subnet"])
    assert len(at) == len(services) and all(ipaddress.ip_address(ip) in subnet for ip in at)

    def named(service, variable):
        return [
            at[ip] for ip in re.findall(r"\d+\.[\d.]+", services[service]["environment"][variable])
        ]

    for name in ("server-1", "server-2", "gateway-1", "gateway-2"):
        assert named("proxy", name.upper().replace("-", "_")) == [name]
        assert named(name, "KAUNTER_REDIS") == ["sentinel-1", "sentinel-2", "sentinel-3"]
        assert named(name, "KAUNTER_TRUSTED_PROXIES") == ["proxy"]
    assert named("sentinel-1", "PRIMARY_HOST") == ["valkey-1"]


def test_the_image_does_not_run_as_root():
    last_stage = (DOCKER / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert re.findall(r"^USER (\S+)", last_stage, re.MULTILINE) == ["10001"]
