"""EPANET's own figure for the power that each pump in a file draws."""

from ctypes import byref, c_double, c_int, c_long, c_void_p

from tests import referee

_ENERGY = 13  # kW


def kilowatts(path, pumps, version="2.3"):
    library, project = referee._library(version), c_void_p()
    library.EN_createproject(byref(project))

    def call(name, *arguments):
        assert (code := getattr(library, "EN_" + name)(project, *arguments)) < 100, f"{name} gave {code}"

    try:
        call("open", bytes(path), bytes(path.with_suffix(".rpt")), b"")
        call("openH")
        call("initH", 0)
        call("runH", byref(c_long()))
        found = {}
        for pump in pumps:
            call("getlinkindex", pump.encode(), byref(index := c_int()))
            call("getlinkvalue", index, _ENERGY, byref(power := c_double()))
            found[pump] = power.value
        return found
    finally:
        library.EN_closeH(project)
        library.EN_deleteproject(project)
