import asyncio
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pytest

from app.jobs import keys
from solver import solve
from solver.exact.policy import WAIT as WAITS
from tests.harness import LARGE, ROOT, WAIT, eventually, fleet, is_gone, kill
from tests.reference import CASES, PAPER_REQUEST, system_of

SOLVES = 'thresholdq_jobs_total{kind="solve",status="succeeded"}'
RESULT_TTL = 3600


@pytest.fixture(scope="module", params=["embedded", "redis-server"])
def either(request, launch_for_module):
    return launch_for_module(request.param, max_queued_jobs=5, result_ttl=RESULT_TTL)


def test_the_papers_fleet(either):
    accepted = either.post("/solve", json=PAPER_REQUEST)
    assert accepted.status_code == 202
    assert accepted.json()["result"] is None
    job = either.get(accepted.headers["location"], headers=WAIT).json()
    result = job["result"]
    assert (job["status"], job["error"]) == ("succeeded", None)
    assert ["47% of" in warning for warning in result["warnings"]] == [True]
    assert (result["method"], result["thresholds"]) == ("exact", [1, 3, 8, 13, 13])
    assert (result["average_cost"], result["threshold_cost"]) == pytest.approx([2.940516] * 2)
    assert result["baseline"]["average_cost"] == pytest.approx(3.724964)
    assert result["saving"] == pytest.approx(3.724964 - 2.940516, abs=1e-6)
    waits = result["baseline"]["mean_wait"], result["performance"]["mean_wait"]
    assert waits == pytest.approx((0.00041, 0.03045), abs=5e-6)
    assert job["progress"] == {
        "iteration": result["iterations"],
        "average_cost": result["average_cost"],
    }

    cached = either.post("/solve", json=PAPER_REQUEST)
    assert (cached.status_code, cached.json()) == (200, job)


def test_every_reference_case(service):
    for case in CASES["solve"]:
        result = service.solve(case["request"])["result"]
        assert (result["thresholds"], result["priority"]) == (case["thresholds"], case["priority"])
    for case in CASES["evaluate"]:
        job = service.solve(case["request"], "/evaluate")
        for figure in case.keys() - {"request"}:
            assert job["result"][figure] == pytest.approx(case[figure], rel=1e-7)
        assert service.get(f"/evaluate/{job['id']}").json() == job
        assert service.get(f"/solve/{job['id']}").status_code == 404


def test_equal_parameters_share_an_id(service):
    def job_id(servers, **more):
        return service.post("/solve", json={"arrival_rate": 3, "servers": servers} | more).json()[
            "id"
        ]

    plain = job_id([{"service_rate": 2, "count": 2}])
    spelt_out = [{"service_rate": 2.0, "operating_cost": 1}] * 2
    assert job_id(spelt_out, holding_cost=1.0, ordering="auto") == plain
    assert job_id(spelt_out, holding_cost=2) != plain
    free = [job_id([{"service_rate": 4, "operating_cost": zero}]) for zero in (0, -0.0)]
    assert free[0] == free[1]


def test_fifty_at_once_are_computed_once(either):
    request, before = fleet(8), either.metric(SOLVES)
    with ThreadPoolExecutor(50) as pool:
        jobs = list(pool.map(either.solve, [request] * 50))
    assert all(job == jobs[0] for job in jobs)
    assert either.metric(SOLVES) == before + 1


def test_the_control_table_pages_match_the_solver(service):
    request = fleet(13) | {"holding_cost": 1}
    for server in request["servers"]:
        server["operating_cost"] = 1
    path, rows, offset = f"/solve/{service.solve(request)['id']}/policy", [], 0
    while offset is not None:
        page = service.get(path, params={"offset": offset, "limit": 999}).json()
        rows, offset = rows + page["rows"], page["next_offset"]
    assert (page["groups"], page["total"]) == ([[k] for k in range(13)], 2**13)

    expected = solve(system_of(request)).policy.table
    table = np.full_like(expected, WAITS)
    for row in rows:
        for step in row["steps"]:
            action = WAITS if step["group"] is None else step["group"]
            table[step["waiting"] :, int("".join(map(str, row["busy"])), 2)] = action
    assert np.array_equal(table, expected)
    assert service.get(path, params={"offset": 10**30}).json()["rows"] == []


def test_thresholds_that_miss_the_optimum_come_with_a_warning(service):
    servers = [
        {"service_rate": 20, "operating_cost": 10},
        {"service_rate": 1, "operating_cost": 0, "count": 2},
    ]
    request = {"arrival_rate": 15, "ordering": "auto", "servers": servers}
    result = service.solve(request)["result"]
    assert result["threshold_cost"] > 1.001 * result["average_cost"]
    assert any("/policy" in warning for warning in result["warnings"])


def test_a_fleet_past_the_limit_is_refused_with_its_size(service):
    response = service.post("/solve", json=fleet(30))
    assert response.status_code == 422
    for expected in ("1,073,741,824 configurations", "limit is 2,048 MB", "/optimize"):
        assert expected in response.json()["detail"]


def test_a_running_job_shows_progress_and_holds_up_no_small_one(either):
    job_id, child = either.start_long_job()
    assert either.job(job_id)["progress"]["iteration"] >= 0
    assert either.get(f"/solve/{job_id}/policy").status_code == 409
    either.solve(fleet())
    assert either.job(job_id)["status"] == "running"
    child.resume()
    eventually(lambda: either.job(job_id)["progress"]["average_cost"])
    assert either.outcome(job_id)["status"] == "succeeded"


def test_cancelling_stops_the_work_and_the_job_can_be_posted_again(either):
    running, waiting = fleet(LARGE), fleet(LARGE)
    running_id, child = either.start_long_job(running)
    waiting_id = either.post("/solve", json=waiting).json()["id"]
    for job_id in (waiting_id, running_id):
        assert either.delete(f"/solve/{job_id}").json()["status"] == "cancelled"
    eventually(lambda: is_gone(child))
    assert either.metric("thresholdq_queue_depth") == 0
    assert either.job(running_id)["status"] == either.job(waiting_id)["status"] == "cancelled"

    assert either.solve(running)["id"] == running_id
    assert either.delete(f"/solve/{running_id}").json()["status"] == "succeeded"


def test_a_full_queue_answers_429(either):
    running_id, _ = either.start_long_job()
    responses = [either.post("/solve", json=fleet(LARGE)) for _ in range(6)]
    assert [response.status_code for response in responses] == [202] * 5 + [429]
    assert responses[-1].headers["retry-after"] == "5"
    either.solve(fleet())
    for job_id in [response.json()["id"] for response in responses[:5]] + [running_id]:
        either.delete(f"/solve/{job_id}")


def test_500_waiting_clients_starve_nobody(either):
    job_id, child = either.start_long_job()
    request = f"GET /solve/{job_id} HTTP/1.0\r\nPrefer: wait=9999\r\n\r\n".encode()

    async def crowd():
        streams = [await asyncio.open_connection("127.0.0.1", either.port) for _ in range(500)]
        for _, writer in streams:
            writer.write(request)
        async with httpx.AsyncClient(base_url=either.url, timeout=30, trust_env=False) as client:
            small = await client.post("/solve", json=fleet(), headers=WAIT)
            assert small.json()["status"] == "succeeded"
        child.resume()
        replies = [await reader.read() for reader, _ in streams]
        for _, writer in streams:
            writer.close()
        return replies

    for reply in asyncio.run(crowd()):
        assert b'"status":"succeeded"' in reply
        assert b"preference-applied: wait=60" in reply


@pytest.mark.parametrize(
    "damage",
    [
        lambda redis, key: redis.set(key, b"\x80 not a record"),
        lambda redis, key: redis.set(key, redis.get(key).replace(b'olds":[1,', b'olds":[7,')),
        lambda redis, key: redis.pipeline().delete(key).lpush(key, "wrong type").execute(),
    ],
    ids=["garbage", "one digit", "wrong type"],
)
def test_a_corrupt_entry_is_recomputed(either, damage):
    request = fleet()
    job = either.solve(request)
    with either.redis() as redis:
        damage(redis, keys.record(job["id"]))
    assert either.get(f"/solve/{job['id']}").status_code == 404
    assert either.solve(request)["result"]["thresholds"] == job["result"]["thresholds"]


def test_a_corrupt_control_table_is_recomputed(either):
    request = fleet()
    job_id = either.solve(request)["id"]
    expected = either.get(f"/solve/{job_id}/policy").json()
    with either.redis() as redis:
        redis.hset(keys.table(job_id), "0", "garbage")
    assert either.get(f"/solve/{job_id}/policy").status_code == 404
    either.solve(request)
    assert either.get(f"/solve/{job_id}/policy").json() == expected


def test_a_full_redis_refuses_new_jobs_and_finishes_accepted_ones(either):
    cached = fleet()
    either.solve(cached)
    running_id, child = either.start_long_job()
    waiting_id = either.post("/solve", json=fleet(LARGE)).json()["id"]
    with either.redis() as redis:
        redis.set("ballast", bytes(50 * 2**20))
        eventually(lambda: redis.info("memory")["used_memory"] < 70 * 2**20)
        redis.config_set("maxmemory", int(redis.info("memory")["used_memory"] * 1.05))
        refused = either.post("/solve", json=fleet())
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "5")
        assert "is full" in refused.json()["detail"]
        assert either.get("/health/ready").json()["redis"] == "full"
        assert either.post("/solve", json=cached).status_code == 200
        child.resume()
        assert either.outcome(running_id)["status"] == "succeeded"
        assert either.outcome(waiting_id)["status"] == "succeeded"
        redis.config_set("maxmemory", "1gb")
        redis.delete("ballast")
    either.solve(fleet())


def test_a_result_expires_and_leaves_nothing(either):
    job_id = either.solve(fleet())["id"]
    with either.redis() as redis:
        kept = {keys.record(job_id).encode(), keys.table(job_id).encode()}
        eventually(lambda: set(redis.keys(f"*{job_id}*")) == kept)
        for key in kept:
            assert RESULT_TTL - 600 < redis.ttl(key) <= RESULT_TTL
            redis.pexpire(key, 1)  # so as not to sit out the hour
        eventually(lambda: either.get(f"/solve/{job_id}").status_code == 404)
        assert not redis.keys(f"*{job_id}*")


def test_a_log_is_on_disk_only_until_its_job_has_ended(either):
    log = (ROOT / "examples" / "helpdesk.csv").read_bytes()

    def is_on_disk(text):
        try:
            return any(text in path.read_bytes() for path in either.folder.rglob("*.aof*"))
        except FileNotFoundError:  # A rewrite has just ended.
            return is_on_disk(text)

    with either.redis() as redis:
        redis.config_set("aof-use-rdb-preamble", "no")  # Compression would hide the row.
        redis.set("rq:suspended", 1)
        kept = either.post("/advise", content=log).headers["location"]
        either.delete(either.post("/advise", content=b"a,secret\n").headers["location"])
        eventually(lambda: redis.scard(keys.UPLOADERS) == 1)
        assert not is_on_disk(b"a,secret")
        assert is_on_disk(row := log.splitlines()[100])  # The job that waits still needs it.

        redis.delete("rq:suspended")
        assert either.get(kept, headers=WAIT).json()["status"] == "succeeded"
        redis.delete(keys.REWRITTEN)  # so as not to sit out the pause between rewrites
        eventually(lambda: not redis.exists(keys.UPLOADERS))
        assert not is_on_disk(row)

    if either.redis_server:  # The rewritten file must still have the result.
        either.redis_server.kill()
        either.redis_server.start()
    else:
        kill(either.child("valkey"))
    either.wait_until_ready()
    assert either.get(kept).json()["status"] == "succeeded"
