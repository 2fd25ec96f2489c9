"""The default forecast: the profile, and boosted trees that correct it for how today is going."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fingerpost_central.files.atomic import replacing
from fingerpost_central.forecast.features import Links, Moment
from fingerpost_central.forecast.history import DAY_S, History, Speeds
from fingerpost_central.forecast.mapping import mapped
from fingerpost_central.forecast.profile import Profile
from fingerpost_central.model.days import BROAD, Calendar
from fingerpost_central.model.errors import InputError, check_format, writing_to

if TYPE_CHECKING:
    from lightgbm import Booster

FORMAT = 1  # the trees know features by their place, so a change to those is a new format
LONGEST_HORIZON_S = 3 * 3600
RANGES_S = (1200, 3600, LONGEST_HORIZON_S)  # each has its own trees, up to this horizon

_SLOWEST = 0.02  # of the typical speed


def range_of(horizon_s: int) -> int:
    return sum(horizon_s > end_s for end_s in RANGES_S[:-1])


@dataclass(frozen=True, eq=False)
class Model:
    link_ids: tuple[str, ...]
    step_s: int
    unit: str
    fitted_until: int  # on the local clock
    calendar: Calendar
    links: Links
    profile: Profile
    trees: tuple[str, ...]  # LightGBM's text for each range; none with too little history
    errors: Speeds  # by range: each link's mean and deviation of true time over forecast time
    correlation: float  # of those errors between links

    @cached_property
    def _boosters(self) -> list["Booster"]:
        from lightgbm import Booster

        return [Booster(model_str=text) for text in self.trees]

    def usual(self, clock: int) -> Speeds:
        """The profile's speeds at a time on the local clock."""
        day, second = divmod(clock, DAY_S)
        usual = self.profile.broad[BROAD[self.calendar.kind(day)], 1, second // self.step_s]
        return np.asarray(usual * self.links.typical)

    def predict(self, pasts: Sequence[History], horizons_s: Sequence[int]) -> Speeds:
        """Speeds by past, horizon and link. A link that the model never saw keeps its latest."""
        moments = [Moment(past, self.calendar, self.profile, self.links) for past in pasts]
        speed = np.array([[moment.plain(h) for h in horizons_s] for moment in moments])
        for at, horizon_s in enumerate(horizons_s if self.trees else ()):
            table = np.concatenate([moment.table(horizon_s) for moment in moments])
            change = self._boosters[range_of(horizon_s)].predict(table)
            speed[:, at] += np.asarray(change).reshape(len(moments), -1)
        speed = speed.clip(_SLOWEST) * self.links.typical
        for forecast, past in zip(speed, pasts, strict=True):
            unseen = np.flatnonzero(np.isnan(forecast[0]))
            forecast[:, unseen] = latest(past.speed[-DAY_S // self.step_s :, unseen])
        return np.asarray(speed, dtype=np.float32)

    def save(self, path: Path) -> None:
        facts = {name: getattr(self, name) for name in _FACTS}
        header = json.dumps({"format": FORMAT, "country": self.calendar.country, **facts})
        arrays = {**vars(self.links), **vars(self.profile), "errors": self.errors}
        with writing_to(path), replacing(path) as file:
            np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


_FACTS = ("link_ids", "step_s", "unit", "fitted_until", "trees", "correlation")


def load_model(path: Path) -> Model:
    """The profile, of which a day uses little, stays on the disk."""
    try:
        with path.open("rb") as opened, np.load(opened, allow_pickle=False) as file:
            header = json.loads(file["header"].tobytes())
            check_format(path, header["format"], FORMAT)
            facts = {name: header[name] for name in _FACTS}
            facts |= {name: tuple(facts[name]) for name in ("link_ids", "trees")}
            return Model(
                calendar=Calendar(header["country"]),
                links=Links(file["spread"], file["alike"], file["leading"], file["pull"]),
                profile=Profile(mapped(opened, file, "usual"), mapped(opened, file, "broad")),
                errors=file["errors"],
                **facts,
            )
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path}: not a forecast model. Make one with `forecast fit`.") from None


def latest(speed: Speeds) -> Speeds:
    """Each link's last observed value, or NaN."""
    backwards = speed[::-1]
    return np.asarray(
        np.take_along_axis(backwards, np.isfinite(backwards).argmax(axis=0)[None], 0)[0]
    )
