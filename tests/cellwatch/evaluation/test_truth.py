from cellwatch.evaluation.truth import Span, read_truth


def test_a_truth_file_reads_as_a_european_spreadsheet_saves_it(tmp_path):
    text = "File;Start_s;End_s;Quantity;Value\r\na.csv;0,5;60;breathing_bpm;14,5\r\n;;;;\r\n"
    (tmp_path / "truth.csv").write_bytes(text.encode("utf-8-sig"))

    assert read_truth(tmp_path) == [Span(tmp_path / "a.csv", 0.5, 60, "breathing_bpm", "14.5")]
