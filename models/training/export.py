"""Writing the trained network as an ONNX graph. It mirrors `fitting.forward`."""

import hashlib
from pathlib import Path

import onnx
from onnx import TensorProto, helper, numpy_helper

from models.columns import COLUMNS
from models.features import WIDTH
from models.network import checksum_file
from models.training.fitting import Trained


def export(trained: Trained, model_file: Path) -> None:
    arrays = {"lowest": trained.lowest, "highest": trained.highest}
    nodes: list[onnx.NodeProto] = []

    def apply(operator: str, *inputs: str, output: str = "") -> str:
        nodes.append(helper.make_node(operator, inputs, [output or f"step{len(nodes)}"]))
        return str(nodes[-1].output[0])

    def linear(layer: int, source: str, output: str = "") -> str:
        arrays[f"weights{layer}"], arrays[f"bias{layer}"] = trained.layers[layer]
        return apply("Gemm", source, f"weights{layer}", f"bias{layer}", output=output)

    def silu(source: str) -> str:
        return apply("Mul", source, apply("Sigmoid", source))

    last = len(trained.layers) - 1
    hidden = silu(linear(0, apply("Min", apply("Max", "features", "lowest"), "highest")))
    for layer in range(1, last):
        hidden = apply("Add", hidden, silu(linear(layer, hidden)))
    linear(last, hidden, output="outputs")

    graph = helper.make_graph(
        nodes,
        "thresholdq",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, ["servers", WIDTH])],
        [helper.make_tensor_value_info("outputs", TensorProto.FLOAT, ["servers", 2])],
        [numpy_helper.from_array(array, name) for name, array in arrays.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(model, {"columns": " ".join(COLUMNS)})
    onnx.checker.check_model(model, full_check=True)
    content = model.SerializeToString()
    model_file.write_bytes(content)
    checksum_file(model_file).write_text(hashlib.sha256(content).hexdigest() + "\n")
