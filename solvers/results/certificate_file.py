"""A certificate as JSON. Reading checks the form only; `Certificate.check` checks the proof."""

import sys
from typing import Any

import numpy as np

from smvs_models import Certificate, InputError, Prices, Proof, ProofTree
from smvs_models.base import limits
from smvs_models.certificates.witnesses import Witness
from smvs_models.io.json_text import checked_object
from smvs_models.model.load_cost import LevelRange

from .json_fields import array, keyed, listed, number

_CASE_KEYS = ("bound", "resource_prices", "job_prices", "constant", "witnesses", "ranges")
_WIDER_KEYS = ("peak_prices", "max_load_prices", "levels", "signed", "machine_prices")
#: Strict JSON has no infinity.
_INFEASIBLE = "infeasible"


def certificate_to_dict(certificate: Certificate | None) -> dict[str, Any] | None:
    """Return every case, with its witnesses and ranges."""
    if certificate is None:
        return None
    stored = {"bound": certificate.bound, "cases": [_case_to_dict(c) for c in certificate.cases]}
    if not isinstance(certificate, Proof):
        return stored
    trees = [None if tree is None else _tree_to_dict(tree) for tree in certificate.trees]
    return stored | {
        "bound": _INFEASIBLE if certificate.bound == np.inf else certificate.bound,
        "proof": {"cutoff": certificate.cutoff, "step": certificate.step, "trees": trees},
    }


def certificate_from_dict(document: Any) -> Certificate | None:
    """Undo `certificate_to_dict`."""
    if document is None:
        return None
    stored = checked_object(document, "certificate", ("bound", "cases"), ("proof",))
    infeasible = "proof" in stored and stored["bound"] == _INFEASIBLE
    claim = np.inf if infeasible else number(stored["bound"], "certificate.bound")
    cases = listed(stored["cases"], "certificate.cases")
    if not cases:
        raise InputError("certificate.cases is empty.")
    limits.check_limit(len(cases), limits.MAX_CASES, "cases in a certificate")
    prices = tuple(_case_from_dict(case, f"certificate.cases[{k}]") for k, case in enumerate(cases))
    if "proof" not in stored:
        return Certificate(prices)
    field = "certificate.proof"
    proof = checked_object(stored["proof"], field, ("cutoff", "step", "trees"))
    trees = tuple(
        None if tree is None else _tree_from_dict(tree, f"{field}.trees[{k}]")
        for k, tree in enumerate(listed(proof["trees"], f"{field}.trees"))
    )
    cutoff, step = (number(proof[key], f"{field}.{key}") for key in ("cutoff", "step"))
    return Proof(prices, trees, claim, cutoff, step)


def _tree_to_dict(tree: ProofTree) -> dict[str, Any]:
    return {
        "branches": tree.branches.tolist(),
        "load_prices": tree.load_prices.tolist(),
        "witnesses": _witnesses_to_list(tree.witnesses),
    }


def _tree_from_dict(document: Any, field: str) -> ProofTree:
    tree = checked_object(document, field, ("branches", "load_prices", "witnesses"))
    branches = listed(tree["branches"], f"{field}.branches")
    limits.check_limit(len(branches), limits.MAX_PROOF_NODES, "nodes in a proof")
    return ProofTree(
        array(branches, f"{field}.branches"),
        array(tree["load_prices"], f"{field}.load_prices"),
        _witnesses_from_list(tree["witnesses"], f"{field}.witnesses"),
    )


def _witnesses_to_list(witnesses: tuple[Witness, ...]) -> list[dict[str, Any]]:
    return [{key: np.asarray(part).tolist() for key, part in each.items()} for each in witnesses]


def _witnesses_from_list(document: Any, field: str) -> tuple[Witness, ...]:
    return tuple(
        {
            key: array(values, f"{field}[{k}].{key}")
            for key, values in keyed(witness, f"{field}[{k}]").items()
        }
        for k, witness in enumerate(listed(document, field))
    )


def _case_to_dict(case: Prices) -> dict[str, Any]:
    wider: dict[str, Any] = {}
    if case.peak_prices is not None and case.max_load_prices is not None:
        wider = {
            "peak_prices": [prices.tolist() for prices in case.peak_prices],
            "max_load_prices": case.max_load_prices.tolist(),
            "levels": [
                {"peak": peak, "step": step, "low": low, "high": None if high == np.inf else high}
                for peak, (step, low, high) in case.levels.items()
            ],
        }
    if case.machine_prices is not None:
        (wider["machine_prices"],) = _witnesses_to_list((case.machine_prices,))
    return {
        "bound": min(float(case.bound), sys.float_info.max),  # A case may hold no schedule.
        "resource_prices": case.resource_prices.tolist(),
        "job_prices": case.job_prices.tolist(),
        "constant": float(case.constant),
        "witnesses": _witnesses_to_list(case.witnesses),
        "ranges": [
            {"term": int(term), "low": float(low), "high": float(high)}
            for term, (low, high) in case.ranges.items()
        ],
        **wider,
        **({"signed": True} if case.signed else {}),
    }


def _case_from_dict(document: Any, field: str) -> Prices:
    case = checked_object(document, field, _CASE_KEYS, _WIDER_KEYS)
    witnesses = _witnesses_from_list(case["witnesses"], f"{field}.witnesses")
    ranges = {}
    for k, entry in enumerate(listed(case["ranges"], f"{field}.ranges")):
        place = f"{field}.ranges[{k}]"
        span = checked_object(entry, place, ("term", "low", "high"))
        term, low, high = (number(span[key], f"{place}.{key}") for key in ("term", "low", "high"))
        if not term.is_integer():
            raise InputError(f"{place}.term must be the position of a penalty term, not {term}.")
        ranges[int(term)] = (low, high)
    return Prices(
        bound=number(case["bound"], f"{field}.bound"),
        resource_prices=array(case["resource_prices"], f"{field}.resource_prices"),
        job_prices=array(case["job_prices"], f"{field}.job_prices"),
        constant=number(case["constant"], f"{field}.constant"),
        witnesses=witnesses,
        ranges=ranges,
        **_wider_fields(case, field),
    )


def _wider_fields(case: dict[str, Any], field: str) -> dict[str, Any]:
    fields: dict[str, Any] = {"levels": {}, "signed": case.get("signed", False)}
    if not isinstance(fields["signed"], bool):
        raise InputError(f"{field}.signed must be true or false, not {fields['signed']!r:.40}.")
    if "peak_prices" in case:
        lists = enumerate(listed(case["peak_prices"], f"{field}.peak_prices"))
        fields["peak_prices"] = tuple(array(p, f"{field}.peak_prices[{k}]") for k, p in lists)
    if "machine_prices" in case:
        place = f"{field}.machine_prices"
        parts = keyed(case["machine_prices"], place).items()
        fields["machine_prices"] = {key: array(part, f"{place}.{key}") for key, part in parts}
    if "max_load_prices" in case:
        fields["max_load_prices"] = array(case["max_load_prices"], f"{field}.max_load_prices")
    for k, entry in enumerate(listed(case.get("levels", []), f"{field}.levels")):
        place = f"{field}.levels[{k}]"
        span = checked_object(entry, place, ("peak", "step", "low"), ("high",))
        stated = {"high": np.inf} | {key: number(span[key], f"{place}.{key}") for key in span}
        if not (peak := stated.pop("peak")).is_integer():
            raise InputError(f"{place}.peak must be the position of a peak, not {peak}.")
        fields["levels"][int(peak)] = LevelRange(**stated)
    return fields
