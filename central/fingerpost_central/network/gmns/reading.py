"""A GMNS folder as a network."""

from pathlib import Path

import numpy as np

from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.driving_side import keeps_left
from fingerpost_central.network.gmns.folder import Folder
from fingerpost_central.network.gmns.links import Roads, read_roads
from fingerpost_central.network.gmns.measures import Config
from fingerpost_central.network.gmns.movements import read_turns
from fingerpost_central.network.gmns.timing import read_signals
from fingerpost_central.network.gmns.uses import Uses
from fingerpost_central.network.model import Network


def read_gmns(path: Path, left_hand: bool | None = None, choices: Choices = NO_CHOICES) -> Network:
    folder = Folder(path, choices)
    for name in ("link", "node"):
        if not folder.find(name):
            held = folder.other_network()
            cure = f"Did you mean {held}?" if held else "Add the table, or name a network file."
            raise InputError(
                f"{path}: this folder has no {name}.csv, so it is no GMNS network. {cure}"
            )
    config, uses = Config(folder), Uses(folder)
    roads = read_roads(folder, config, uses)
    left_hand = _keeps_left(folder, config, roads) if left_hand is None else left_hand
    complete = config.get("opt_all_movements").lower() in ("1", "true")
    turns, movements = read_turns(folder, roads, uses, complete=complete, left_hand=left_hand)
    signals = read_signals(folder, roads, turns, movements)
    name, notes = (
        config.get("dataset_name") or path.resolve().name,
        (*folder.notes, *folder.accounts()),
    )
    return Network(
        name, roads.nodes, roads.links, turns, signals, left_hand, notes, roads.frame, roads.copies
    )


def _keeps_left(folder: Folder, config: Config, roads: Roads) -> bool:
    if (side := config.get("opt_driving_side").lower()) or not roads.frame:
        return side == "left"
    if left := keeps_left(*roads.frame.to_lonlat(np.zeros(2))):
        folder.notes.append(
            "Traffic here seems to keep left. If not, use `network convert --side`."
        )
    return left
