"""The exported questions, marked by the LMSs' rules, against relia's own grader."""

import base64
import io
import re
import zipfile
from xml.etree import ElementTree

import pytest

from relia_assignments import files, grading
from relia_assignments.contract import exercises
from relia_assignments.sets import read_set

FIELD = re.compile(r"\{([^:{}]*):(NUMERICAL|MULTICHOICE_V):(.*?)(?<!\\)\}")
QTI = {"": "http://www.imsglobal.org/xsd/ims_qtiasiv1p2"}


def exported(format, *items, title="Set", locale="en"):
    chosen = read_set({"title": title, "exercises": list(items)})
    return files.export(chosen, "seed", 2, format, locale), [each[0].task for each in chosen.variants("seed", 2)]


def check_interval(task, name, low, high):
    """relia takes what lies just inside, and not what lies just outside."""
    step = (high - low) / 1000 or 1
    answers = ({name: each} for each in (low - step, min(low + step, high), max(high - step, low), high + step))
    marks = [grading.mark(task, answer, "en", 5)[name]["status"] for answer in answers]
    assert [each == "correct" for each in marks] == [False, True, True, False], (name, low, high, marks)


@pytest.mark.parametrize("kind", exercises.working())
def test_moodle_marks_as_relia_does_and_drops_no_part(kind):
    file, tasks = exported("moodle-xml", {"kind": kind})
    quiz = ElementTree.fromstring(file.content)
    for number, task in enumerate(tasks, 1):
        own = {x.get("type"): x for x in quiz if x.findtext("name/text", "").endswith(f", {number}")}
        text = own["cloze"].findtext("questiontext/text") if "cloze" in own else ""
        essay = own["essay"].findtext("graderinfo/text") if "essay" in own else ""
        assert len(FIELD.findall(text)) + essay.count("<p>") == len(task.graded)
        assert "{" not in FIELD.sub("", text)
        assert bool(essay) <= ("essay questions" in file.notes[0] and file.notes[0] in file.content.decode())
        automatic = [name for name, part in task.graded.items() if type(part).__name__ in ("Result", "Choice")]
        for name, (weight, form, answers) in zip(automatic, FIELD.findall(text), strict=True):
            listed = re.split(r"(?<!\\)~", answers)
            [right] = [place for place, each in enumerate(listed) if each.startswith("=")]
            assert weight.isdigit()
            if form == "NUMERICAL":
                key, margin = map(float, listed[0][1:].split(":"))
                check_interval(task, name, key - margin, key + margin)
            else:
                assert grading.mark(task, {name: right + 1}, "en", 5)[name]["status"] == "correct"
        for question in own.values() if task.figure else ():
            picture = question.find("questiontext/file")
            assert f"@@PLUGINFILE@@/{picture.get('name')}" in question.findtext("questiontext/text")
            assert base64.b64decode(picture.text).startswith(b"<svg")


@pytest.mark.parametrize("kind", ["unknown-component", "mtbf-bounds", "concepts", "own-tree"])
def test_canvas_gets_one_right_interval_a_question_and_all_the_points(kind):
    file, tasks = exported("qti", {"kind": kind})
    archive = zipfile.ZipFile(io.BytesIO(file.content))
    listed = re.findall('<file href="(.*?)"', archive.read("imsmanifest.xml").decode())
    assert {*listed, "imsmanifest.xml"} == {*archive.namelist()}
    quiz = ElementTree.fromstring(archive.read(listed[0]))
    assert sum(float(each.text) for each in quiz.iterfind(".//points_per_item", QTI)) == pytest.approx(5, abs=0.03)
    for item in quiz.iterfind(".//item", QTI):
        name, number = re.search(r": ([^:]+), (\d)$", item.get("title")).groups()
        task, form = tasks[int(number) - 1], item.findtext(".//fieldentry", namespaces=QTI)
        pictures = re.findall(r'FILEBASE%24/(.*?)"', item.findtext(".//mattext", namespaces=QTI))
        assert (len(pictures), {*pictures} <= {*listed}) == (bool(task.figure), True)
        assert len(item.findall(".//setvar", QTI)) == (form != "essay_question")
        if form == "numerical_question":
            low, key, high = (float(item.findtext(f".//var{x}", namespaces=QTI)) for x in ("gte", "equal", "lte"))
            assert high - key == pytest.approx(key - low)
            check_interval(task, name, low, high)


def test_the_instructors_words_stay_text():
    item = {"kind": "unknown-component", "title": "a/b ]]> --", "wording": "<script> {1:SHORTANSWER:=x}"}
    file, _ = exported("moodle-xml", item, title="<i>/&", locale="sr-Cyrl")
    quiz = ElementTree.fromstring(file.content)
    assert quiz.findtext("question/category/text") == "$course$/top/<i>//&/1. a//b ]]> --"
    text = quiz.findtext("question/questiontext/text")
    assert ("<script>" in text, "{1:SHORT" in text, "0,95" in text) == (False, False, True)
