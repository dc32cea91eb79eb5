"""permcov simulate"""

from typing import Any

from ..errors import PermCovError, unknown
from ..files import check_writable, write_whole
from ..simulation import Scenario, paper_scenarios, simulate
from ..simulation.rates import RATES
from .arguments import fit_options, picked


def run_study(given: dict[str, Any]) -> None:
    scenarios = paper_scenarios(given["study"])
    for condition in given["where"]:
        scenarios = _matching(scenarios, condition)
    if given["list"]:
        print("\n".join(str(scenario.name) for scenario in scenarios))
        return
    paths = [check_writable(path) for path in picked(given, ("csv", "output")).values()]
    if len(set(paths)) < len(paths):
        raise PermCovError("--csv and --output must be different files.")
    rates = simulate(scenarios, **picked(given, ("n_simulations", "output")), **fit_options(given))
    if "csv" in given:
        write_whole(given["csv"], rates.to_csv(index=False))
    count = rates["n_simulations"].max()
    print(
        f"Rates in %, from {count:,} data sets each (seed {rates.attrs['seed']}). The standard "
        f"error is {100 * (0.05 * 0.95 / count) ** 0.5:.1f} at 5% and {50 / count**0.5:.1f} at 50%."
    )
    for name, rows in rates.groupby("scenario", sort=False):
        table = 100 * rows.set_index("method")[list(RATES)].dropna(axis=1)
        print(f"\n{name}\n{table.to_string(float_format='{:.1f}'.format, index_names=False)}")


def _matching(scenarios: list[Scenario], condition: str) -> list[Scenario]:
    tag, _, listed = condition.partition("=")
    if tag not in scenarios[0].tags:
        raise unknown("tag", tag, list(scenarios[0].tags))
    values = [scenario.tags[tag] for scenario in scenarios]
    texts = [value if isinstance(value, str) else f"{value:g}" for value in values]
    wanted = [value.strip() for value in listed.split(",")]
    for value in wanted:
        if value not in texts:
            raise unknown(tag, value, list(dict.fromkeys(texts)))
    return [scenario for scenario, text in zip(scenarios, texts, strict=True) if text in wanted]
