"""The build hook: it bundles the pages, and compiles the hot modules if that can be done here."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SWITCH = "HATCH_BUILD_HOOK_ENABLE_MYPYC"
"""True makes a failure to compile an error, and false asks for pure Python."""

SETUP = """
import sys
from mypyc.build import mypycify
from setuptools import setup

group, *files = sys.argv[1:]
arguments = ["--follow-imports=silent", "--ignore-missing-imports", f"--cache-dir={group}", *files]
extensions = mypycify(
    arguments, opt_level="2", debug_level="0", group_name=group, target_dir=f"build/{group}"
)
setup(ext_modules=extensions, packages=[], script_args=["build_ext", "--build-lib", "compiled"])
"""


class BuildHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        runpy.run_path(str(Path(self.root, "static", "bundle.py")))["bundle"]()
        self._workshop = tempfile.TemporaryDirectory()
        choice = os.environ.get(SWITCH, "").lower()
        # In an editable install, compiled modules would hide every edit to their source.
        if version == "editable" or choice in ("0", "false"):
            return
        try:
            extensions = self._compile(Path(self._workshop.name))
        except OSError as error:
            if choice in ("1", "true"):
                raise
            self.app.display_warning(f"Kaunter will run as pure Python, which is slower. {error}")
        else:
            build_data["force_include"].update(extensions)
            build_data.update(infer_tag=True, pure_python=False)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._workshop.cleanup()

    def _compile(self, workshop: Path) -> dict[str, str]:
        """Each extension module, and its place in the wheel. The source tree is left as it is."""
        compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
        if not shutil.which(compiler):
            raise OSError(f"There is no C compiler named {compiler}.")
        for package in self.build_config.packages:
            shutil.copytree(Path(self.root, package), workshop / package)
        with ThreadPoolExecutor() as pool:
            list(pool.map(partial(_compile_group, workshop), self.config["compiled"].items()))
        output = workshop / "compiled"
        return {str(path): str(path.relative_to(output)) for path in output.rglob("*.so")}


def _compile_group(workshop: Path, group: tuple[str, list[str]]) -> None:
    name, patterns = group
    files = sorted(str(path.relative_to(workshop)) for p in patterns for path in workshop.glob(p))
    command = [sys.executable, "-c", SETUP, f"kaunter_{name}", *files]
    result = subprocess.run(command, cwd=workshop, capture_output=True, text=True)
    if result.returncode:
        raise OSError(f"mypyc failed:\n{result.stdout[-3000:]}{result.stderr[-3000:]}")
