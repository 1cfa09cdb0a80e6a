import json

import pytest
import soundfile
from typer.testing import CliRunner

from stetho.cli.main import app
from stetho.errors import StethoError
from stetho.synthetic import synthetic_heart


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    for name, murmur in (("017_AV", "mid-systolic"), ("017_MV", None), ("18_AV", None)):
        soundfile.write(folder / f"{name}.wav", synthetic_heart(20, 72, murmur).recording.sound.samples, 4000)
    return folder


def manifest(folder, tmp_path, *more):
    rows = ["017_AV.wav,017,aortic", "18_AV.wav,18,aortic", "017_MV.wav,017,mitral", *more]
    path = tmp_path / "manifest.csv"
    path.write_text("file,subject,site\n" + "".join(f"{folder}/{row}\n" for row in rows))
    return path


def screen(*arguments):
    return CliRunner().invoke(app, ["screen", *map(str, arguments)], catch_exceptions=False)


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_contract_holds_with_two_jobs(folder, tmp_path, stetho_command):
    done = stetho_command("screen", manifest(folder, tmp_path), "--json", "--jobs", 2)
    ill, well = lines(done)
    assert (done.returncode, ill["subject"], well["subject"]) == (0, "017", "18")
    expected = {"verdict": "present", "timing": "mid-systolic", "loudest_site": "aortic"}
    assert expected.items() <= ill["murmur"].items()
    assert (well["murmur"]["verdict"], well["murmur"]["shape"]) == ("absent", None)
    assert ill["aortic_stenosis"]["probability"] > well["aortic_stenosis"]["probability"]


def test_a_folder_named_like_circor_as_text(folder):
    text = " ".join(screen(folder).stdout.split())
    for words in ("Subject 017 Murmur present", "loudest at the aortic site", "Subject 18 Murmur none heard"):
        assert words in text


def test_a_missing_file_is_reported_and_the_rest_go_on(folder, tmp_path):
    result = screen(manifest(folder, tmp_path, "lost.wav,19,mitral"), "--json")
    *screened, failure, lost = lines(result)
    assert (result.exit_code, len(screened)) == (1, 2)
    assert failure["file"].endswith("lost.wav") and failure["error"] in result.stderr
    assert (lost["murmur"]["verdict"], lost["unread_files"]) == ("unknown", [failure["file"]])


def test_nothing_to_screen_is_an_error(tmp_path):
    for source in (tmp_path, tmp_path / "missing.csv"):
        result = screen(source, "--json")
        assert (result.exit_code, lines(result)[0]["file"]) == (1, str(source))


def test_device_only(folder):
    ill, well = lines(screen(folder, "--json", "--device-only"))
    assert (ill["murmur"]["verdict"], well["murmur"]["verdict"]) == ("present", "absent")
    assert ill["aortic_stenosis"] is None
    assert "handheld" in screen(folder / "18_AV.wav", "--device-only").stdout


def test_options_reach_the_findings(folder):
    default, chosen = (
        lines(screen(folder / "18_AV.wav", "--json", *options))[0]
        for options in ((), ("--operating-point", "specific", "--model", "voss"))
    )
    assert chosen["murmur"]["operating_point"] == "specific"
    assert chosen["aortic_stenosis"]["model"] != default["aortic_stenosis"]["model"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--operating-point", "lax"), "no operating point"),
        (("--device-only", "--model", "voss"), "handheld has neither"),
        (("--model", "missing.json"), "missing.json"),
    ],
)
def test_bad_options_are_named(folder, options, words):
    with pytest.raises(StethoError, match=words):
        screen(folder, *options)
