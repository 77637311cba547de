from directpos import progress


def test_a_log_gets_plain_lines_with_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 10.0)
    with monkeypatch.context() as patch:
        patch.setattr(progress.time, "monotonic", iter([0, 6, 12, 18, 24]).__next__)
        assert list(progress.with_progress("abcd", "work")) == list("abcd")
    assert capsys.readouterr().err == "work: 50%, 12 s left\nwork: 100%, 0 s left\n"
