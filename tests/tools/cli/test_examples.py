from tests.support import fingerpost


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "route.py").write_text("mine")
    assert "Name a new folder" in fingerpost("examples", tmp_path, status=2).stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
