import numpy as np
import pytest
import torch

from espemg.core.errors import EspemgError
from espemg.language.rescoring import Rescorer, written

SENTENCES = [("I", "CAN", "GO"), ("I", "CAN"), ("I", "MAY", "GO", "ON"), ("GO",), ("I", "CAN", "GO")]


def test_sentences_that_share_their_beginnings_score_as_they_do_alone(causal_model):
    import transformers

    rescorer = Rescorer(causal_model)
    assert rescorer._shares
    tokenizer = transformers.AutoTokenizer.from_pretrained(causal_model)
    network = transformers.AutoModelForCausalLM.from_pretrained(causal_model)
    tokens = [torch.tensor([[0, *tokenizer(written(words)).input_ids]]) for words in SENTENCES]
    alone = [-network(row, labels=row).loss.item() * (row.shape[1] - 1) for row in tokens]
    np.testing.assert_allclose(rescorer(SENTENCES), alone, atol=1e-3)
    assert written(SENTENCES[0]) == "I can go."


def test_what_is_no_model_is_refused(tmp_path):
    with pytest.raises(EspemgError, match="is not a causal language model"):
        Rescorer(tmp_path)
