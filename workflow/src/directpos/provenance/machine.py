"""The hardware and the software that a run had. Nothing here names the host or the user."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any


def processor() -> dict[str, str]:
    """Its model and its instruction sets, which decide how compiled code rounds."""
    info = Path("/proc/cpuinfo")
    text = info.read_text(errors="replace").partition("\n\n")[0] if info.exists() else ""
    fields = dict(re.findall(r"^(\S.*?)\s*: (.*)$", text, flags=re.MULTILINE))
    flags = fields.get("flags", fields.get("Features", "")).split()
    vector = [flag for flag in flags if re.match("avx|sse|fma|asimd|sve", flag)]
    return {
        "architecture": platform.machine(),
        "model": fields.get("model name") or fields.get("CPU part") or platform.processor(),
        "instructions": " ".join(sorted(vector)),
    }


def describe_machine() -> dict[str, Any]:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return {
        "processor": processor(),
        "cores": os.cpu_count(),
        "memory_gib": round(memory / 2**30),
        "system": platform.system(),
        "python": platform.python_version(),
    }


def package_versions() -> dict[str, str]:
    """Of everything that is installed."""
    versions = {str(found.name).lower(): found.version for found in metadata.distributions()}
    return dict(sorted(versions.items()))
