"""SAS, SPSS and Stata store a date as a number, which only its display format marks as one.

pyreadstat knows a fixed list of formats, and refuses a whole file for one date out of range.
"""

import re

import numpy as np
import pandas as pd

_DAY = 86400.0
_SAS_MOMENTS = r"DATETIME|DATEAMPM|MDYAMPM|[BE]8601D[NTXZ]|IS8601D[NTZ]|DT[A-Z]+|NLDATM[A-Z]*"
_SAS_DAYS = (
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|JULIAN|JULDAY|MONYY|"
    r"YYMON|WEEKDAT[EX]|WORDDAT[EX]|NLDATE[A-Z]*|EURDF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO"
)
_SPSS_MOMENTS = r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR"
# The formats of each program, with their origin and their unit in seconds.
_FORMATS = {
    "SAS": [
        (rf"({_SAS_MOMENTS})[\d.]*", "1960-01-01", 1.0),
        (rf"({_SAS_DAYS})[\d.]*", "1960-01-01", _DAY),
    ],
    "SPSS": [(rf"({_SPSS_MOMENTS})[\d.]*", "1582-10-14", 1.0)],
    "Stata": [(r"%-?TC.*", "1960-01-01", 0.001), (r"%-?T?D.*", "1960-01-01", _DAY)],
}
_STATA_MONTHS = {"M": 1, "Q": 3, "H": 6}
_LONGEST_SECONDS = 1e12


def as_dates(column: pd.Series, display: str, program: str) -> pd.Series:
    """The column as dates if its format is one for dates, and else as it is."""
    if column.dtype.kind not in "iuf":
        return column
    numbers, display = column.to_numpy(dtype=float), display.upper()
    if program == "Stata" and (period := re.match(r"%-?T([WMQH])", display)):
        numbers, display = _first_days(numbers, period[1]), "%TD"
    for pattern, origin, unit in _FORMATS[program]:
        if re.fullmatch(pattern, display) and not (abs(numbers) > _LONGEST_SECONDS / unit).any():
            elapsed = np.round(numbers * unit * 1000).astype("timedelta64[ms]")
            return pd.Series(np.datetime64(origin, "us") + elapsed, column.index, name=column.name)
    return column


def _first_days(periods: np.ndarray, kind: str) -> np.ndarray:
    """Stata's weeks, months, quarters or half-years since 1960, as days since 1960."""
    if kind == "W":
        months, days = periods // 52 * 12, periods % 52 * 7
    else:
        months, days = periods * _STATA_MONTHS[kind], np.zeros_like(periods)
    starts = np.datetime64("1960-01") + months.astype("timedelta64[M]")
    elapsed: np.ndarray = (starts - np.datetime64("1960-01-01")) / np.timedelta64(1, "D") + days
    return elapsed
