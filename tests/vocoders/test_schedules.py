"""A neural vocoder's settings, when the run is shorter or the rate another than they were written for."""

from espemg.features.acoustic import AcousticSettings
from espemg.vocoders.wavegan.training import training_config, with_mel_loss_at_its_rate, with_steps

MELS = AcousticSettings(features="mel")


def test_a_short_run_reaches_the_discriminator_and_the_decay():
    paper = training_config("paper", MELS) | {"discriminator_scheduler_params": {"milestones": [200_000, 300_000]}}
    short, long = with_steps(paper, 4000), with_steps(paper, 800_000)
    assert (short["train_max_steps"], short["discriminator_train_start_steps"]) == (4000, 1000)
    assert short["generator_scheduler_params"] == {"step_size": 2000, "gamma": 0.5}
    assert short["discriminator_scheduler_params"] == {"milestones": [2000, 3000]}
    assert long == paper | {"train_max_steps": 800_000}


def test_the_mel_loss_follows_the_recipes_rate(tmp_path):
    (tmp_path / "theirs.yaml").write_text(
        "sampling_rate: 22050\nmel_loss_params: {fs: 22050, fmax: 11025, num_mels: 64}"
    )
    config = with_mel_loss_at_its_rate(training_config(str(tmp_path / "theirs.yaml"), MELS))
    assert config["mel_loss_params"] == {"fs": 16000, "fmax": 8000, "num_mels": 64}
