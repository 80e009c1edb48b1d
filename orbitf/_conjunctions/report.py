"""The report on a conjunction: as plain data, and as text."""

from __future__ import annotations

from typing import Any

import astropy.units as u
import numpy as np

from orbitf._conjunctions.avoidance import Avoidance
from orbitf._conjunctions.conjunction import Conjunction
from orbitf._conjunctions.probability.assessment import Probability, greatest, is_diluted
from orbitf._orbit.orbit import Orbit
from orbitf._time.timescales import format_epochs, tt_of

_METHODS = {
    "2d": "over the encounter plane (2d)",
    "3d": "by the rate along the curved motion (3d)",
    "monte-carlo": "by Monte Carlo",
    "maximum": "at most",
}
_AXES = "", "".join(f"{axis:>14}" for axis in ("radial", "along-track", "cross-track"))


def counted(approaches: int) -> str:
    return f"{approaches:,} approach{'es' * (approaches != 1)}"


def _object(orbit: Orbit) -> dict[str, Any]:
    local = orbit.covariance_in("RTN")
    sigmas = None if local is None else np.sqrt(np.abs(np.diag(local)[:3])).tolist()
    return {"name": orbit.name, "id": orbit.object_id, "sigma_rtn_km": sigmas}


def summary_of(
    conjunction: Conjunction, probability: Probability, radius: u.Quantity | None
) -> dict[str, Any]:
    km = conjunction._message.radius_km if radius is None else float(radius.to_value(u.km))
    assert km is not None
    return {
        "message_id": conjunction.keywords.get("MESSAGE_ID"),
        "first": _object(conjunction.first),
        "second": _object(conjunction.second),
        "epoch_utc": format_epochs(conjunction.first.jd_tt, "UTC")[0],
        "separation_km": float(conjunction.separation.value),
        "miss_rtn_km": conjunction.miss.value.tolist(),
        "relative_speed_km_s": float(conjunction.relative_speed.value),
        "radius_km": km,
        "probability": float(probability),
        "method": probability.method,
        "reason": probability.reason,
        "interval": probability.interval,
        "samples": probability.samples,
        "maximum_probability": greatest(conjunction._encounter, km)[0],
        "diluted": is_diluted(conjunction._encounter, km),
        "stated_probability": conjunction.stated_probability,
    }


def summary_of_avoidance(avoidance: Avoidance) -> dict[str, Any]:
    burn = None
    if avoidance.burn is not None:
        burn = {
            "epoch_utc": format_epochs(tt_of(avoidance.burn.when), "UTC")[0],
            "before_s": avoidance._lead,
            "dv_rtn_m_s": (1000 * avoidance._dv).tolist(),
        }
    return {
        "limit": avoidance.limit,
        "burn": burn,
        "separation_km": float(avoidance.conjunction.separation.value),
        "probability": float(avoidance.probability),
    }


def text_of(summary: dict[str, Any]) -> str:
    def metres(title: str, values: list[float] | None) -> tuple[str, str]:
        return title, "".join(f"{1000 * km:>12,.1f} m" for km in values or ()) or "no covariance"

    def named(each: dict[str, Any]) -> str:
        return ", ".join(dict.fromkeys(filter(None, (each["name"], each["id"])))) or "unnamed"

    lines = [("Message", summary["message_id"])] if summary["message_id"] else []
    lines += [
        ("First", named(summary["first"])),
        ("Second", named(summary["second"])),
        ("Closest at", f"{summary['epoch_utc'][:23]} UTC"),
        ("Separation", f"{1000 * summary['separation_km']:,.1f} m"),
        ("Relative speed", f"{1000 * summary['relative_speed_km_s']:,.2f} m/s"),
        ("", ""),
        _AXES,
        metres("Miss", summary["miss_rtn_km"]),
        metres("Sigma of first", summary["first"]["sigma_rtn_km"]),
        metres("Sigma of second", summary["second"]["sigma_rtn_km"]),
        ("", ""),
        ("Radius of both", f"{1000 * summary['radius_km']:g} m"),
        ("Probability", f"{summary['probability']:.3e} {_METHODS[summary['method']]}"),
    ]
    if summary["reason"] != "It was asked for.":
        lines.append(("", summary["reason"]))
    if summary["interval"]:
        low, high = summary["interval"]
        lines.append(
            ("95% interval", f"{low:.3e} to {high:.3e}, of {summary['samples']:,} samples")
        )
    if summary["method"] != "maximum":
        other = "a smaller" if summary["diluted"] else "a larger"
        lines.append(
            (
                "Greatest",
                f"{summary['maximum_probability']:.3e} in the plane, with {other} covariance",
            )
        )
    if summary["stated_probability"] is not None:
        lines.append(("The message says", f"{summary['stated_probability']:.3e}"))
    if "avoidance" in summary:
        lines += [("", ""), *_avoidance_lines(summary["avoidance"])]
    return "\n".join(f"{title:<18}{text}".rstrip() for title, text in lines)


def _avoidance_lines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [("Least burn", f"none: the probability is under the limit of {summary['limit']:g}")]
    if burn := summary["burn"]:
        size, dv = np.linalg.norm(burn["dv_rtn_m_s"]), burn["dv_rtn_m_s"]
        lines = [
            ("Least burn", f"{size:.4g} m/s, for a limit of {summary['limit']:g}"),
            _AXES,
            ("", "".join(f"{each:>z10.6f} m/s" for each in dv)),
            ("At", f"{burn['epoch_utc'][:23]} UTC, {burn['before_s'] / 3600:.2f} h before"),
            ("New separation", f"{1000 * summary['separation_km']:,.1f} m"),
            ("New probability", f"{summary['probability']:.3e}"),
        ]
    if "approaches" in summary:
        lines.append(("On the new path", counted(len(summary["approaches"]))))
        for row in summary["approaches"]:
            name = row["second_name"] or row["second_id"] or f"object {row['second']}"
            lines.append(("", f"{row['epoch_utc'][:23]} {row['separation_km']:8.3f} km  {name}"))
    return lines
