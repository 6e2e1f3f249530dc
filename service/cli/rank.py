"""`fluidq rank`: collects the fields of /v1/rank, and shows its response."""

import sys
from argparse import Namespace

import orjson

from fluidq.schemas.operations import CSV
from fluidq.schemas.size_summary import Json, rank_rows
from fluidq.service.cli.asking import ask, read_file, reporting_problems
from fluidq.service.cli.reporting import Exit, printable, say
from fluidq.service.cli.sizing_request import sizing_request
from fluidq.service.cli.trace_flags import flag_at
from fluidq.service.cli.verdict import verdict
from fluidq.service.wire.upload import is_request


def rank_links(options: Namespace) -> Exit:
    files = {name: read_file(name) for name in options.file}
    form = options.format or ("json" if is_request(files[options.file[0]]) else "text")
    with reporting_problems(lambda at: flag_at(at, options)):
        body = orjson.dumps(sizing_request(options, files))
        if form == "csv":
            sys.stdout.buffer.write(ask("rank", body, options.url, CSV))
            if not (options.check or options.strict):
                return Exit.OK
        answer: Json = orjson.loads(content := ask("rank", body, options.url))
    if form == "json":
        sys.stdout.buffer.write(content + b"\n")
    elif form == "text":
        rows = [[printable(cell) for cell in row] for row in rank_rows(answer)]
        widths = [max(len(row[k]) for row in rows) for k in range(len(rows[0]))]
        print(*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), sep="\n")
    sys.stdout.flush()
    for warning in answer["warnings"]:
        say(f"warning: {warning['detail']}")
    for link in answer["links"]:
        if "error" in link:
            say(f"warning: no size for {link['name']}.", link["error"]["detail"])
    return verdict(answer["links"], options, answer["warnings"])
