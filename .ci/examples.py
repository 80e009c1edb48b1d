"""Run the manual's ``python`` and ``sh`` blocks, page by page, and execute the notebooks.

python .ci/examples.py [PAGE_OR_NOTEBOOK ...]
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:|#)([^)#\s]+)")


def run_page(page: Path) -> None:
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for target in LINK.findall(text):
        if not (page.parent / target).exists():
            raise FileNotFoundError(f"the link to {target} leads nowhere")
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            padding = "\n" * text.count("\n", 0, block.start(2))  # for true line numbers
            exec(compile(padding + code, str(page), "exec"), namespace)
        elif (run := subprocess.run(["bash", "-ec", code], capture_output=True)).returncode:
            raise RuntimeError(f"{code}exit status {run.returncode}\n{run.stderr.decode()}")


def run_notebook(path: Path) -> None:
    import nbformat
    from nbclient import NotebookClient

    NotebookClient(nbformat.read(path, as_version=4), timeout=300, kernel_name="python3").execute()


def main() -> int:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["MPLBACKEND"] = "Agg"
    patterns = ("README.md", "CONTRIBUTING.md", "docs/**/*.md", "notebooks/*.ipynb")
    paths = [Path(name).resolve() for name in sys.argv[1:]]
    paths = paths or [path for pattern in patterns for path in sorted(PROJECT.glob(pattern))]
    failed = 0
    for path in paths:
        start, output = time.monotonic(), io.StringIO()
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(PROJECT / "data", "data")
            try:
                with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
                    (run_notebook if path.suffix == ".ipynb" else run_page)(path)
            except Exception:
                failed += 1
                print(output.getvalue(), traceback.format_exc())
        print(f"{time.monotonic() - start:5.1f} s  {path.relative_to(PROJECT)}", flush=True)
    print(f"{len(paths) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
