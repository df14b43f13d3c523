"""The default judge: Moonshine base, with the weights that the package moonshine-cpp ships.

The encoder runs under onnxruntime, one recording at a time. The shipped decoder unpacks its weights at every step and
cannot mask padding, so it runs here in NumPy instead. Recordings share its matrix products, always as `_BATCH` rows,
and each attends to its own frames alone: a verdict does not depend on the batch.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core import progress

RATE = 16000

_BATCH, _LAYERS, _HEADS, _ROTATED = 16, 8, 8, 32
_START, _END = 1, 2
_TOKENS_PER_SECOND = 13  # as in the package
_MIN_SAMPLES = 1600  # the encoder's convolutions need some


@dataclass
class _Hearing:
    """One recording, as far as it is decoded."""

    number: int
    limit: int
    sound: list[tuple[np.ndarray, np.ndarray]]  # for each layer: keys and values, [heads, frames, width]
    past: np.ndarray  # [layers, keys and values, heads, tokens, width]
    tokens: list[int] = field(default_factory=lambda: [_START])


class Moonshine:
    def __init__(self, folder: Path) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._encoder = onnxruntime.InferenceSession(folder / "encoder_model.ort", options, ["CPUExecutionProvider"])
        self._weights = _decoder_weights(folder / "decoder_model_merged.ort")
        self._pieces = list(_read_pieces((folder / "tokenizer.bin").read_bytes()))

    def transcribe(self, recordings: Sequence[np.ndarray]) -> list[str]:
        """Samples at `RATE`. The search is greedy."""
        texts, waiting = [""] * len(recordings), progress.tracked(range(len(recordings)))
        active: list[_Hearing] = []
        while True:
            while len(active) < _BATCH and (number := next(waiting, None)) is not None:
                active.append(self._begin(number, recordings[number]))
            if not active:
                return texts
            for hearing, token in zip(active, self._next_tokens(active), strict=False):
                hearing.tokens.append(token)
                texts[hearing.number] = self.spell(hearing.tokens)
            active = [
                hearing for hearing in active if hearing.tokens[-1] != _END and len(hearing.tokens) <= hearing.limit
            ]

    def encode(self, samples: np.ndarray) -> np.ndarray:
        padded = np.pad(samples, (0, max(0, _MIN_SAMPLES - len(samples)))).astype(np.float32)
        return self._encoder.run(None, {"input_values": padded[None]})[0][0]

    def spell(self, tokens: Sequence[int]) -> str:
        pieces = (self._pieces[token] for token in tokens if token < len(self._pieces))
        text = b"".join(piece for piece in pieces if not (len(piece) > 2 and piece[:1] + piece[-1:] == b"<>"))
        return " ".join(text.decode(errors="replace").replace("\u2581", " ").split())

    def _begin(self, number: int, samples: np.ndarray) -> _Hearing:
        frames, limit = self.encode(samples), token_limit(len(samples))
        sound = []
        for layer in range(_LAYERS):
            keys, values = (frames @ self._weights[f"layers.{layer}.encoder_attn.{part}_proj"] for part in "kv")
            sound.append((_by_head(keys).copy(), _by_head(values).copy()))
        return _Hearing(
            number, limit, sound, np.zeros((_LAYERS, 2, _HEADS, limit, frames.shape[1] // _HEADS), np.float32)
        )

    def _next_tokens(self, active: Sequence[_Hearing]) -> list[int]:
        weights, spare = self._weights, [0] * (_BATCH - len(active))
        hidden = weights["embed_tokens.weight"][[hearing.tokens[-1] for hearing in active] + spare]
        places = np.array([len(hearing.tokens) - 1 for hearing in active] + spare)
        attended = np.zeros_like(hidden)
        for layer in range(_LAYERS):
            w = {name.split(".", 2)[2]: value for name, value in weights.items() if name.startswith(f"layers.{layer}.")}
            normal = _normalised(hidden, w["input_layernorm.weight"])
            queries, keys, values = (_by_head(normal @ w[f"self_attn.{part}_proj"]) for part in "qkv")
            queries, keys = _rotated(queries, places), _rotated(keys, places)
            for n, hearing in enumerate(active):
                hearing.past[layer, :, :, places[n]] = keys[:, n], values[:, n]
                attended[n] = _attend(queries[:, n], *hearing.past[layer, :, :, : places[n] + 1])
            hidden = hidden + attended @ w["self_attn.dense"]
            queries = _by_head(_normalised(hidden, w["post_attention_layernorm.weight"]) @ w["encoder_attn.q_proj"])
            for n, hearing in enumerate(active):
                attended[n] = _attend(queries[:, n], *hearing.sound[layer])
            hidden = hidden + attended @ w["encoder_attn.dense"]
            wide = _normalised(hidden, w["final_layernorm.weight"]) @ w["mlp.up_proj"] + w["mlp.up_proj.bias"]
            content, gate = np.split(wide, 2, axis=1)
            gated = content * gate * (0.5 + 0.5 * np.tanh(gate / 2))
            hidden = hidden + gated @ w["mlp.down_proj"] + w["mlp.down_proj.bias"]
        scores = weights["embed_tokens.weight"] @ _normalised(hidden, weights["norm.weight"]).T
        return scores.argmax(axis=0).tolist()


@cache
def load(folder: Path) -> Moonshine:
    return Moonshine(folder)


def token_limit(samples: int) -> int:
    """It ends the loops that the model falls into on unintelligible sound."""
    return max(1, math.ceil(samples / RATE * _TOKENS_PER_SECOND))


def _by_head(rows: np.ndarray) -> np.ndarray:
    return rows.reshape(len(rows), _HEADS, -1).swapaxes(0, 1)


def _normalised(rows: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return (rows - rows.mean(axis=1, keepdims=True)) / np.sqrt(rows.var(axis=1, keepdims=True) + 1e-5) * gain


def _rotated(heads: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Rotary position embedding, on neighbouring pairs of the first columns."""
    turns = np.exp(1j * places[:, None] * 1e4 ** (-np.arange(0, _ROTATED, 2) / _ROTATED)).astype(np.complex64)
    pairs = np.ascontiguousarray(heads[..., :_ROTATED]).view(np.complex64) * turns
    return np.concatenate([pairs.view(np.float32), heads[..., _ROTATED:]], axis=2)


def _attend(query: np.ndarray, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    scores = (keys @ query[..., None])[..., 0] / math.sqrt(query.shape[1])
    shares = np.exp(scores - scores.max(axis=1, keepdims=True))
    return ((shares / shares.sum(axis=1, keepdims=True))[:, None] @ values).ravel()


def _read_pieces(data: bytes) -> Iterator[bytes]:
    """Yield the tokenizer's pieces. In the file, each one follows its length."""
    start = 0
    while start < len(data):
        yield data[start + 1 : (start := start + 1 + data[start])]


def _decoder_weights(path: Path) -> dict[str, np.ndarray]:
    """The weights, by the names of their layers. The matrices are unnamed, so they take their nodes' names."""
    from onnxruntime.tools.ort_format_model.utils import OrtFormatModelProcessor  # noqa: F401 (finds the next module)
    from ort_flatbuffers_py.fbs.InferenceSession import InferenceSession

    graph = InferenceSession.GetRootAs(path.read_bytes(), 0).Model().Graph()
    stored = {}
    for tensor in map(graph.Initializers, range(graph.InitializersLength())):
        if "_merged_" in (name := tensor.Name().decode()):
            kind = np.int8 if name.endswith("_quantized") else np.float32
            stored[name] = tensor.RawDataAsNumpy().view(kind).reshape(tensor.DimsAsNumpy())
    for name in [name.removesuffix("_quantized") for name in stored if name.endswith("_quantized")]:
        stored[name] = stored.pop(f"{name}_quantized") * stored.pop(f"{name}_scale") + stored.pop(f"{name}_zero_point")
    weights = {}
    for name, array in stored.items():
        if match := re.match(r"model\.decoder\.(.+)_merged", name):
            weights[match[1]] = array
    for node in _nodes(graph):
        if node.OpType() == b"MatMul" and (matrix := node.Inputs(1).decode().removesuffix("_add_tensor")) in stored:
            weights[".".join(node.Name().decode().split("/")[3:-1])] = stored[matrix]
    return weights


def _nodes(graph: Any) -> Iterator[Any]:
    """Yield the graph's nodes, including those in the branches of its conditions."""
    for node in map(graph.Nodes, range(graph.NodesLength())):
        yield node
        for number in range(node.AttributesLength() if node.OpType() == b"If" else 0):
            yield from _nodes(node.Attributes(number).G())
