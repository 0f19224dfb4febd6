"""The command `dynmis`."""

from __future__ import annotations

import gc
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from .answer import Answer
from .arguments import job_from, parser
from .connection import connect, driver
from .engine import solve
from .errors import InputError, on_command_line
from .files import delimited, saving
from .files.file import File
from .files.kept import Kept
from .files.opening import open_file
from .files.options import reading_from
from .jobs import Job
from .label_explanation import as_asked
from .publishing.publication import publication_from
from .terminal import Terminal, summary


def main(arguments: Sequence[str] | None = None) -> int:
    with closing(connect()) as db:
        [(version,)] = db.execute("SELECT dynmis_version()")
    options, terminal = parser(version).parse_args(arguments), Terminal()
    on_command_line.set(True)
    # A batch makes many small objects and no cycles, so frequent collection only wastes time.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.showwarning = lambda message, *_, **__: terminal.note(f"warning: {message}")
    try:
        run(options, terminal)
    except KeyboardInterrupt:
        return fail(terminal, "stopped", 130)
    except BrokenPipeError:
        # Python flushes standard output at exit, which would fail again on the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return fail(terminal, ": ".join(filter(None, [error.filename, error.strerror])) or error)
    except (InputError, ModuleNotFoundError, driver().Error) as error:
        return fail(terminal, error)
    return 0


def fail(terminal: Terminal, cause: object, status: int = 1) -> int:
    terminal.end()
    terminal.note(f"dynmis: {cause}")
    return status


def run(options: Namespace, terminal: Terminal) -> None:
    writes = options.output is not None or options.svg is not None
    serves = options.command == "map" and (options.port is not None or options.save or not writes)
    if serves:
        from .livemap import command as map_command

        if not writes:
            map_command.open_map(options, terminal)
            return
    job = job_from(options)
    output = None if options.output in (None, "-") else Path(options.output)
    publication = publication_from(job, options)
    if output and not publication:
        saving.check_name(output)
    if options.svg and any(is_same(options.svg, other) for other in (options.file, output)):
        raise InputError("--svg needs a file of its own")
    if serves and options.save and any(is_same(options.save, one) for one in (options.svg, output)):
        raise InputError("--save needs a file of its own")

    with ExitStack() as session:
        if serves:
            live_map = session.enter_context(map_command.bind(options))
        with ExitStack() as drafts:
            picture = options.svg and drafts.enter_context(saving.staged(Path(options.svg)))
            draft = output and drafts.enter_context(saving.staged(output))
            style_path = publication and publication.style
            style_draft = drafts.enter_context(saving.staged(style_path)) if style_path else None
            file, answer = read(job, options, terminal, session)
            last_line = summary(job, answer)
            terminal.begin("writing")
            if picture:
                picture.write_text(answer.svg(), encoding="utf-8")
            if draft and publication:
                publication.write(Kept(file, answer, job.crs), draft, style_draft)
            elif draft:
                saving.save(Kept(file, answer, job.crs), draft)
            terminal.end()
            if not draft and (options.output or options.command != "map"):
                delimiter = "\t" if file.delimiter == "\t" else ","
                delimited.write(Kept(file, answer, job.crs), sys.stdout.buffer, delimiter)
        terminal.note(last_line)
        if serves:
            map_command.serve_source(live_map, file, options, terminal)


def read(job: Job, options: Namespace, terminal: Terminal, stack: ExitStack) -> tuple[File, Answer]:
    reading = reading_from(options, job.hints(), terminal.note)
    try:
        file = stack.enter_context(open_file(options.file, reading))
        solving = solve(
            job,
            file,
            terminal,
            skip_bad=options.skip_bad,
            optimize=options.optimize,
            captions=bool(options.svg),
        )
        return file, as_asked(job, stack.enter_context(solving))
    except InputError as error:
        name = "standard input" if options.file == "-" else options.file
        raise InputError(f"{name}: {error}") from None


def is_same(one: str, other: str | Path | None) -> bool:
    return other is not None and Path(one).resolve() == Path(other).resolve()
