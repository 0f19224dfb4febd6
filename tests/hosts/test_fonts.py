"""The sizes of labels, against the fonts' own tables as fontTools reads them."""

import math
from pathlib import Path

import dynmis
import pytest
from dynmis.fonts import ROBOTO, Fonts, label_text
from fontTools.ttLib import TTFont

DEJAVU = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")


def ems(path, letters):
    font = TTFont(path)
    glyphs = font.getBestCmap()
    return sum(font["hmtx"][glyphs[ord(one)]][0] for one in letters) / font["head"].unitsPerEm


@pytest.mark.parametrize("text", ["", "AVATAR office", "Zürich", "Москва 2"])
def test_letters_are_neither_kerned_nor_joined_by_choice(text):
    assert dynmis.text_size(text, 20) == (math.ceil(20 * ems(ROBOTO, text)) + 2, 26)


def test_lines_and_padding():
    width = math.ceil(10 * ems(ROBOTO, "Janeiro"))
    assert dynmis.text_size("Rio de\nJaneiro", 10, padding=3) == (width + 6, 24 + 6)
    assert label_text(" Rio\tde \r\n\nJaneiro\n") == "Rio de\nJaneiro"


def test_arabic_is_measured_in_its_joined_forms_from_a_later_font():
    joined = "\ufe91\ufed0\ufeaa\ufe8d\ufea9"
    fonts = Fonts([ROBOTO, DEJAVU])
    assert fonts.ems("Old بغداد") == pytest.approx(ems(ROBOTO, "Old ") + ems(DEJAVU, joined))
    assert Fonts(DEJAVU).ems("A-بغداد") == pytest.approx(ems(DEJAVU, "A-" + joined))
    assert fonts.warning() is None


def test_letters_in_no_font_get_room_and_are_reported():
    fonts = Fonts()
    assert fonts.ems("東京") == 2 and fonts.ems("🍕") > 1.25 and fonts.ems("©\ufe0f") > 1.25
    assert fonts.ems("ที่") == 1  # The two marks stand above the letter.
    assert "no font has some of the letters, such as U+00A9" in fonts.warning()


def test_wrapping():
    width = 12 * ems(ROBOTO, "Rio de") + 0.01
    assert Fonts().wrap("Rio de Janeiro\nRJ", width) == "Rio de\nJaneiro\nRJ"


@pytest.mark.parametrize("font", ["absent.ttf", __file__, ".", 7, [None]])
def test_what_is_not_a_font_is_refused(font):
    with pytest.raises(dynmis.InputError, match="font"):
        dynmis.text_size("a", font=font)
