"""What a study's report says of the whole: its conclusions, its overview and the level's path."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import tabulation
from ..errors import unknown
from ..report import digits
from ..report.content.conclusion import Verdicts
from ..report.content.decision_table import UNSETTLED, estimate_formats, own_part
from ..report.content.methods_paragraph import methods_sentences
from ..report.content.phrases import contrast_word, factor_names, pvalue_text, sentence_list
from ..report.content.references import cited_in
from ..report.document import Block, Bullets, Cell, Row, Table, or_not_available
from ..report.naming import worded
from ..report.sections import read_decimals
from .procedure import Node, Procedure

_MOST_LINES, _FEW_LINES, _MOST_SUBGROUPS = 12, 5, 60
_RULES = {"sequence": "a fixed sequence", "holm": "Holm's rule", "bonferroni": "Bonferroni's rule"}
HOLM = "The others share it in proportion to their first levels."
_FALLBACK = "a sequence with weights (the fallback rule)"


def decimals_by_name(given: object, procedure: Procedure) -> dict[str, int | None]:
    names = [node.name for node in procedure.nodes]
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, read_decimals(given))
    for name in given:
        if name not in names:
            raise unknown("analysis in decimals=:", name, names)
    return {name: read_decimals(given.get(name)) for name in names}


def share(level: float) -> str:
    return f"{100 * level:.3g}%"


def rule_text(procedure: Procedure) -> str:
    weights = procedure.graph.weights
    if procedure.strategy == "sequence":
        return _FALLBACK if weights[1:].any() else _RULES["sequence"]
    if not procedure.strategy:
        return "a graph of weights and transitions"
    return _RULES[procedure.strategy] + (" with weights" if np.ptp(weights) else "")


def opening(procedure: Procedure) -> str:
    nodes = procedure.in_graph
    if not nodes:
        return (
            "These analyses are only reported together. Each has an error rate of its own, and "
            "none is adjusted for the others."
        )
    rejected = sum(int(node.judged.findings.reject.sum()) for node in nodes)
    text = (
        f"{rejected:,} of {sum(len(node.tested) for node in nodes):,} hypotheses "
        f"{'is' if rejected == 1 else 'are'} rejected at a family-wise level of "
        f"{digits.percent(procedure.alpha)}, which {_names(nodes)} share by {rule_text(procedure)}."
    )
    if outside := procedure.nodes[len(nodes) :]:
        verb = "is" if len(outside) == 1 else "are"
        text += f" {_names(outside)} {verb} exploratory, and outside that error rate."
    return text


def names_of(nodes: Sequence[Node]) -> str:
    """A name with a comma of its own stands in quotes."""
    quote = len(nodes) > 1
    return sentence_list([f"'{x.name}'" if quote and "," in x.name else x.name for x in nodes])


def _names(nodes: Sequence[Node]) -> str:
    return names_of(nodes) if len(nodes) < 5 else f"{len(nodes)} analyses"


def title_of(procedure: Procedure, node: Node) -> str:
    exploratory = node.level is None and procedure.in_graph
    return f"{node.name} (exploratory)" if exploratory else node.name


def conclusion(node: Node, decimals: int | None) -> str:
    verdicts = Verdicts(node.judged, node.tested, decimals, node.confidence, node.level is not None)
    text = verdicts.question()
    if node.level == 0:
        return f"{text}, nothing is shown, because no part of the level reached this analysis."
    side = "" if node.record.problem.hypotheses.family.alternative == "two-sided" else "one-sided "
    if node.level is None:
        text += f", at its own {side}level of {digits.percent(node.alpha)}"
    elif side:
        text += ", one-sided"
    return f"{text}, {verdicts.answer()}."


def interaction_text(node: Node) -> str:
    """A finding in one subgroup and none in another does not show that they differ."""
    if np.isnan(node.interaction):
        return ""
    names = factor_names(node.record.problem, node.record.problem.hypotheses.by)
    pvalue = pvalue_text(node.interaction, node.alpha)
    return (
        f"The test that the effect differs by {names} (the interaction) has an unadjusted {pvalue}."
    )


def telling_rows(node: Node, most: int = _MOST_LINES) -> list[int]:
    """All of its contrasts or, of a large family, those with the smallest p-values."""
    rows, owners = node.rows, node.record.problem.hypotheses.family.owners
    # To show only the clearest subgroups would be to pick them by their results.
    if len(node.tested) <= (_MOST_SUBGROUPS if node.record.problem.hypotheses.by else most):
        return rows
    found = node.judged.findings
    count = int(np.clip(found.reject.sum(), _FEW_LINES, most))
    best = np.lexsort([found.unadjusted, node.own])[:count]
    return [row for one in best for row in rows if owners[row] == one]


def result_rows(node: Node, rows: Sequence[int], decimals: int | None, form: str) -> list[Row]:
    """`form` is "overview", "chapter", or "numbers" for a chapter with each number on its own."""
    problem, frame = node.record.problem, tabulation.summary_frame(node.judged)
    formats, family = estimate_formats(problem, frame, decimals), problem.hypotheses.family
    lines, own, owners = [], node.own, family.owners
    for position in rows:
        row, shown = frame.iloc[position], formats[position]
        numbers = [or_not_available(shown(row[x])) for x in ("estimate", "ci_low", "ci_high")]
        estimates = numbers if form == "numbers" else [digits.in_brackets(*numbers)]
        tests = [or_not_available(digits.pvalue(row["pvalue"], node.alpha)), _verdict(node, row)]
        if form != "overview":
            within = digits.pvalue(own[owners[position]], node.level or node.alpha)
            tests.insert(0, or_not_available(within))
        label, name = str(row.name), row["hypothesis"]
        whole = family.row_counts[owners[position]] > 1
        if not whole:
            lines.append(Row(worded(problem, label), [*estimates, *tests], bool(row["reject"])))
            continue
        if position == family.starts[owners[position]]:
            blank = [Cell()] * len(estimates)
            lines.append(Row(worded(problem, name), [*blank, *tests], bool(row["reject"])))
        if form != "overview":
            cells, part = [*estimates, *[Cell()] * len(tests)], own_part(problem, label, name)
            lines.append(Row(part, cells, detail=True, full_label=worded(problem, label)))
    return lines


def _verdict(node: Node, row: "pd.Series[Any]") -> Cell:
    if np.isnan(row["pvalue"]):
        return Cell("not testable")
    if node.level == 0:
        return Cell("not reached")
    return Cell("yes" if row["reject"] else "no", mark="?" if row["unsettled"] else "")


def legend_of(rows: Sequence[Row]) -> str:
    unsettled = any(cell.mark for row in rows for cell in row.cells)
    return UNSETTLED if unsettled else ""


def estimate_headings(nodes: Sequence[Node], numbers: bool) -> list[str]:
    words = {contrast_word(node.record.problem) for node in nodes}
    word = words.pop().capitalize() if len(words) == 1 else "Estimate"
    levels = {digits.percent(node.confidence) for node in nodes}
    level = f"{levels.pop()} " if len(levels) == 1 else ""
    return [word, "Lower", "Upper"] if numbers else [f"{word} ({level}CI)"]


def interval_text(nodes: Sequence[Node], in_graph: bool) -> str:
    """For which family the intervals hold, and at what level."""
    kinds: dict[str, list[Node]] = {}
    for node in nodes:
        family = node.record.problem.hypotheses.family
        side = "" if family.alternative == "two-sided" else "one-sided "
        scope = "for all comparisons of their own analysis together"
        if len(node.tested) == 1:
            scope = "for their own hypothesis alone"
        kinds.setdefault(
            f"{side}{digits.percent(node.confidence)} intervals hold {scope}", []
        ).append(node)
    text = " ".join(
        f"In {names_of(own)}, the {kind}." if len(kinds) > 1 else f"The {kind}."
        for kind, own in kinds.items()
    )
    if in_graph:
        text += (
            " They are not adjusted for the other analyses, so one can exclude the null value "
            "although its hypothesis is not rejected."
        )
    return text


def overview_table(procedure: Procedure, decimals: Sequence[int | None], numbers: bool) -> Table:
    """With `numbers`, for programs, every contrast has a line and every number a column."""
    nodes, rows = procedure.nodes, []
    headings = [*estimate_headings(nodes, numbers), *["Own p"] * numbers, "Adj. p", "Reject"]
    mixed = len({contrast_word(node.record.problem) for node in nodes}) > 1
    captions = [interval_text(nodes, bool(procedure.in_graph))]
    for node, digits_of in zip(nodes, decimals, strict=True):
        shown, title = node.rows if numbers else telling_rows(node), title_of(procedure, node)
        if mixed and (word := contrast_word(node.record.problem)) != "estimate":
            title += f", {word}"
        if not numbers:
            rows.append(Row(title, [Cell()] * len(headings)))
        for row in result_rows(node, shown, digits_of, "numbers" if numbers else "overview"):
            whole = f"{node.name}: {row.full_label or row.label}"
            rows.append(Row(row.label, row.cells, row.strong, True, whole))
        if len(shown) < len(node.rows):
            captions.append(
                f"Of the {len(node.tested):,} hypotheses of {node.name}, those with the smallest "
                "p-values are shown."
            )
    lead = "Each p-value is adjusted only within its own analysis."
    if procedure.in_graph:
        lead = "Adj. p is the smallest level of the whole study at which a hypothesis is rejected."
        if len(procedure.in_graph) < len(nodes):
            lead += " In an exploratory analysis, it is adjusted only within that analysis."
    return Table("Overview", ["Analysis", *headings], rows, lead, legend_of(rows), captions)


def passing_on(procedure: Procedure) -> list[Block]:
    """The levels, the graph in words, and what happened step by step."""
    graph, nodes, alpha = procedure.graph, procedure.in_graph, procedure.alpha
    levels, edges = [], []
    for node, weight, shares in zip(nodes, graph.weights, graph.transitions, strict=True):
        level, reject = node.level or 0.0, node.judged.findings.reject
        cells = [Cell(share(value), float(value)) for value in (alpha * weight, level)]
        cells.append(or_not_available(digits.pvalue(node.own[node.tested].max(), level or alpha)))
        cells.append(Cell(f"{reject.sum():,} of {len(node.tested):,}"))
        levels.append(Row(node.name, cells, bool(reject[node.tested].all())))
        targets = [
            f"{'all' if part == 1 else share(part)} to {other.name}"
            for other, part in zip(nodes, shares, strict=True)
            if part
        ]
        edges.append(Row(node.name, [Cell(sentence_list(targets) or "nothing")]))
    lead = (
        f"The level of {digits.percent(alpha)} is shared by {rule_text(procedure)}. An analysis "
        "is tested at the level that it holds, and passes that on once all of its hypotheses are "
        "rejected: that is, once its largest own p-value is at most its level."
    )
    header = ["Analysis", "First level", "Last level", "Largest own p", "Rejected"]
    blocks: list[Block] = [
        Table("Levels", header, levels, lead),
        Bullets("Steps", _steps(procedure)),
    ]
    if procedure.strategy == "holm":
        blocks[0] = Table("Levels", header, levels, f"{lead} {HOLM}")
    elif graph.transitions.any():
        blocks.insert(1, Table("Transitions", ["Analysis", "Passes on"], edges, prose=True))
    return blocks


def _steps(procedure: Procedure) -> list[str]:
    nodes, alpha, walked = procedure.in_graph, procedure.alpha, procedure.walk
    done, steps = walked.order[: walked.steps_at(alpha)], []
    for step, position in enumerate(done):
        gains = alpha * (walked.weights[step + 1] - walked.weights[step])
        passed = [f"{share(x)} to {one.name}" for one, x in zip(nodes, gains, strict=True) if x > 0]
        held = share(alpha * walked.weights[step, position])
        whole = "" if len(nodes[position].tested) == 1 else " in full"
        ending = f", and passes {sentence_list(passed)}" if passed else ""
        steps.append(f"{nodes[position].name} is rejected{whole} at {held}{ending}.")
    for position, node in enumerate(nodes):
        if position not in done and node.level:
            some = "in full " if node.judged.findings.reject.any() else ""
            steps.append(f"{node.name} is not rejected {some}at {share(node.level)}, and keeps it.")
    if unreached := [node for node in nodes if not node.level]:
        steps.append(f"No part of the level reaches {names_of(unreached)}.")
    return steps


def chapters_of(procedure: Procedure) -> list[list[Node]]:
    """The nodes of one fit belong together."""
    chapters: dict[tuple[int, bool], list[Node]] = {}
    for node in procedure.nodes:
        chapters.setdefault((node.fit, node.level is None), []).append(node)
    return list(chapters.values())


def write_methods(procedure: Procedure) -> tuple[list[str], list[str]]:
    """The paragraphs, and the works that they cite. What holds for every fit is said once."""
    chapters = chapters_of(procedure)
    texts = []
    for nodes in chapters:
        family = next((node for node in nodes if node.whole), nodes[0])
        judged = replace(family.judged.findings, pvalues=family.record.findings.pvalues)
        texts.append(methods_sentences(replace(family.record, findings=judged), family.whole))
        if single := [node for node in nodes if not node.whole]:
            labels = [
                worded(x.record.problem, x.record.problem.hypotheses.labels[x.tested[0]])
                for x in single
            ]
            texts[-1].append(
                f"Of these hypotheses the study took {sentence_list(labels)}, with the unadjusted "
                f"p-value and interval{' of each' if len(single) > 1 else ''}."
            )
    counts = Counter(sentence for own in texts for sentence in set(own))
    common = [
        x for x in texts[0] if counts[x] == len(texts) > 1 and not x.startswith("We analysed")
    ]
    paragraphs = [_procedure_text(procedure)]
    for nodes, own in zip(chapters, texts, strict=True):
        names = names_of(nodes)
        paragraphs.append(" ".join([f"{names}:", *(x for x in own if x not in common)]))
    if common:
        paragraphs.append(" ".join(["In every analysis:", *common]))
    return paragraphs, cited_in(" ".join(paragraphs))


def _procedure_text(procedure: Procedure) -> str:
    nodes, graph = procedure.in_graph, procedure.graph
    if not nodes:
        return opening(procedure)
    names = [node.name for node in nodes]
    sentences = [
        f"We held the family-wise error rate of {names_of(nodes)} at "
        f"{digits.percent(procedure.alpha)} by {rule_text(procedure)}, in the graphical procedure "
        "of Bretz et al. (2009)."
    ]
    if procedure.strategy == "sequence":
        sentences.append("They were tested in that order.")
    if not procedure.strategy or rule_text(procedure) != _RULES[procedure.strategy]:
        weights = [f"{w:.4g} for {name}" for name, w in zip(names, graph.weights, strict=True) if w]
        sentences.append(f"The initial weights were {sentence_list(weights)}.")
    if not procedure.strategy and graph.transitions.any():
        edges = [
            f"{graph.transitions[i, j]:.4g} from {names[i]} to {names[j]}"
            for i, j in np.argwhere(graph.transitions)
        ]
        sentences.append(f"The transitions were {sentence_list(edges)}.")
    if any(len(node.tested) > 1 for node in nodes):
        sentences.append(
            "An analysis of several hypotheses was tested by its own adjusted p-values at the "
            "level that it held, and passed that on once all of them were rejected."
        )
    sentences.append(
        "The error rate holds as far as each analysis holds its own level. The intervals are not "
        "adjusted across the analyses. Joining the analyses in this way is an extension of the "
        "software, not part of Munko and Sattler (2026)."
    )
    if outside := procedure.nodes[len(nodes) :]:
        sentences.append(f"Outside that error rate, we explored {names_of(outside)}.")
    return " ".join(sentences)
