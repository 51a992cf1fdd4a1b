import subprocess
import sys

from tests.harness import ROOT


def test_the_generator_leaves_a_released_format_alone(tmp_path):
    (tmp_path / "expected.json").write_text("released")
    command = [sys.executable, "-m", "tests.formats.generate", tmp_path]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 1
    assert "never changes" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["released"]
