"""Small .inp files written for these tests."""

from pathlib import Path

import wdsstudy as wds

AWKWARD = Path(__file__).parent / "awkward"
BASE = (AWKWARD / "base.inp").read_text()

# US units, with patterns, categories, a pump, valves, a control and a rule. It has no tank, so EPANET's run
# reaches each hour in the state that a snapshot has.
TOWN = """\
[TITLE]
Pueblo pequeño
[JUNCTIONS]
;ID   Elev   Demand  Pattern
 J1   100    0                ;pump outlet
 J2   110    150              ;school
 J3   95     120     works
 J4   90     999
 J5   60     80
 J6   55     0       works
[RESERVOIRS]
 R1   120    tide
 R2   260
[PIPES]
 P1   J1  J2  1500   12      120   0.5  Open   ;main
 P2   J2  J3  2000   8       110
 P3   J3  J4  1800   8       110   0    Open
 P4   J2  J4  2500   6       100   0    Open
 P5   R2  J3  3000   6       130   CV
 P6   J5  J6  900    6       130   0    Open
 P7   J1  J4  4000   4       130   0    Open
[PUMPS]
 B1   R1  J1  HEAD c1  PATTERN speed
[VALVES]
 V1   J4  J5  6   PRV  45  0
[DEMANDS]
 J4   60   works   ;industry
 J4   40           ;homes
[STATUS]
 P7   Closed
[PATTERNS]
 1      0.5  0.8  1.4  1.1
 works  0    1    2
 tide   1    1.02 0.98
 speed  1    0.95 1.1  1.05
[CURVES]
 c1   600  150
[CONTROLS]
 LINK P7 OPEN AT TIME 5
 LINK V1 40 AT CLOCKTIME 9 AM
[RULES]
RULE night
IF SYSTEM CLOCKTIME >= 10 PM
OR SYSTEM CLOCKTIME < 1:30 AM
THEN PIPE P4 STATUS IS CLOSED
ELSE PIPE P4 STATUS IS OPEN
[TIMES]
 Duration 30
 Pattern Timestep 2:00
 Pattern Start 2:00
 Start ClockTime 2 am
[OPTIONS]
 Units GPM
 Demand Multiplier 1.25
[COORDINATES]
 J1 0 0
 J2 10 0
[TAGS]
 NODE J2 old
[END]
"""


def saved(folder, text, name="network.inp"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def read(folder, text):
    return wds.read_inp(saved(folder, text))


def base_with(extra):
    return BASE.replace("[END]", extra + "\n[END]")


def triangle(**fields):
    """The network of base.inp, built in Python."""
    parts = {
        "junctions": [wds.Junction("A", 10, 0.012), wds.Junction("B", 12, 0.008)],
        "reservoirs": [wds.Reservoir("R", 60)],
        "pipes": [
            wds.Pipe("p1", "R", "A", 500, 0.2, 130),
            wds.Pipe("p2", "A", "B", 400, 0.1, 130),
            wds.Pipe("p3", "R", "B", 900, 0.1, 130),
        ],
    }
    return wds.Network(**parts | fields)
