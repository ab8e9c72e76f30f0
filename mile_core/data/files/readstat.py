"""A script that turns an SPSS or SAS file on standard input into a pickled DataFrame.

It has a process of its own because ReadStat, which is written in C, can crash on a damaged file,
and would take the server with it. It imports nothing of this package, so that it starts quickly.
"""

import io
import pickle
import sys

import pyreadstat


def main(extension: str, most_rows: str, most_bytes: str) -> None:
    content, read = sys.stdin.buffer.read(), getattr(pyreadstat, f"read_{extension}")
    about = read(io.BytesIO(content), metadataonly=True)[1]
    row_size = sum(max(width, 8) for width in about.variable_storage_width.values())
    # Not every file states its length, so one row more than fits must show that it is too long.
    fitting = min(int(most_rows), int(most_bytes) // max(row_size, 1))
    frame, about = read(io.BytesIO(content), row_limit=fitting + 1)
    pickle.dump((frame, about.variable_value_labels, fitting), sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
