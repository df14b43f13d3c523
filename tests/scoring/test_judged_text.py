import pytest

from espemg.scoring.judge import judged_errors


@pytest.mark.parametrize(
    ("said", "heard", "errors"),
    [
        ("MISTER LEE CAME AT EIGHT OH FIVE P M", "Mr. Lee came at 8:05 PM.", 0),
        ("MR LEE CAME AT EIGHT PM", "Mister Lee came at 8 p.m.", 0),
        ("CALL NINE ELEVEN", "Call 911", 0),
        ("A HUNDRED AND FIVE DOLLARS", "$105", 0),
        ("THE TV IS OKAY", "The T.V. is OK", 0),
        ("THE U S CAFE IS WELL KNOWN", "The US café is well-known", 0),
        ("GIVE FIVE MILLILITERS", "Give .5 ml", 1),
        ("SIXTEEN PERCENT", "60%", 1),
        ("DAS IST SCHÖN", "Das ist schon", 1),
    ],
)
def test_english_is_normalised_on_both_sides(said, heard, errors):
    assert judged_errors(said, heard, "english")["judged_wer"][0] == 100 * errors


@pytest.mark.parametrize(
    ("said", "heard", "errors"),
    [
        ("增长一点五倍", "增長1.5倍", 0),
        ("BAI3 FEN1 ZHI1 BA1 SHI2", "80%", 0),
        ("银行的音乐", "銀行的音樂", 0),
        ("二零一五年两个", "2015年2個", 0),
        ("NA3 ER2", "哪儿", 0),
        ("百分之八十", "90%", 1),
    ],
)
def test_so_is_mandarin(said, heard, errors):
    assert judged_errors(said, heard, "mandarin")["judged_cer"][0] == 100 * errors
