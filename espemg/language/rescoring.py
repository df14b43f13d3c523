"""A causal language model from a folder, a GGUF file or the Hugging Face hub, to rescore the best hypotheses."""

import importlib.util
import io
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.pretrained import hub_folder, is_hub_id

_MAX_TOKENS = 600  # in one pass
_PROBES = (("THE", "CAT", "SAT"), ("THE", "DOG", "RAN", "OFF"))


def require_packages(path: Path) -> None:
    needed = ["transformers", *(["gguf", "accelerate"] if path.is_file() else [])]
    if missing := [name for name in needed if not importlib.util.find_spec(name)]:
        raise EspemgError(f"{path}: rescoring needs more packages. Run `pip install {' '.join(missing)}`.")


def local_path(path: Path) -> Path:
    """The model's file or folder. One that is named by a hub id is fetched on first use."""
    if not path.exists() and not is_hub_id(str(path)):
        raise EspemgError(f"{path}: no such file or folder. Name a Hugging Face folder or id, or a GGUF file.")
    require_packages(path)
    return path if path.exists() else hub_folder(str(path), "--rescorer or 'language.rescorer'")


class Rescorer:
    def __init__(self, path: Path) -> None:
        path = local_path(path)
        import torch
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        folder, file = (path, {}) if path.is_dir() else (path.parent, {"gguf_file": path.name})
        options: dict[str, Any] = {"local_files_only": True, "trust_remote_code": False, **file}
        try:
            self._tokenizer: Any = transformers.AutoTokenizer.from_pretrained(folder, **options)
            safe = {} if file else {"use_safetensors": True}
            with redirect_stderr(io.StringIO()):  # the GGUF reader's progress bar has no switch
                self._network: Any = transformers.AutoModelForCausalLM.from_pretrained(folder, **options, **safe)
        except Exception as error:  # the package raises many kinds
            raise EspemgError(
                f"{path}: is not a causal language model ({str(error).splitlines()[0][:200]}). Name a GGUF file, or "
                "a folder with config.json, model.safetensors and the tokenizer's files."
            ) from None
        self._network.to(torch.float32).eval()
        # Not every architecture takes the mask that lets sentences share their beginnings.
        self._shares = False
        apart, self._shares = self(_PROBES), True
        try:
            self._shares = np.allclose(self(_PROBES), apart, atol=1e-2)
        except (RuntimeError, ValueError, TypeError):
            self._shares = False

    def __call__(self, sentences: Sequence[Sequence[str]]) -> np.ndarray:
        """The natural logarithm of each one's probability, written with a capital and a full stop."""
        tokenizer = self._tokenizer
        start = next(token for token in (tokenizer.bos_token_id, tokenizer.eos_token_id, 0) if token is not None)
        tokens = [(start, *tokenizer(written(words), add_special_tokens=False).input_ids) for words in sentences]
        scores: dict[tuple[int, ...], float] = {}
        group: list[tuple[int, ...]] = []
        for sentence in sorted(set(tokens)):
            if group and (not self._shares or len(_beginnings([*group, sentence])) > _MAX_TOKENS):
                scores, group = scores | self._score(group), []
            group.append(sentence)
        scores |= self._score(group)
        return np.array([scores[sentence] for sentence in tokens])

    def _score(self, sentences: Sequence[tuple[int, ...]]) -> dict[tuple[int, ...], float]:
        """In one pass over the tree of their tokens, in which a token attends to its own beginning alone."""
        import torch

        rows = _beginnings(sentences)
        inputs = {"input_ids": torch.tensor([[tokens[-1] for tokens in rows]])}
        if len(sentences) > 1:
            mask = torch.full((len(rows), len(rows)), torch.finfo(torch.float32).min)
            for tokens, row in rows.items():
                mask[row, [rows[tokens[:end]] for end in range(1, len(tokens) + 1)]] = 0
            inputs |= {"attention_mask": mask[None, None], "position_ids": torch.tensor([[len(t) - 1 for t in rows]])}
        with torch.no_grad():
            scores = self._network(**inputs, use_cache=False).logits[0].log_softmax(dim=1).numpy()
        return {
            sentence: float(sum(scores[rows[sentence[:n]], sentence[n]] for n in range(1, len(sentence))))
            for sentence in sentences
        }


def written(words: Sequence[str]) -> str:
    text = " ".join(word.capitalize() if word.partition("'")[0] == "I" else word.lower() for word in words)
    return f"{text[:1].upper()}{text[1:]}."


def _beginnings(sentences: Sequence[tuple[int, ...]]) -> dict[tuple[int, ...], int]:
    distinct = dict.fromkeys(tokens[:end] for tokens in sentences for end in range(1, len(tokens)))
    return {tokens: row for row, tokens in enumerate(distinct)}
