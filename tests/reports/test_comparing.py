import numpy as np
import pytest
import torch
from scipy.stats import binomtest, permutation_test

from espemg.features.acoustic import AcousticSettings
from espemg.formats.signals import Signal
from espemg.reports import export
from espemg.reports.document import Table
from espemg.scoring.metrics import concordance, waveform_measures
from espemg.scoring.results import Row, holm, sign_flip_test
from espemg.systems.speech_to_emg.networks import concordance_loss


def test_the_permutation_test_agrees_with_scipys():
    differences = np.random.default_rng(1).normal(0.5, 1, 12)
    exact = permutation_test([differences], np.sum, permutation_type="samples").pvalue
    assert sign_flip_test(differences) == pytest.approx(exact)
    assert sign_flip_test(np.r_[np.ones(14), -np.ones(6)]) == pytest.approx(binomtest(14, 20).pvalue, abs=0.01)
    assert sign_flip_test(np.zeros(5)) == 1


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.6])


def test_concordance_on_a_worked_example():
    true, predicted = np.array([[3, -0.5, 2, 7]]).T, np.array([[2.5, 0, 2, 8]]).T
    assert concordance(predicted, true)[0] == pytest.approx(2 * 7.890625 / (7.296875 + 8.796875 + 0.0625), abs=1e-6)
    assert concordance_loss(torch.tensor(predicted), torch.tensor(true)).item() == pytest.approx(
        1 - concordance(predicted, true)[0]
    )
    assert concordance(-true + 2 * true.mean(), true)[0] == pytest.approx(-1)


def test_warping_forgives_timing_and_nothing_else(speech):
    def measured(samples, warped=True):
        measures = waveform_measures(Signal(samples, 16000), speech, AcousticSettings(), warped)
        return measures["mcd"][0], measures["stoi"][0]

    late = np.concatenate([speech.samples[:1600], speech.samples])
    assert measured(late) == (pytest.approx(0, abs=0.1), pytest.approx(1, abs=0.01))
    assert measured(late, warped=False)[0] > 5
    assert measured(speech.samples[::-1].copy())[0] > 4


def test_names_stay_text_in_spreadsheets_and_papers():
    line = export.csv_rows([Row("=1+1", "test", "a,b", "silent", "f0_corr", -0.5, -0.6, -0.4, 3)]).splitlines()[1]
    assert line == '\'=1+1,test,"a,b",silent,f0_corr,-0.5,-0.6,-0.4,3,False,,'
    assert r"\textbackslash{}input\{x\}\_1 & 5 {[}4\%{]} \\" in export.latex(
        "", Table(["a", "b"], [[r"\input{x}_1", "5 [4%]"]])
    )
