"""Short runs of the trials that `fingerpost bench endurance` runs at length."""

import os
import shutil
from pathlib import Path

import pytest

from fingerpost_tools.benchmarks.trials import CAPPED_HEAP, ERASES_A_BLOCK, run_trial
from tests.support import ROOT, micropython, need

PICO_W_BLOCKS = 212  # the smallest file system of the supported boards


@pytest.fixture
def _unix_port():
    micropython()


@pytest.mark.usefixtures("_unix_port")
def test_a_power_cut_at_any_flash_operation_loses_no_table_and_no_flushed_record():
    figures = run_trial("power_cuts")
    assert figures.pop("cuts") > 150
    assert figures == {"bad_tables": 0, "lost": 0, "doubled": 0, "faults": 0, "uplinks": 188}


@pytest.mark.slow
@pytest.mark.usefixtures("_unix_port")
def test_a_power_cut_anywhere_in_an_upgrade_or_its_way_back_leaves_one_whole_release():
    figures = run_trial("upgrades", 3)
    assert figures["cuts"] > 250
    assert [figures[name] for name in ("not_whole", "lost", "doubled")] == [0, 0, 0]
    assert "a bad release" in figures["went_back"]
    ends = {"replayed": "signature", "tampered": "signature", "damaged": "manifest", "full": "full"}
    assert {case: why.split()[-1] for case, why in figures["refusals"].items()} == ends


@pytest.mark.slow
@pytest.mark.usefixtures("_unix_port")
def test_the_heap_does_not_grow():
    figures = run_trial("passes", 12_000, heap=CAPPED_HEAP)
    assert figures.pop("heap_growth_bytes") <= 64  # the list that holds the first reading
    assert figures == {"routed": 12_000, "logged": 12_000}


@pytest.mark.slow
@pytest.mark.usefixtures("_unix_port")
def test_erases_stay_within_ten_years_of_wear_and_a_flood_adds_few():
    erases = {case: counted["a_day"] for case, counted in run_trial("wear", 0.1).items()}
    assert erases["line_up"] <= 100  # the one slow part, and no record
    assert erases["line_down"] > 2000
    assert max(erases["line_down"], erases["flood"]) < PICO_W_BLOCKS * ERASES_A_BLOCK / 3650


@pytest.mark.slow
@pytest.mark.usefixtures("_unix_port")
def test_fuzzed_frames_messages_and_tables():
    figures = run_trial("fuzz", 1500, heap="400k")
    assert min(figures.pop("accepted"), figures.pop("refused")) > 300
    assert figures == {"faults": 0, "routes_afterwards": True}


def test_ticks_and_counters_pass_2_to_the_30_on_32_bits():
    package = Path(os.environ.get("FINGERPOST_MICROPYTHON32", ROOT / ".venv/micropython32"))
    package /= "node_modules/@micropython/micropython-webassembly-pyscript"
    need(shutil.which("node") and package.exists(), "Node.js and `make micropython32`")
    figures = run_trial(
        "wrap", interpreter=["node", ROOT / "tests/support/micropython32.mjs", package]
    )
    assert min(figures.pop(name) for name in ("last_record", "last_counter", "uptime_ms")) > 2**30
    assert figures == {
        "small_int_bits": 31,
        "each_stored_once": True,
        "ages_count_up": True,
        "first_count": [600, [[0, 60, 200]]],  # in 60.0 s, 60 vehicles and 20% occupancy
        "expired": True,
    }
