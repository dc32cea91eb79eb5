"""SAS, SPSS and Stata store a date as a number, which only its display format marks as one.

pyreadstat knows a fixed list of formats, and refuses a whole file for one date out of range.
"""

import re

import numpy as np
import pandas as pd

_DAY = 86400.0
# SAS's own formats by name, since a study's may be called DTHCAUS.
_SAS_MOMENTS = (
    r"DATETIME|DATEAMPM|MDYAMPM|[BE]8601(D[NTXZ]|LX)|IS8601D[NTZ]|EURDFDT|"
    r"DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|NLDATM(AP|DT|L|M|MD[LMS]?|MN|S|W|WN|WZ|Y[MQRW][LMS]?|Z)?"
)
_SAS_DAYS = (
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|JULIAN|JULDAY|MONYY|"
    r"YYMON|WEEKDAT[EX]|WORDDAT[EX]|NLDATE(L|M|MD[LMS]?|MN|S|W|WN|Y[MQRW][LMS]?)?|MINGUO|NENGO|"
    r"EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|YEAR|QTRR?|MONTH|MONNAME|DAY|DOWNAME|WEEKDAY|(YY)?WEEK[UVW]"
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
# The months that began after a leap second.
_LEAPS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)


def as_dates(column: pd.Series, display: str, program: str) -> pd.Series:
    """The column as dates if its format is one for dates, and else as it is."""
    if column.dtype.kind not in "iuf":
        return column
    numbers = column.to_numpy(dtype=float)
    if program == "Stata" and re.match(r"%-?tC", display):
        numbers = _without_leap_seconds(numbers)
    display = display.upper()
    if program == "Stata" and (period := re.match(r"%-?T([WMQH])", display)):
        numbers, display = _first_days(numbers, period[1]), "%TD"
    for pattern, origin, unit in _FORMATS[program]:
        if re.fullmatch(pattern, display) and not (abs(numbers) > _LONGEST_SECONDS / unit).any():
            elapsed = np.round(numbers * unit * 1000).astype("timedelta64[ms]")
            return pd.Series(np.datetime64(origin, "us") + elapsed, column.index, name=column.name)
    return column


def _without_leap_seconds(milliseconds: np.ndarray) -> np.ndarray:
    """Stata's %tC counts them, and %tc does not. A leap second is read as the second before it."""
    months = np.array(_LEAPS.split(), dtype="datetime64[ms]") - np.datetime64("1960-01-01")
    starts = months.astype(float) + 1000 * np.arange(len(months))
    return np.asarray(milliseconds - 1000 * np.searchsorted(starts, milliseconds, side="right"))


def _first_days(periods: np.ndarray, kind: str) -> np.ndarray:
    """Stata's weeks, months, quarters or half-years since 1960, as days since 1960."""
    if kind == "W":
        months, days = periods // 52 * 12, periods % 52 * 7
    else:
        months, days = periods * _STATA_MONTHS[kind], np.zeros_like(periods)
    starts = np.datetime64("1960-01") + months.astype("timedelta64[M]")
    elapsed: np.ndarray = (starts - np.datetime64("1960-01-01")) / np.timedelta64(1, "D") + days
    return elapsed
