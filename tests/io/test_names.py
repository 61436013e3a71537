import pytest

from isep._errors import InputError
from isep._io.names import check_name, safe_name


@pytest.mark.parametrize(
    "name", ["Piano [RH]", "Flûte 1", "ピアノ", "پیانو\u200cها", "Tom's 808 & co. (take 2)", "console"]
)
def test_ordinary_names_are_kept(name):
    assert safe_name(name) == check_name(f" {name} ") == name


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("../../etc/passwd", "etc-passwd"),
        ("C:\\Windows", "C-Windows"),
        ("..", "part"),
        (".hidden", "hidden"),
        ("REST", "REST-2"),
        ("mix", "mix-2"),
        ("NUL", "NUL_"),
        ("com1.x", "com1_.x"),
        ("=HYPERLINK(1)", "HYPERLINK(1)"),
        ("+-@sum", "sum"),
        ("\x1b[31mred\x1b[0m\u202e", "red"),
        ("[bold]a[/bold]", "[bold]a[-bold]"),
        ("two\nlines. ", "two lines"),
        ("é" * 200, "é" * 60),
    ],
)
def test_unsafe_names_are_mended_or_refused(text, name):
    assert safe_name(text) == name
    with pytest.raises(InputError):
        check_name(text)


def test_names_that_one_disk_would_confuse_clash():
    assert safe_name("FLU\u0302TE", ["flûte", "Flûte-2"]) == "FLÛTE-3"
    with pytest.raises(InputError, match="already"):
        check_name("Sax", ["sax"])
