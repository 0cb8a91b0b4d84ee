"""The command, the route and the report."""

import json
import os
import subprocess
from html.parser import HTMLParser

import pytest

from app.advice.advise import advise
from app.advice.options import Options
from app.present.advice.wording import comparison
from app.present.rules import BY_LENGTH, BY_TIME, at_delay
from benchmarks.desks import helpdesk
from tests.harness import ROOT, THRESHOLDQ, WAIT, environment
from tests.reports import describe, render

EXAMPLE = ROOT / "examples" / "helpdesk.csv"
LOG = EXAMPLE.read_bytes()


def command(*arguments, given=b""):
    return subprocess.run(
        [THRESHOLDQ, "advise", *arguments],
        input=given,
        capture_output=True,
        env=environment(),
        check=False,
    )


def test_the_example_is_what_its_generator_gives():
    assert LOG.decode() == helpdesk() + "\n"


def test_the_command_and_the_route_agree(service, tmp_path):
    page = tmp_path / "report.html"
    flags = ["--cost", "trainee-*=0.8", "--column", "server=agent", "--mean-wait", "20"]
    done = command("-", "--json", "--html", page, *flags, given=LOG)
    query = "cost=trainee-*=0.8&column=server=agent&mean_wait=20"
    job = service.post(f"/advise?{query}", content=LOG, headers=WAIT).json()
    assert job["result"] == json.loads(done.stdout)
    assert job["result"]["verdict"] == "adopt"

    served = service.get(f"/advise/{job['id']}/report")
    assert served.text == page.read_text()
    assert "default-src 'none'" in served.headers["content-security-policy"]

    as_form = service.post(f"/advise?{query}", files={"log": ("any.csv", LOG)})
    assert as_form.json()["id"] == job["id"]


def test_the_report_is_written_though_nobody_reads_the_rest(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = [THRESHOLDQ, "advise", EXAMPLE, "--json", "--html", tmp_path / "report.html"]
    with os.fdopen(writer) as closed:
        subprocess.run(words, stdout=closed, env=environment(), check=True)
    assert "Adopt the rules" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "query", ["", "abandonment=0.003&period=180", "service-level=0.9&within=30&period=1440"]
)
def test_each_period_has_a_request_that_gives_its_rule(service, query):
    result = service.post(f"/advise?{query}", content=LOG, headers=WAIT).json()["result"]
    assert result["periods"]
    for period in result["periods"]:
        answer = service.post("/optimize", json=period["request"]).json()
        assert {field: answer.get(field) for field in period["rule"]} == period["rule"]


def test_a_log_and_its_other_columns_are_not_kept(service):
    log = LOG.replace(b"\n1", b"\nsecret-1").replace(b"password", b"secret-kind")
    reply = service.post("/advise", content=log, headers=WAIT)
    assert reply.json()["status"] == "succeeded"
    assert "secret-" not in reply.text + service.log
    with service.redis() as redis:
        assert not any(b"secret-" in (redis.dump(key) or b"") for key in redis.scan_iter())


@pytest.mark.parametrize(
    ("query", "field", "words"),
    [
        ("colour=red", "colour", "no such option"),
        ("column=agent", "column", "ROLE=NAME"),
        ("column=who=agent", "column", "roles are"),
        ("cost=a=nan", "cost", "finite"),
        ("holding_cost=0", "holding-cost", "greater"),
        ("service-level=80&within=20", "service-level", "less than or equal to 1"),
        ("service-level=0.8", "within", "needs this too"),
        ("time-zone=Nowhere", "time-zone", "IANA"),
    ],
)
def test_a_bad_option_is_named(service, query, field, words):
    reply = service.post(f"/advise?{query}", content=LOG)
    assert reply.status_code == 422
    [fault] = reply.json()["errors"]
    assert fault["field"] == field
    assert words in fault["detail"]


@pytest.mark.parametrize("body", [{"content": b""}, {"files": {"a": LOG}, "data": {"unit": "s"}}])
def test_a_body_that_is_not_one_file_is_told_what_to_send(service, body):
    reply = service.post("/advise", **body)
    assert reply.status_code == 422
    assert "--data-binary" in reply.json()["detail"]


def test_a_log_that_cannot_be_used_fails_with_its_cause(service):
    log = b"time,tokens\n2025-03-03 09:00:00,17\n"
    job = service.post("/advise", content=log, headers=WAIT).json()
    assert (job["status"], job["error"]["status"]) == ("failed", 422)
    assert "no column for the server" in job["error"]["detail"]
    assert service.get(f"/advise/{job['id']}/report").status_code == 409

    done = command("-", given=log)
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (1, b"", 1)
    assert b"no column for the server" in done.stderr


def test_the_headline_is_the_first_row_of_the_table_and_both_rules_are_shown():
    advice = advise(LOG, Options(mean_wait=20))
    *_, before, after = (float(cell.split()[0]) for cell in comparison(advice)[1][1:])
    assert 1 - after / before == pytest.approx(advice.relative_saving, abs=0.005)
    delay = at_delay(max(advice.periods[0].rule.delays), "s")
    for text in (" ".join(describe(advice).split()), render(advice)):
        for words in (delay, BY_LENGTH, BY_TIME, "two alternative rules", "to be at most 20 s"):
            assert words in text


def test_people_see_no_code_and_no_level_that_passes_for_its_target():
    advice = advise(LOG, Options(within=30))
    advice.verdict, advice.targets = "no_gain", {"service_level": {"within": 30, "share": 0.9}}
    advice.replay.rules.service_level = 0.8998
    for text in (describe(advice), render(advice)):
        assert "Verdict: no gain," in text
        assert "89.98%" in text


def test_names_stay_text():
    name = "<img src=x>&\x1b[2J"
    advice = advise(LOG.replace(b"senior-1", name.encode()), Options())
    assert "\x1b" not in describe(advice)

    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(render(advice))
    assert "svg" in tags
    assert not tags & {"img", "script", "a", "iframe"}
    assert any(text.startswith("<img src=x>&") for text in texts)
