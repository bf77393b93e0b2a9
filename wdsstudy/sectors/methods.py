"""The sector methods by name. A new method is one module and one line here."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from wdsstudy.sectors.connected_sectors import connected
from wdsstudy.sectors.result import SectorResult
from wdsstudy.sectors.thesis import thesis_anneal, thesis_genetic

METHODS: Mapping[str, Callable[..., SectorResult]] = MappingProxyType(
    {
        "connected": connected,
        "thesis-genetic": thesis_genetic,
        "thesis-anneal": thesis_anneal,
    }
)
