"""Piped output is UTF-8 with LF line ends, whatever the locale."""

import io
import sys

import pytest

from btm_pipeline.cli import main


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_pipe_gets_utf8_and_single_line_ends(tmp_path, monkeypatch, encoding):
    file = tmp_path / "surveys.csv"
    file.write_text("area,year,value,se\nHà Nội,2010,0.5,0.01\n", encoding="utf-8")
    pipes = {"stdout": io.BytesIO(), "stderr": io.BytesIO()}
    for name, pipe in pipes.items():  # as Python opens a pipe on Windows
        stream = io.TextIOWrapper(pipe, encoding, newline="\r\n", write_through=True)
        monkeypatch.setattr(sys, name, stream)
    main(["inspect", str(file), "--indicator", "mcpr"], standalone_mode=False)
    for pipe in pipes.values():
        assert "Hà Nội".encode() in pipe.getvalue()
        assert b"\r" not in pipe.getvalue()
