import pytest

from seismake import InputError
from seismake._core.zones import parse_zone, utc_offset_s
from seismake.formats._yaml import read_yaml

CLEAN = "stations: a.csv\nseismicity:\n  swarm:\n    start: 2016-10-14T09:30:00\n    exclude:\n      - A\n      - B\n"
DATA = {"stations": "a.csv", "seismicity": {"swarm": {"start": "2016-10-14T09:30:00", "exclude": ["A", "B"]}}}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "campaign.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_yaml(tmp_path / "campaign.yaml")

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        f"# 白山の表\n{CLEAN}".encode("cp932"),
        f"# Estação 20°\n{CLEAN}".encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\t \r"),
        CLEAN.replace(": ", ":\u00a0"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.replace(": ", "：").replace("  ", "\u3000"),
        f"---\n{CLEAN}---\n",
        f"```yaml\n{CLEAN}```\n",
        *(
            CLEAN.replace("2016-10-14T09:30:00", time)
            for time in ("2016/10/14 9:30", "14.10.2016 09:30", "10/14/2016 9:30 am", "'14 Oct 2016 09:30:00'")
        ),
    ],
)
def test_every_way_of_saving_gives_the_clean_result(content, read):
    assert read(content)[0] == DATA


def test_lines(read):
    lines = read(CLEAN)[1]
    assert (lines["stations",], lines["seismicity", "swarm"], lines["seismicity", "swarm", "exclude", 1]) == (1, 3, 7)


def test_codes_stay_text(read):
    data, _ = read("0252: [0252, NA, NO, 1E5, +09:00, 2016/10/14, 'true']\nyes: [true, False, null, ~]")
    assert data == {
        "0252": ["0252", "NA", "NO", "1E5", "+09:00", "2016/10/14", "true"],
        "yes": [True, False, None, None],
    }


def test_one_date_settles_the_order_of_another(read):
    data, _ = read("start: 01/02/2024\nend: 13/02/2024 09:00 JST")
    assert data == {"start": "2024-02-01T00:00:00", "end": "2024-02-13T09:00:00+09:00"}


def test_anchors_share_settings(read):
    assert read("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}")[0]["b"] == {"p": "1", "q": "3"}


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3.*twice.*line 1"),
        ("a: 1\nstart: 01/02/2024", "line 2.*day or the month"),
        ("a:\n\tb: 1", "line 2.*spaces, not tabs"),
        ('a: "C:\\data"', "single quotes"),
        ("a: *.mseed", "single quotes"),
        ("a: [1, 2\nb: 3", "line 1.*Close the bracket"),
        ("{x}: 1", "Put quotes"),
        ("a: !!python/name:os.getcwd", "Tags"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: &x [*x]", "no anchor"),
        ("[" * 5000, "deeper than the limit"),
        (BOMB, "more than the limit"),
        ("#" * 1_000_001, "more than the limit"),
    ],
    ids=range(13),
)
def test_what_is_wrong_is_named(text, message, read):
    with pytest.raises(InputError, match=rf"campaign\.yaml.*{message}"):
        read(text)


def test_zones():
    january_s, july_s = 1_704_110_400, 1_719_835_200
    assert [utc_offset_s("america/new york", time_s) / 3600 for time_s in (january_s, july_s)] == [-5, -4]
    assert [utc_offset_s(zone, 0) / 3600 for zone in (None, "JST", "UTC+9", "+0545", "-3")] == [0, 9, 9, 5.75, -3]
    for wrong in ("Asia/Tokio", "CST", "+25:00", "../x"):
        with pytest.raises(InputError, match="not a time zone"):
            parse_zone(wrong)
