"""Readings of hanzi that depend on their neighbours, where pypinyin's dictionary has the wrong one."""

import re
from functools import cache
from typing import Any

ERHUA = "er5"

_NUMERALS = "零一二两三四五六七八九十百千万几半"
_PEOPLE = "我你您他她它咱们"
_DEGREE = "很太真好挺最更较么点多不够"
# Each pattern matches one character. Of two that match it, the later holds.
_READINGS = {
    "tiao2": "(?<![强声语音腔格单低高色情基步论协抽借上下])调(?=[高低大小亮暗快慢好到成回一下节整试音温台解皮理])"
    "|(?<=[我你再请度量光道上下])调(?![查研动走取度用任来去])",
    "dei3": f"(?:(?<=[{_PEOPLE}还就总也可都])|^)得(?![到了出知以意病分奖罪过逞力益失手体不很多的])(?=.)",
    "de5": "(?<=[跑走说做吃睡过写唱疼痛累饿渴热冷长来看听想玩讲好干笑哭变显觉记懂舍懒免省])得(?![到了出知分奖罪])(?=.)"
    "|(?<=慢慢|轻轻|好好|悄悄|静静|紧紧|渐渐|偷偷|默默|深深|小心|认真|用力|大声|仔细)地(?=[^方区点址上下面板])",
    "huan2": "(?<=[归偿退返奉交])还|还(?=[给钱书款债清])",
    "hai2": f"(?<=[{_PEOPLE}])还(?=给[{_PEOPLE}][^了吧吗])",
    "chang2": f"(?<=[{_DEGREE}变])长(?![大得出胖高])|(?<=头发)长$|(?<![增延生成家校队])长(?=[裤袖裙]|时间)",
    "chong2": "(?<![体严尊保注加沉太很])重(?=[来说做写启试发放播拨])",
    "zhao2": "(?<=[睡找够摸猜见用点]不)着|(?<=[睡找够用]得)着|(?<=睡)着(?=[了吗呢过]|$)|着(?=[凉火急迷])",
    "gan1": "(?<=[口嘴唇子肤睛擦吹晒烘晾很太点发饼])干(?![什嘛吗啥活部得的过预扰涉])|干(?=[毛衣咳燥渴])",
    "dao4": "(?<![摔跌晕推绊病撞打])倒(?=[一点杯些碗茶水掉垃])",
    "dao3": "倒(?=[了下塌霉闭])",
    "liang2": f"(?:(?<=[{_PEOPLE}请再要来量])|^)量(?=[一下量个血体身])",
    "shu3": f"(?:(?<=[{_PEOPLE}请再])|^)数(?=一[下数]|到|数)|(?<=数一)数",
    "jiao1": f"(?<![宗请管家佛道指])教(?=[{_PEOPLE}]|教[{_PEOPLE}]|一下)",
    "zhi1": f"(?<=[{_NUMERALS}这那哪每])(?<![唯统万]一)只(?![是有要能好会不想])",
    "tu4": "(?<=[想呕要会又])吐(?![痰出掉])|吐(?=了$|血)",
    "dai4": "大(?=夫(?![人妇妻]))",
    "fu5": "(?<=大)夫(?![人妇妻])",
    "liao3": "(?<=不得)了",
    "kong4": "(?<=[有没抽])空(?![气调间中军])",
    "shan1": f"(?<![电风吊{_NUMERALS}这那])扇(?=一[下扇]|[扇风])",
    "qie1": "(?<![一密亲迫确急恳])切(?=[一成开碎菜片块小除])",
    "hang2": "(?<=[第这那哪上下]一)行(?![人为动])|(?<=[几两每])行(?![人为动业])",
    "yi1": "(?<![有差快慢多少好早晚])一(?=点[零二三四五六七八九])|(?<=年)一(?=月)|(?<=月)一(?=[日号])",
    ERHUA: "(?<=[点哪这那玩会块事孩门味劲活空伴片画花鸟样法天头边面弯圈盖份歌声])(?<!一头)儿(?![童子女科歌时媳孙])",
}


def read_hanzi(hanzi: str) -> list[str]:
    """A toned syllable for each simplified or traditional character, or the character where none is known."""
    from pypinyin import Style, lazy_pinyin

    hanzi = simplified(hanzi)
    readings = lazy_pinyin(hanzi, Style.TONE3, errors=list, neutral_tone_with_five=True)  # type: ignore[arg-type]
    for reading, pattern in _patterns():
        for match in pattern.finditer(hanzi):
            readings[match.start()] = reading
    return [re.sub(r"^(ng?|m)(?=\d)", "en", reading) for reading in readings]


def simplified(hanzi: str) -> str:
    """pypinyin knows words by their simplified spelling. Taiwan's 著 is mostly 着, which OpenCC leaves to the user."""
    converted = _converter().convert(hanzi).replace("妳", "你")
    return re.sub("(?<![显名原土卓编巨专论撰所昭译合])著(?![名作称者述有书录])", "着", converted)


@cache
def _converter() -> Any:
    import opencc

    return opencc.OpenCC("t2s")


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    return [(reading, re.compile(pattern)) for reading, pattern in _READINGS.items()]
