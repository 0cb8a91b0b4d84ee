"""Forms as RFC 2046 allows them, and names that would steer a page."""

import pytest

from app.api.forms import split_form
from tests.harness import WAIT

TYPE = 'multipart/form-data; boundary="b"'


def part(name, padding=b""):
    return b'--b%b\r\nContent-Disposition: form-data; name="%b"\r\n\r\n1\r\n' % (padding, name)


@pytest.mark.parametrize("preamble", [b"", b"\r\n", b"\n", b"This is MIME, with --b.\r\n\r\n"])
@pytest.mark.parametrize("padding", [b"", b" \t"])
@pytest.mark.parametrize("epilogue", [b"", b"\r\nThe end."])
def test_text_around_the_parts_is_ignored(preamble, padding, epilogue):
    body = preamble + part(b"x", padding) + part(b"y", padding) + b"--b--" + padding + epilogue
    assert split_form(body, TYPE, 2) == {"x": b"1", "y": b"1"}


@pytest.mark.parametrize("body", [b"", b"\r\n", part(b"x"), part(b"x") * 2 + b"--b--"])
def test_an_unfinished_or_repetitive_form_is_refused(body):
    assert split_form(body, TYPE, 2) is None


def test_reports_spell_out_control_characters_and_keep_other_scripts(service):
    name, shown = "\x1b[2J\u202eمی\u200cروم", "\\x1b[2J\\u202eمی\u200cروم"
    periods = [{"name": name, "length": 1, "jobs": jobs} for jobs in (1, 2)]
    request = {"servers": [{"service_time": 1, "count": 3}], "periods": periods}
    request["targets"] = {"mean_wait": 1}
    path = service.post("/plan", json=request, headers=WAIT).headers["location"]
    page = service.get(f"{path}/report", params={"name": name}).text
    assert shown in page
    assert not {"\x1b", "\u202e"} & set(page)
