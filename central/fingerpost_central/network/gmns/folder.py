"""A GMNS folder's tables, and the columns of each that are read."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fingerpost_central.files import textfile
from fingerpost_central.files.choices import Choices
from fingerpost_central.files.header import Form
from fingerpost_central.files.tablefile import Row, Table, is_gap, open_table
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import MAX_LINKS, MAX_TURNS, check_size

# For each table, the columns that it needs and those that it may have. A "|" parts other names.
_COLUMNS = {
    "config": (
        "",
        "dataset_name short_length long_length speed crs opt_driving_side opt_all_movements",
    ),
    "node": (
        "node_id|id",
        "x_coord|x|lon|longitude y_coord|y|lat|latitude node_type ctrl_type|control_type zone_id",
    ),
    "link": (
        "from_node_id|from_node|a_node to_node_id|to_node|b_node",
        "link_id|id name directed geometry_id geometry|wkt length facility_type|link_type_name "
        "capacity free_speed|free_flow_speed lanes|number_of_lanes|num_lanes "
        "allowed_uses opt_seconds opt_copy",
    ),
    "geometry": ("geometry_id geometry|wkt", ""),
    "lane": ("link_id lane_num", "allowed_uses"),
    "use_group": ("use_group uses", ""),
    "movement": (
        "ib_link_id ob_link_id",
        "mvmt_id node_id start_ib_lane end_ib_lane type penalty ctrl_type allowed_uses "
        "opt_yields opt_controller",
    ),
    "signal_timing_plan": ("timing_plan_id controller_id", "cycle_length"),
    "signal_timing_phase": (
        "timing_plan_id signal_phase_num",
        "timing_phase_id min_green max_green extension clearance walk_time ped_clearance ring "
        "barrier position opt_green opt_yellow",
    ),
    "signal_phase_mvmt": ("mvmt_id", "timing_phase_id controller_id signal_phase_num protection"),
    "signal_coordination": ("timing_plan_id controller_id", "coord_phase coord_ref_to offset"),
}
_OTHER_NETWORK = re.compile(r"\.(net\.xml|osm|pbf|network\.json)\b|_net\.tntp", re.IGNORECASE)
_MOST_ROWS = {"link": MAX_LINKS, "node": 2 * MAX_LINKS}
_MEASURED = ("length", "free_speed")
_WORDED = ("ctrl_type", "node_type", "facility_type", "name", "allowed_uses")  # may come twice
_TRUTH = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai"), True)
_TRUTH |= dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux"), False)


class Folder:
    def __init__(self, path: Path, choices: Choices) -> None:
        self.path = path
        self._choices = choices
        self.notes: list[str] = []
        self._read: dict[str, Table] = {}
        try:
            self._files = sorted(path.iterdir(), key=lambda file: (len(file.name), file.name))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Check its permissions.") from None

    def find(self, name: str) -> Path | None:
        pattern = re.compile(rf"{name}s?\.(csv|tsv|txt|xlsx|xls|ods)(\.gz|\.bz2)?", re.IGNORECASE)
        return next((file for file in self._files if pattern.fullmatch(file.name)), None)

    def other_network(self) -> Path | None:
        """A file that is named like a network of another format, or like a site's own."""
        return next((file for file in self._files if _OTHER_NETWORK.search(file.name)), None)

    def table(self, name: str) -> Table | None:
        """None if the table is absent or empty."""
        path = self.find(name)
        if not path or not textfile.read_opening(path, 100).strip(b"\xef\xbb\xbf\r\n "):
            return None
        needed, others = ([word.split("|") for word in words.split()] for words in _COLUMNS[name])
        spellings = {names[0]: names for names in needed + others}
        form = Form(name, spellings, [names[0] for names in needed], _MEASURED)
        table = open_table(path, form, self._choices)
        if table.longer_than(limit := _MOST_ROWS.get(name, MAX_TURNS)):
            check_size(str(path), f"{name} rows", limit + 1, limit)
        table.check_twins(_WORDED)
        self._read[name] = table
        return table

    def accounts(self) -> list[str]:
        """How the tables were read, for those where that is not simply by GMNS's names."""
        return [
            table.account()
            for name, table in self._read.items()
            if table.remarks
            or table.dropped
            or (name in ("link", "node") and table.spare())
            or any(table.heading(column) != column for column in table.columns)
        ]

    def rows(self, name: str) -> Iterator[Row]:
        return iter(self.table(name) or ())

    def note_rows(self, rows: Iterable[Row], problem: str) -> None:
        """One note for all the rows that have a problem."""
        if rows := list(rows):
            more = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
            self.notes.append(f"{rows[0].place}{more}: {problem}")


def text(row: Row, column: str) -> str:
    """The cell, with a database's words for nothing taken as nothing."""
    cell = row.text(column)
    return "" if is_gap(cell) else cell


def key(row: Row, column: str) -> str:
    return "" if row.text(column) == "NA" else row.key(column)


def number(row: Row, column: str, default: float, least: float = 0.0) -> float:
    """A gap gives the default, and -1 is one where the value cannot be negative."""
    gap = not (cell := text(row, column)) or (not least and re.fullmatch(r"-(1|9+)(\.0*)?", cell))
    return default if gap else row.parse_number(cell, column, least)


def truth(row: Row, column: str, default: bool) -> bool:
    word = key(row, column).lower()
    if word and word not in _TRUTH:
        raise row.error(f"{column} is {row.text(column)!r}. Write 1 or 0.")
    return _TRUTH.get(word, default)
