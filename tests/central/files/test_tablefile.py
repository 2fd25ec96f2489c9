import bz2
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_central.files import textfile
from fingerpost_central.files.tablefile import read_table, write_table
from fingerpost_central.model.errors import InputError

COLUMNS = {"link": ["link_id", "id"], "name": ["name"], "flow": ["vehicles_an_hour"]}


def rows(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return list(read_table(tmp_path / "t.csv", COLUMNS, ["link"]))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Rue de l\u2019Église", "cp1252"),
        ("Søftenvej", "cp1252"),
        ("Świętokrzyska", "cp1250"),
        ("Dvořákova", "cp1250"),
        ("Bağdat Caddesi", "cp1254"),
        ("Тверская улица", "cp1251"),
        ("明治通り", "cp932"),
        ("国道1号", "cp932"),
        ("建国门外大街 长安街 中山路", "gbk"),
    ],
)
def test_a_code_page_is_recognised_and_named(tmp_path, caplog, name, encoding):
    assert rows(tmp_path, f"id,name\n1,{name}\n", encoding)[0].text("name") == name
    assert "--encoding" in caplog.text


def test_a_stated_code_page_settles_it(tmp_path, caplog):
    textfile.state_encoding("cp1250")
    try:
        assert rows(tmp_path, "id,name\n1,Petőfi\n", "cp1250")[0].text("name") == "Petőfi"
        assert rows(tmp_path, "id,name\n1,Petőfi\n", "utf-8")[0].text("name") == "Petőfi"
    finally:
        textfile.state_encoding(None)
    assert not caplog.text


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes("id,name\n1,Århus\n2,Søby\n".encode() + b"3,\xff\n")
    with pytest.raises(InputError, match="line 4: not UTF-8"):
        read_table(tmp_path / "t.csv", COLUMNS, ["link"])


@pytest.mark.parametrize(
    "text",
    [
        "ID,Link ID,VEHICLES_A\n9,a,1234\n9,b,0.5\n",
        'link_id,vehicles_an_hour\na,"1,234"\nb,0.5\n',
        'link_id,vehicles_an_hour\na,"1,234.0"\nb,.5\n',
        "link_id,vehicles_an_hour\na,1234\nb\xa0,0.5\nTotal,1234.5\n,\n",
        "sep=;\nlink_id;vehicles_an_hour\na;1.234\nb;0,5\n",
        "link_id\tvehicles_an_hour\na\t1\u202f234\nb\t0,500\n",
    ],
)
def test_names_and_numbers_as_spreadsheets_write_them(tmp_path, text):
    found = {row.text("link"): row.number("flow") for row in rows(tmp_path, text)}
    assert found == {"a": 1234, "b": 0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link_id;vehicles_an_hour\na;1.234\n", "line 2.*decimal mark or a thousands mark"),
        ("link_id,name,Name\na,b,c\n", "line 1: two columns are called"),
        ("PK\x03\x04", "a workbook"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rows(tmp_path, text)[0].number("flow")


@given(st.text('=+-@,;"\n#aé通 ', max_size=8).map(str.strip))
def test_text_comes_back_as_it_was_written(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_table(path, [{"id": 1, "name": name}])
    assert [row.text("name") for row in read_table(path, COLUMNS, ["link"])] == [name]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_small_file_that_swells_without_end_is_refused_early(tmp_path, pack):
    (tmp_path / "t").write_bytes(pack(bytes(1 << 20)) * 4000)
    with pytest.raises(InputError, match="the limit"):
        textfile.read_bytes(tmp_path / "t")
