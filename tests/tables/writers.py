"""A frame as a file of each format."""

import pyreadstat

WRITERS = {
    "d.csv": lambda frame, path: frame.to_csv(path, index=False),
    "d.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "d.parquet": lambda frame, path: frame.to_parquet(path),
    "v5.xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "v8.xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=8),
    "d.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "d.sav": lambda frame, path: pyreadstat.write_sav(frame, path),
}


def written(frame, folder, name):
    WRITERS[name](frame, str(folder / name))
    return folder / name
