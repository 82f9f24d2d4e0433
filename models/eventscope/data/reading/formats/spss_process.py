"""A script that turns an SPSS file on standard input into an Arrow stream on standard output.

ReadStat is written in C and crashes on some damaged files, which must not take a server down with it.
Its arguments are the most rows and bytes to unpack. It imports nothing of eventscope, so as to start fast.
"""

import io
import json
import sys


def convert(content: bytes, max_rows: int, max_bytes: int) -> None:
    import pyarrow as pa
    import pyreadstat

    _, about = pyreadstat.read_sav(io.BytesIO(content), metadataonly=True, output_format="dict")
    width = sum(about.variable_storage_width.values())
    most = min(max_rows, max_bytes // width)
    # A header need not tell the number of rows, and then one more than is allowed shows that there are more.
    rows, columns = about.number_rows or most + 1, {}
    if rows <= most or not about.number_rows:
        columns, about = pyreadstat.read_sav(
            io.BytesIO(content), disable_datetime_conversion=True, row_limit=rows, output_format="dict"
        )
    table = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
    details = {
        "rows": len(table) if columns else rows,
        "width": width,
        "formats": about.original_variable_types,
        "labels": {name: list(each.items()) for name, each in about.variable_value_labels.items()},
    }
    table = table.replace_schema_metadata({"details": json.dumps(details)})
    with pa.ipc.new_stream(sys.stdout.buffer, table.schema) as stream:
        stream.write_table(table)


if __name__ == "__main__":
    convert(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))
