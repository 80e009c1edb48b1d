"""What a table says that does not fit the way in which it is about to be read."""

from __future__ import annotations

import re

import numpy as np

from orbitf._errors import warn
from orbitf._formats.read.axes import OF_DATE
from orbitf._formats.read.checks.sizes import gravity_of, note_other_mu
from orbitf._formats.read.reading import Flaw, listed, quoted
from orbitf._formats.read.tracks import steps_of
from orbitf._formats.table.column_names import Column, label_role
from orbitf._formats.table.delimited import Chunk, Table, setting_name
from orbitf._formats.table.states import mu_of
from orbitf._orbit.sampled import Segment
from orbitf._trajectory.table.arcs import norm

_BEYOND_THE_EARTH_KM = 2e6  # its Hill radius is 1.5e6 km, and halo orbits reach a little further
_LOWEST_ORBIT_M, _JUDGED = 1e4, 64
_INERTIAL = re.compile(r"(?<![a-z])(eci|inertial)(?![a-z])", re.IGNORECASE)
_FRAME_EPOCH = re.compile(r"(?:(?:ref|reference)_?)?frame_?epoch|coordinate_?system_?epoch")
_SPACECRAFT = re.compile(r"(dry_|wet_)?mass(_kg)?|(drag|srp|solar_rad)_(area|coeff\w*)|cd|cr")
_MAY_BE_CENTER = ("origin", "body", "primary")
_OTHER_BODY = re.compile(
    r"sun|mercury|venus|moon|luna|mars|jupiter|saturn|uranus|neptune|pluto|ssb|emb|.*barycent.*",
    re.IGNORECASE,
)


def check_settings(table: Table, columns: dict[str, Column], elapsed: bool) -> None:
    """One value of each setting holds for all rows, which files that were joined can break."""
    held = {label_role(key) or key: value.text for key, value in table.meta.items()}
    decisive = {"frame", "center", "time_scale", "units", "unit", "mu", "gm", "mu_km3_s2"}
    for key, (text, line, _) in table.other_settings:
        role = label_role(key) or key
        has_column = role in columns and role != "epoch"
        if key == "scale" or has_column or text.upper() in ("", held.get(role, "").upper()):
            continue
        if text.startswith(("!", "&", "*")):  # YAML that describes a column of a joined ECSV
            continue
        if role in decisive or (role == "epoch" and elapsed):
            raise Flaw(
                f"{quoted(f'{key}: {text}')} cannot hold for only some of the rows; state it once, "
                "above the header, or split the file",
                line,
            )
        if role in ("object", "object_id"):
            warn.unused(
                f"{quoted(f'{key}: {text}')} on line {line} is ignored; "
                "several objects need a column of names"
            )


def note_skipped(table: Table, used: list[Column], first: Chunk) -> None:
    """Name every column that plays no part in the result, and settings that describe the object."""
    places = {column.index for column in used}
    if "object_index" in table.header:  # our own catalogue, whose failed rows are named apart
        places |= {n for n, name in enumerate(table.header) if name == "failure"}
    skipped = [quoted(name) for n, name in enumerate(table.header) if name and n not in places]
    if not table.header[0] and 0 not in places and not table.conventions.even_days:
        index = "".join(map(str, first[0][0][:1])).strip()  # pandas counts its rows there
        skipped += [] if index[:1] in ("", "[") or index.isdecimal() else ["the first, unnamed"]
    if skipped := skipped + [quoted(name) for name in table.left_out]:
        warn.unused(f"these columns are not used: {listed(skipped, most=40)}")
    if settings := [quoted(key) for key in table.meta if _SPACECRAFT.fullmatch(key)]:
        warn.unused(f"a table gives no spacecraft, so these are not used: {listed(settings)}")


def note_stated_mu(table: Table, centers: set[str]) -> None:
    """The ``mu_km3_s2`` of our own output is the model's, and only describes that run."""
    if table.meta.keys() & {"mu", "gm"}:
        try:
            mu, _ = mu_of(table, centers)
        except Flaw as flaw:  # elements, which need it, have been refused
            warn.unused(f"the table's GM is not used: {flaw}")
            return
        for center in sorted(centers):
            note_other_mu(mu, center)


def check_frames(table: Table, state: list[Column], frames: set[str]) -> None:
    inertial = [column.name for column in state if _INERTIAL.search(column.name)]
    if inertial and "ITRF" in frames:
        raise Flaw(
            f"the states are in ITRF, which rotates, and {quoted(inertial[0])} is inertial; "
            "give position and velocity in one frame",
            table.line,
        )
    names = [*table.meta, *map(setting_name, table.header)]
    if (of_date := frames.intersection(OF_DATE)) and any(map(_FRAME_EPOCH.fullmatch, names)):
        raise Flaw(
            f"the table gives a frame epoch, and in a table {min(of_date)} is of each row's own "
            "date; remove the frame epoch if that is meant, or use an OEM with REF_FRAME_EPOCH",
            table.line,
        )


def note_possible_center(table: Table, first: Chunk) -> None:
    """For a table that names no centre. Its "body" may as well be the object itself."""
    said = {key: value.text for key, value in table.meta.items()}
    for name, cells in zip(table.header, first[0], strict=False):
        said[setting_name(name)] = str(cells[0]).strip()
    for key in _MAY_BE_CENTER:
        if _OTHER_BODY.fullmatch(said.get(key, "")):
            warn.assumed(
                f"the states are taken to be about the Earth; if the {key} {quoted(said[key])} "
                "is their centre, call it 'center'"
            )


def note_distance(states: np.ndarray) -> None:
    """For a table that is only assumed to be about the Earth."""
    if (distance := float(np.median(norm(states[:, :3])))) > _BEYOND_THE_EARTH_KM:
        warn.suspect(
            f"the positions are {distance:,.0f} km from the centre, too far for an orbit about the "
            "Earth; name the centre with center= (--input-center), or the units with units="
        )


def check_heights(rows: Segment, center: str) -> None:
    """Heights without a unit are not km if, as such, they would circle far above escape speed."""
    rows = Segment((rows.tt[0][:_JUDGED], rows.tt[1][:_JUDGED]), rows.states[:_JUDGED], rows.frame)
    r, seconds = rows.states_in("GCRF")[:, :3], np.abs(steps_of(rows.tt))
    distance = norm(r)
    speed = norm(np.diff(r / distance[:, None], axis=0)) * distance[1:] / seconds
    racing = (speed > 2 * np.sqrt(2 * gravity_of(center).mu / distance[1:]))[seconds > 0]
    high = np.median(distance) - gravity_of(center).radius > _LOWEST_ORBIT_M
    if high and (np.median(distance) > _BEYOND_THE_EARTH_KM or racing.sum() > len(racing) / 2):
        raise Flaw(
            "the header gives no unit, and the heights look like metres, not km; state that with "
            "units='m' (--input-units m), or name the column alt_m. If they are km, give units='km'"
        )
