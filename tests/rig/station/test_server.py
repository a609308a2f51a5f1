import http.client
import json
import time

import pytest


def send(server, path, body=None, **headers):
    own = {"Origin": server.url.rstrip("/")} if body is not None else {}
    given = {k.replace("_", "-"): v for k, v in (own | headers).items() if v is not None}
    connection = http.client.HTTPConnection(*server.server_address, timeout=30)
    connection.request("GET" if body is None else "POST", path, body, given)
    reply = connection.getresponse()
    text = reply.read().decode()
    connection.close()
    return reply.status, text


def post(server, action, **fields):
    status, text = send(server, f"/api/{action}", json.dumps(fields))
    return json.loads(text) | {"http": status}


def state_when(server, condition):
    end = time.monotonic() + 120
    while not condition(state := post(server, "state")):
        assert time.monotonic() < end, state
    return state


def asked(server, after=None):
    return state_when(server, lambda s: s.get("question") not in (None, after))


def start(server, **fields):
    post(server, "check", serial="T1", operator="A")
    checked = state_when(server, lambda state: state["phase"] == "checked")
    post(server, "start", **fields)
    return checked


def test_it_listens_on_loopback_only(serve):
    assert serve().socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": None},
        {"Sec_Fetch_Site": "cross-site"},
    ],
)
def test_a_request_from_another_origin_or_host_does_nothing(serve, headers):
    server = serve()
    status, _ = send(server, "/api/check", '{"serial": "T1", "operator": "A"}', **headers)
    assert (status, server.station.phase) == (403, "ready")


def test_another_host_name_reads_nothing(serve):
    server = serve()
    assert send(server, "/history", Host="rebound.example")[0] == 403
    assert send(server, "/history", Host=f"localhost:{server.server_port}")[0] == 200
    assert send(server, "/../pyproject.toml")[0] == 404


@pytest.mark.parametrize(
    ("action", "body", "cause"),
    [
        ("check", '{"serial": " ", "operator": "A"}', "serial is empty"),
        ("check", '{"serial": "T1"}', "your name"),
        ("check", "[", "not a JSON object"),
        ("start", "{}", "while the station is ready"),
        ("answer", '{"id": "0"}', "answered already"),
    ],
)
def test_a_bad_request_is_refused_in_a_sentence(serve, action, body, cause):
    status, text = send(serve(), f"/api/{action}", body)
    assert status == 400
    assert cause in json.loads(text)["error"]


def test_a_double_click_answers_one_question_and_a_stopped_run_resumes(serve):
    server = serve(["inclinometer"])
    start(server, plan="standard")
    first = asked(server)["question"]
    assert "not a number" in post(server, "answer", id=first["id"], text="about ten")["error"]
    typed = f"{first['suggestion']:.2f}".replace(".", ",")
    assert post(server, "answer", id=first["id"], text=typed)["http"] == 200
    asked(server, after=first)
    assert post(server, "answer", id=first["id"], text=typed)["http"] == 400
    post(server, "stop")
    outcome = state_when(server, lambda state: state["phase"] == "finished")["outcome"]
    assert (outcome["verdict"], outcome["resumable"]) == ("stopped", True)

    assert start(server, resume=True)["unfinished"]
    state = asked(server)
    assert state["prompt"]["action"] == "same_tip"
    post(server, "answer", id=state["question"]["id"], text="yes")
    assert asked(server, after=state["question"])["prompt"]["params"]["angle"] > -1


def test_repeat_takes_the_step_from_its_first_capture(serve):
    server = serve(["accel"])
    start(server, plan="standard")
    first = asked(server)
    post(server, "answer", id=first["question"]["id"])
    second = asked(server, after=first["question"])
    assert second["live"]["still"] is True
    post(server, "repeat")
    poses = [
        state["prompt"]["params"] for state in (asked(server, second["question"]), first, second)
    ]
    assert poses[0] == poses[1] != poses[2]


def test_a_stop_that_the_bench_check_cannot_confirm_raises_the_banner(serve, monkeypatch):
    monkeypatch.setattr("tiprig.drivers.servo.driven.REST_TRAVEL", -1.0)  # nothing counts as rest
    server = serve()
    post(server, "check", serial="T1", operator="A")
    assert "STILL BE TURNING" in state_when(server, lambda s: s["phase"] == "checked")["alarm"]
    assert "red banner" in post(server, "start")["error"]
    post(server, "next")
    assert "STILL BE TURNING" in post(server, "stop_again")["error"]
    assert post(server, "state")["alarm"]
    monkeypatch.undo()
    post(server, "stop_again")
    assert post(server, "state")["alarm"] == ""
