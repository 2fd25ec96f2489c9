"""Where a network's x and y, in metres, lie on the Earth."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.model.errors import InputError

if TYPE_CHECKING:
    from pyproj import Transformer

_Points = NDArray[np.float64]


@dataclass(frozen=True)
class Frame:
    """Points are arrays whose last axis is x and y, or longitude and latitude."""

    crs: str  # anything that PROJ reads
    east_m: float = 0.0  # where the network's origin is in `crs`
    north_m: float = 0.0

    @classmethod
    def around(cls, lonlat: _Points) -> "Frame":
        """A map that is true to scale and to north at these points."""
        lon, lat = np.nanmedian(lonlat, axis=0)
        return cls(f"+proj=tmerc +lon_0={lon:.2f} +lat_0={lat:.2f} +datum=WGS84 +units=m")

    def to_lonlat(self, xy: _Points) -> _Points:
        x, y = xy[..., 0] + self.east_m, xy[..., 1] + self.north_m
        return _stacked(*_transformer(self.crs).transform(x.tolist(), y.tolist()))

    def to_xy(self, lonlat: _Points) -> _Points:
        lon, lat = lonlat[..., 0].tolist(), lonlat[..., 1].tolist()
        xy = _stacked(*_transformer(self.crs).transform(lon, lat, direction="INVERSE"))
        return np.subtract(xy, (self.east_m, self.north_m))


def could_be_degrees(xy: _Points) -> bool:
    return not (np.abs(xy) > (180, 90)).any()


def _stacked(x: object, y: object) -> _Points:
    points = np.stack([np.asarray(x, dtype=float), np.asarray(y, dtype=float)], axis=-1)
    return np.where(np.isfinite(points), points, np.nan)


@lru_cache(8)
def _transformer(crs: str) -> "Transformer":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(
            f"The coordinate system {crs!r} is not known. Write it as in EPSG:4326."
        ) from None
