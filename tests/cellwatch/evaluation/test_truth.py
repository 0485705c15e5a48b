from cellwatch.evaluation.truth import Span, read_truth


def test_a_truth_file_reads_as_a_european_spreadsheet_saves_it(tmp_path):
    text = "File;Start_s;End_s;Quantity;Value\r\na.csv;0,5;60;breathing_bpm;14,5\r\n;;;;\r\n"
    (tmp_path / "truth.csv").write_bytes(text.encode("utf-8-sig"))

    assert read_truth(tmp_path) == [Span(tmp_path / "a.csv", 0.5, 60, "breathing_bpm", "14.5")]


def test_titles_spaces_and_empty_rows_change_nothing(tmp_path):
    (tmp_path / "truth.csv").write_text(
        "Night 3\n\nFile, Start (s), End (s) , Quantity, Value\n  \na.csv, 0, 9.5, state, still\n"
    )

    assert read_truth(tmp_path) == [Span(tmp_path / "a.csv", 0, 9.5, "state", "still")]


def test_labels_are_read_whatever_their_case(tmp_path):
    (tmp_path / "truth.csv").write_text("file,start_s,end_s,quantity,value\nA.csv,0,9,State, Convulsion\n")

    assert read_truth(tmp_path) == [Span(tmp_path / "A.csv", 0, 9, "state", "convulsion")]
