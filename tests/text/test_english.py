import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from num2words import num2words

from espemg.language.english import read_aloud
from espemg.text import english_numbers
from espemg.text.english import clauses, plain_words, read_english


def rows(table):
    return [tuple(cell.strip() for cell in line.split(" | ")) for line in table.strip().splitlines()]


USUAL = """
Add .25 mg | add point two five milligrams
0.5 L | zero point five liters
2½ tsp | two and a half teaspoons
1 3/4 miles | one and three quarters miles
1/2 an apple | half an apple
1/2 hr | half an hour
2/3 of it | two thirds of it
My pain is 8/10 | my pain is eight out of ten
It was 130/85 | it was one hundred and thirty over eighty five
open 24/7 | open twenty four seven
It fell to \u221212 | it fell to minus twelve
-3 to -1°F | minus three to minus one degree fahrenheit
I owe -$20 | i owe minus twenty dollars
for 15\u201320 mins | for fifteen to twenty minutes
250-500 mg/day | two hundred and fifty to five hundred milligrams per day
100-1000 | one hundred to one thousand
9am-5pm, Mon-Fri | nine a m to five p m monday to friday
COVID-19 and B12 | covid nineteen and b twelve
a 7-year-old | a seven year old
38.2 ℃ | thirty eight point two degrees celsius
1 kg, 1,5 ml | one kilogram one point five milliliters
I am 6'2" | i am six foot two
a 14" screen | a fourteen inches screen
Press "3" in a bit | press three in a bit
12 m² | twelve square meters
60 km/h | sixty kilometers per hour
$12.05 | twelve dollars and five cents
$0.99 | ninety nine cents
£1.01 | one pound and one penny
€3,20 or 5€ | three euros and twenty cents or five euros
$1.5bn | one point five billion dollars
$10-$15 | ten to fifteen dollars
at 6.45AM | at six forty five a m
at 9.15 | at nine fifteen
at 9.15 kg | at nine point one five kilograms
3:00 | three o'clock
3:00 p.m. | three p m
18:07 | eighteen oh seven
on 12/25/2023 | on december twenty fifth twenty twenty three
on 25/12/2023 | on the twenty fifth of december twenty twenty three
2009-02-01 | february first two thousand and nine
Sept. 3, 1905 | september third nineteen oh five
on 2 June | on the second of june
all 5 may go | all five may go
the '70s and 1900s | the seventies and nineteen hundreds
the 2010's | the twenty tens
wait 20s | wait twenty seconds
1800 calories | one thousand eight hundred calories
Dial 999 | dial nine nine nine
999 days | nine hundred and ninety nine days
(212) 555-0100 | two one two five five five zero one zero zero
+49 30 1234 56 | plus four nine three zero one two three four five six
call 555.0100 or 1-800-PAINT | call five five five zero one zero zero or one eight zero zero paint
zip 10010 | zip one zero zero one zero
39C in seat 12F | thirty nine degrees celsius in seat twelve f
6.30-7pm | six thirty to seven p m
in 1215 | in twelve fifteen
5 mg/2 ml | five milligrams per two milliliters
Agent 007 | agent zero zero seven
2,500,000 | two million five hundred thousand
the 21st and 103rd | the twenty first and one hundred and third
My IV, the ICU, her EKG | my i v the i c u her e k g
to the OR in the US | to the o r in the u s
Turn it OFF, I am HUNGRY | turn it off i am hungry
The TV shows NASA | the tv shows nasa
I have COPD | i have c o p d
both IVs | both i v's
Type II, stage IV, Henry VIII | type two stage four henry the eighth
the U.S.A. | the u s a
HE TOLD US IT WAS AN ID | he told us it was an id
can\u00b4t can`t can\u2019t can\u02bct can\u2018t can\uff07t | can't can't can't can't can't can't
Bjørn, Łucja, Þór and Zoë | bjorn lucja thor and zoe
Mrs. Ng, Prof. Li, St. Paul, Oak St. | missus ng professor li saint paul oak street
No. 4, Apt. 2 | number four apartment two
tea w/o milk, etc. | tea without milk et cetera
3 x 4 = 12 | three times four equals twelve
#2 is >90% & ~5 | number two is more than ninety percent and about five
a.b@example.org | a dot b at example dot org
sig\u00adna\u200bture ３ | signature three
"""
ALSO = """
911 | nine one one | nine eleven
$7.25 | seven dollars and twenty five cents | seven dollars twenty five | seven twenty five
room 305 | room three oh five | room three hundred five | room three zero five
150 | a hundred and fifty | one fifty
2015 | twenty fifteen | two thousand and fifteen
4:45 | four forty five | quarter to five
16:30 | sixteen thirty | four thirty p m | half past four
0.5 ml | point five milliliters | zero point five m l
a 5 mg pill | a five milligram pill
-4 | negative four
3/4/2020 | march fourth twenty twenty | the third of april twenty twenty
him/her | him or her | him her
"""


@pytest.mark.parametrize(("typed", "said"), rows(USUAL))
def test_the_usual_way(typed, said):
    assert " ".join(read_aloud(typed)).lower() == said


@pytest.mark.parametrize("row", rows(ALSO), ids=lambda row: row[0])
def test_the_other_ways(row):
    assert set(row[1:]) <= {" ".join(plain_words(way)).lower() for way in read_english(row[0]).ways()}


@pytest.mark.parametrize(
    ("typed", "dropped"),
    [
        ("Well (so-so), “fine”… isn't it?", []),
        ("turn → left 👍", ["→", "👍"]),
        ("Give.5 ml", ["."]),
        ("It is - 5", ["-"]),
        ("37,5", [","]),
        ("love you <3", ["<3"]),
        ("====", ["="]),
    ],
)
def test_signs_that_may_mean_something_are_reported(typed, dropped):
    assert read_english(typed).dropped == dropped


def test_an_abbreviation_makes_no_pause():
    text = "Mr. Lee, see No. 5 at 8:05 p.m. today. Bye"
    assert clauses(text) == ["Mr. Lee", "see No. 5 at 8:05 p.m. today", "Bye"]


@settings(max_examples=200)
@given(st.integers(0, 2200) | st.integers(0, 10**15 - 1))
def test_number_words_agree_with_num2words(number):
    def oracle(kind):
        return " ".join(re.findall("[A-Z]+", num2words(number, to=kind).upper()))

    assert english_numbers.cardinal(number)[0] == oracle("cardinal")
    assert english_numbers.ordinal(number)[0] == oracle("ordinal")
    assert not 1500 <= number < 2100 or english_numbers.year(str(number))[0] == oracle("year")


SIGNS = "$£€%°+&@#*=<>~^×¢→"
PIECES = [*"0123456789" * 2, *" " * 15, *".,:-/" * 3, *SIGNS, *"'\"()½²ø"]
PIECES += re.findall(r"\S+", "00 30 1980 911 555 am PM A x mg m s k th Dr St No May IV ALS the at call com 's hello")
texts = st.lists(st.sampled_from(PIECES), max_size=8).map("".join)


@settings(max_examples=500)
@given(texts)
def test_no_digit_or_sign_is_lost_unreported(text):
    reading = read_english(text)
    assert all(re.fullmatch(r"[A-ZØ'. -]*", way) for way in reading.ways())
    for position, character in enumerate(text):
        before, after = text[:position], text[position + 1 :]
        if character in "123456789":
            assert read_english(f"{before}{int(character) % 9 + 1}{after}").usual != reading.usual
        elif character in SIGNS:
            assert reading.dropped or read_english(f"{before} {after}").usual != reading.usual


@settings(max_examples=500)
@given(texts | st.text("aAıİßǆé\u0301Ж中፩'. 1", max_size=8))
def test_normalising_twice_changes_nothing(text):
    words = read_aloud(text)
    assert read_aloud(" ".join(words)) == words


def test_a_text_with_many_numbers_has_a_bounded_number_of_ways():
    reading = read_english("911 or " * 200 + "9" * 5000)
    assert len(reading.ways()) == 256
    assert reading.usual.endswith(" NINE" * 5000)
