import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from espemg.data.pinyin import spoken_syllables, ways_to_say
from espemg.text.mandarin import read_mandarin

IN_HANZI = """
38.25度 三十八点二五度|吃.5片 吃零点五片|75% 百分之七十五|5-8% 百分之五到八|2杯 两杯
第2杯 第二杯|12杯 十二杯|2月2日 二月二日|2楼 二楼|2000块 两千块
10050人 一万零五十人|3,200,000 三百二十万|1998年 一九九八年|5000年 五千年|2021-07-09 二零二一年七月九日
2:05 两点零五分|９：００ 九点|3:1 三比一|-8℃ 零下八摄氏度|-8 负八
2~3天 两到三天|3/4 四分之三|½片 半片|2½杯 两杯半|2kg 两公斤
打119 打幺幺九|119人 一百一十九人|13912345678 幺三九幺二三四五六七八|¥30 三十元|维生素B12 维生素B十二
A4纸 A四纸|1+1=2 一加一等于二
"""
IN_SYLLABLES = """
调低一点儿 tiao2 di1 yi4 dian3 er5|调查 diao4 cha2|我得走 wo3 dei3 zou3|跑得快 pao3 de5 kuai4
得到 de2 dao4|太长了 tai4 chang2 le5|长大 zhang3 da4|睡不着 shui4 bu4 zhao2
口干 kou3 gan1|干什么 gan4 shen2 me5|重来 chong2 lai2|量一下 liang2 yi1 xia4
教我 jiao1 wo3|两只 liang3 zhi1|想吐 xiang3 tu4|大夫 dai4 fu5
慢慢地走 man4 man4 de5 zou3|哪儿 na3 er5|女儿 nv3 er2|wanr2 wan2 er5
nǎr na3 er5|er2zi5 er2 zi5|銀行 yin2 hang2|睡著了 shui4 zhao2 le5
著名 zhu4 ming2|做CT zuo4 xi1 ti4|b超 bi4 chao1|MP3 ai2 mu5 pi4 san1
NI3,HAO3,MA ni3 hao3 ma5|lu:4 lv4
"""


def pairs(table):
    return [entry.split(" ", 1) for entry in re.split(r"[|\n]", table.strip())]


@pytest.mark.parametrize(("typed", "hanzi"), pairs(IN_HANZI))
def test_numbers_and_signs(typed, hanzi):
    assert read_mandarin(typed).usual.strip() == hanzi


@pytest.mark.parametrize(("typed", "said"), pairs(IN_SYLLABLES))
def test_polyphones_erhua_traditional_characters_and_letters(typed, said):
    assert " ".join(spoken_syllables(typed, "text")) == said


def test_the_other_ways():
    assert {"七点半", "七点三十"} < set(read_mandarin("7:30").ways())
    assert "三块五" in read_mandarin("¥3.5").ways()
    assert ways_to_say("这儿★") == ([["zhe4", "er5"], ["zhe4"]], ["★"])


SIGNS = "%¥$℃+×*@→"
texts = st.lists(st.sampled_from([*"0123456789" * 2, *SIGNS, *" .,:-/~½年月个点第打儿调", "kg", "CT"]), max_size=8)


@settings(max_examples=300)
@given(texts.map(lambda pieces: "".join(["好", *pieces])))
def test_no_digit_or_sign_is_lost_unreported_and_twice_is_as_once(text):
    reading = read_mandarin(text)
    assert not re.search(r"\d", "".join(reading.ways()))
    assert read_mandarin(reading.usual).usual == reading.usual
    for position, character in enumerate(text):
        before, after = text[:position], text[position + 1 :]
        if character in "123456789":
            assert read_mandarin(f"{before}{int(character) % 9 + 1}{after}").usual != reading.usual
        elif character in SIGNS:
            assert reading.dropped or read_mandarin(f"{before} {after}").usual != reading.usual
