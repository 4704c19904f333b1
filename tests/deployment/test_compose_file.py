import re
import subprocess
import sys

import pytest

from tests.support.compose import COMPOSE_FILE, DOCKERFILE, SERVICES, interpolated
from tests.support.needs import REPOSITORY


def test_it_follows_the_compose_schema():
    pytest.importorskip("check_jsonschema", reason="needs check-jsonschema")
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    result = subprocess.run([*command, COMPOSE_FILE], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("service", SERVICES.values(), ids=SERVICES)
def test_no_service_runs_as_root_or_starts_without_a_password_of_the_users_own(service):
    user = re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE)[-1] if "build" in service else service["user"]
    assert user not in ("root", "0")
    assert set(service.get("depends_on", ())) <= set(SERVICES)
    secret = re.compile("PASSWORD|TOKEN|ACCOUNTS|_BROKER|_DATABASE")
    texts = [text for name, text in service["environment"].items() if secret.search(name)]
    assert texts
    for text in texts:
        with pytest.raises(KeyError):
            interpolated(text, {})
    for port in service.get("ports", ()):
        assert interpolated(port, {}).startswith("127.0.0.1:")


def test_the_image_is_built_from_files_that_exist_and_from_no_others():
    lines = re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE)
    copied = set(" ".join(lines).split())
    admitted = re.findall(r"^!(.*)$", (REPOSITORY / ".dockerignore").read_text(), re.MULTILINE)
    assert copied == set(admitted)
    assert [name for name in copied if not (REPOSITORY / name).exists()] == []


def test_new_secrets_are_private_and_never_replace_old_ones(tmp_path):
    script, env_file = REPOSITORY / "deploy" / "new-env.sh", tmp_path / ".env"
    assert subprocess.run([script], cwd=tmp_path, check=False).returncode == 0
    written = env_file.read_text()
    assert len(set(re.findall(r"[0-9a-f]{48}$", written, re.MULTILINE))) == 4
    assert env_file.stat().st_mode & 0o077 == 0
    assert subprocess.run([script], cwd=tmp_path, check=False).returncode == 2
    assert env_file.read_text() == written


def test_the_public_address_comes_from_the_env_file_and_may_be_left_out():
    text = SERVICES["api"]["environment"]["STRIDEWATCH_PUBLIC_URL"]
    assert interpolated(text, {"STRIDEWATCH_PUBLIC_URL": "https://team.example"}) == "https://team.example"
    assert interpolated(text, {}) == ""
