"""Makes the wheel a platform wheel that carries the server, when `make wheel` has built one."""

import os
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The binary is static, so one Linux wheel serves glibc and musl alike.
PLATFORMS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
}


class BundleServer(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        binary = os.environ.get("WHEEL_BINARY")
        if not binary:
            return
        platform = os.environ["WHEEL_PLATFORM"]
        if platform not in PLATFORMS:
            raise ValueError(f"no wheel is defined for {platform}; choose among {', '.join(PLATFORMS)}")
        build_data["tag"] = f"py3-none-{PLATFORMS[platform]}"
        build_data["pure_python"] = False
        build_data["shared_scripts"][str(Path(binary).resolve())] = (
            "rubeola.exe" if platform.startswith("windows") else "rubeola"
        )
