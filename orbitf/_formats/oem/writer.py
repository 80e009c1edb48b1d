"""The CCSDS Orbit Ephemeris Message, version 2.0, which the most programs read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO

from orbitf._formats.ccsds import syntax as ccsds
from orbitf._formats.ccsds.keywords import COVARIANCE_UNITS, STATE_UNITS
from orbitf._formats.write import covariance
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin, epoch_text
from orbitf._formats.write.sampling import Rows
from orbitf._formats.write.spool import Segment
from orbitf._formats.write.text import number_lines, numbers
from orbitf._time.timescales import encoded_epochs, format_epochs, shift

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

INTERPOLATION_DEGREE = 7
_XML_ROW = (
    "        <stateVector>"
    + "".join(f"<{keyword}>%s</{keyword}>" for keyword in ("EPOCH", *STATE_UNITS))
    + "</stateVector>\n"
)
_KVN_MATRIX = "EPOCH = %s\nCOV_REF_FRAME = %s\n" + "".join(
    " ".join(["%s"] * terms) + "\n" for terms in range(1, 7)
)
_XML_MATRIX = (
    "        <covarianceMatrix>"
    + "".join(f"<{name}>%s</{name}>" for name in ("EPOCH", "COV_REF_FRAME", *COVARIANCE_UNITS))
    + "</covarianceMatrix>\n"
)


def texts_of(layout: Layout, rows: Rows) -> list[bytes]:
    """The states, and any covariances."""
    as_xml, columns = layout.format == "oem-xml", [*rows.states(layout.frame).T]
    if as_xml:
        texts = (numbers(column, layout.digits) for column in columns)
        states = _filled(_XML_ROW, format_epochs(rows.tt, layout.scale), *texts)
    else:
        epochs = encoded_epochs(rows.tt, layout.scale).tolist()
        states = number_lines(epochs, columns, b" ", layout.digits)
    dated, terms = covariance.lower_terms(layout, rows)
    if not terms:
        return [states, b""]
    epochs = format_epochs(dated.tt, layout.scale)
    axes = [ccsds.frame_name(layout.axes_of(), rows.trajectory.center)] * len(epochs)
    return [states, _filled(_XML_MATRIX if as_xml else _KVN_MATRIX, epochs, axes, *terms)]


def _filled(template: str, *columns: list[str]) -> bytes:
    return "".join(map(template.__mod__, zip(*columns, strict=True))).encode()


def write(
    stream: BinaryIO, layout: Layout, trajectory: Trajectory, segments: Iterable[Segment]
) -> None:
    as_xml = layout.format == "oem-xml"
    comments = Origin.of(trajectory).header(layout)
    stream.write(ccsds.opening("OEM", "2.0", comments, as_xml, layout.labels.originator).encode())
    labels = ccsds.metadata_entries(trajectory, layout)
    for segment in segments:
        metadata = labels.copy()
        for keyword, time in (("START_TIME", segment.first), ("STOP_TIME", segment.last)):
            metadata.append((keyword, epoch_text(shift(trajectory.jd_tt, *time), layout.scale)))
        if segment.count > 1:
            # Hermite's method uses the velocities too, which a short segment cannot spare.
            method = "LAGRANGE" if segment.count > INTERPOLATION_DEGREE else "HERMITE"
            degree = min(INTERPOLATION_DEGREE, 2 * segment.count - 1)
            metadata += [("INTERPOLATION", method), ("INTERPOLATION_DEGREE", str(degree))]
        if as_xml:
            before, after = ccsds.xml_segment(metadata)
        else:
            before, after = f"\nMETA_START\n{ccsds.kvn(metadata)}META_STOP\n\n", ""
        stream.write(before.encode())
        states, matrices = segment.texts
        stream.writelines(states)
        if segment.last_lines:
            stream.write(b"" if as_xml else b"\nCOVARIANCE_START\n")
            stream.writelines(matrices)
            stream.write(b"" if as_xml else b"COVARIANCE_STOP\n")
        stream.write(after.encode())
    if as_xml:
        stream.write(ccsds.xml_closing("OEM").encode())
