import json
import subprocess
import sys
from pathlib import Path

from tests.harness import WAIT


def test_every_field_and_route_is_described(service):
    schema = service.get("/openapi.json").json()
    for name, model in schema["components"]["schemas"].items():
        for field, definition in model["properties"].items():
            assert definition.get("description"), f"{name}.{field}"
    for path in schema["paths"].values():
        for operation in path.values():
            assert operation["description"]
            assert all(parameter["description"] for parameter in operation.get("parameters", []))


def test_every_routes_example_works(service):
    schema = service.get("/openapi.json").json()
    for path, operations in schema["paths"].items():
        if path.startswith("/advise"):  # It takes a file, which no example can hold.
            continue
        for method, operation in operations.items():
            url, body = path, None
            if method == "post":
                reference = operation["requestBody"]["content"]["application/json"]["schema"][
                    "$ref"
                ]
                (body,) = schema["components"]["schemas"][reference.split("/")[-1]]["examples"]
            for parameter in operation.get("parameters", []):
                if parameter["in"] == "path":
                    url = path.replace("{id}", parameter["schema"]["examples"][0])
            response = service.client.request(method, url, json=body, headers=WAIT)
            assert response.status_code == 200, (method, url)


def test_schemathesis_finds_no_server_error_and_nothing_off_the_schema(launch, tmp_path):
    service = launch(memory_limit_mb=32)
    checks = ["status_code", "content_type", "response_headers", "response_schema"]
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    command += ["--checks", ",".join(["not_a_server_error", *(f"{c}_conformance" for c in checks)])]
    command += ["--seed", "1", "--max-examples", "25", "--phases", "examples,fuzzing"]
    command += ["--suppress-health-check", "all", "--generation-database", "none"]
    command += ["--request-timeout", "120"]  # A full batch with targets is slow on a busy machine.
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout
    assert service.metric('thresholdq_requests_total{method="POST"') > 250


def test_optional_fields_stay_optional_for_generated_clients(service):
    schemas = service.get("/openapi.json").json()["components"]["schemas"]
    assert schemas["Fleet"]["properties"]["ordering"]["description"].endswith('Default "strict".')
    assert '"default":' not in json.dumps(schemas)


def test_every_released_schema_keeps_its_name_and_its_fields(service):
    schemas = service.get("/openapi.json").json()["components"]["schemas"]
    released = json.loads((Path(__file__).parents[1] / "data/released_schemas.json").read_text())
    for name, fields in released.items():
        assert set(fields) <= set(schemas[name]["properties"]), name
