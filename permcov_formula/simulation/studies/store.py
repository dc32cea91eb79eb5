"""The study file: JSON with the settings, and the counts of each finished scenario."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import PermCovError
from ...files import write_whole
from ..rates import COUNTS

FORMAT = "permcov_formula study"
FORMAT_VERSION = 2
# Any other setting is recorded only where it is not at its default.
ALWAYS_RECORDED = (
    *("n_resamples", "seed", "alpha", "case", "stepdown", "methods", "resampling"),
    *("eps", "rate", "normal_draws", "method"),
)


@dataclass
class Study:
    """Each scenario's entry holds `fingerprint`, `tags`, `n_true`, `n_false` and `counts`.

    `version` is that of the file that it was read from.
    """

    settings: dict[str, Any]
    scenarios: dict[str, dict[str, Any]] = field(default_factory=dict)
    version: int = FORMAT_VERSION

    def save(self, path: str | os.PathLike[str]) -> None:
        head = {"format": FORMAT, "version": FORMAT_VERSION, "settings": self.settings}
        # A line for each scenario keeps the file readable, and its changes small.
        lines = [f"{json.dumps(name)}: {json.dumps(one)}" for name, one in self.scenarios.items()]
        write_whole(
            path, json.dumps(head)[:-1] + ', "scenarios": {\n' + ",\n".join(lines) + "\n}}\n"
        )

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Study":
        try:
            stored = json.loads(Path(path).expanduser().read_bytes())
        except OSError as error:
            raise PermCovError(f"Cannot read {path}: {error.strerror}.") from error
        except ValueError:
            stored = None
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise PermCovError(f"{path} is not a study file. It was left as it is.")
        if stored.get("version") not in range(1, FORMAT_VERSION + 1):
            raise PermCovError(
                f"{path} has format version {stored.get('version')}, and this release reads "
                f"up to version {FORMAT_VERSION}. Upgrade permcov_formula."
            )
        if not _is_whole(stored):
            raise PermCovError(f"The study file {path} is damaged. It was left as it is.")
        settings = {"method": "corrected", "stopping_risk": 0} | stored["settings"]
        return Study(settings, stored["scenarios"], stored["version"])


def _is_whole(stored: dict[str, Any]) -> bool:
    try:
        return {"alpha", "seed"} <= stored["settings"].keys() and all(
            {"fingerprint", "tags", "n_true", "n_false"} <= entry.keys()
            and all(
                len(n) == len(COUNTS) and 0 <= min(n) <= max(n) == n[0] > 0
                for n in entry["counts"].values()
            )
            for entry in stored["scenarios"].values()
        )
    except (AttributeError, KeyError, TypeError):
        return False
