"""The routes that show a recording, save it, and try it with `smetsim run`."""

import asyncio
import io
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from smetsim.console.calls import Answer, Call, Download
from smetsim.console.recording.scenario_files import SCENARIO, cautions, files_of
from smetsim_core.errors import InputError

MAX_CHECK_SECONDS = 300
"""How long the console lets `smetsim run` take when it tries a recording."""


async def text(call: Call) -> Answer:
    await call.home.desk.refresh()
    journal = call.home.journal
    files = files_of(journal) if journal.steps else {SCENARIO: ""}
    return {
        "text": files.pop(SCENARIO),
        "other_files": list(files),
        "steps": len(journal.steps),
        "cautions": cautions(journal),
    }


async def download(call: Call) -> Answer:
    """The scenario, or a ZIP of it and the files that it names."""
    files = files_of(call.home.journal)
    if len(files) == 1:
        return Download(SCENARIO, "application/toml", files[SCENARIO].encode())
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content.encode(errors="replace"))
    return Download("recording.zip", "application/zip", packed.getvalue())


async def check(call: Call) -> Answer:
    """Run it on a home of its own. What was done outside the console can make it fail."""
    journal = call.home.journal
    files = files_of(journal)
    try:
        # In a container, only the state folder may be writable.
        with TemporaryDirectory(dir=journal.folder) as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content.encode(errors="replace"))
            code, report = await _run(folder)
    except OSError as error:
        raise InputError(f"the recording cannot be tried here: {error.strerror}") from None
    said = "The recording passes." if code == 0 else "The recording does not pass."
    return {"said": said, "passed": code == 0, "report": report}


async def _run(folder: str) -> tuple[int | None, str]:
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "smetsim", "run", SCENARIO),
        cwd=folder,
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    try:
        async with asyncio.timeout(MAX_CHECK_SECONDS):
            output, _ = await process.communicate()
    except TimeoutError:
        raise InputError(
            f"it took over {MAX_CHECK_SECONDS} s: save it, and run it yourself"
        ) from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    return process.returncode, output.decode(errors="replace")
