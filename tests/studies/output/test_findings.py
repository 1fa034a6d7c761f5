import json
import pickle
from dataclasses import replace

import pandas as pd

from ascertain.studies import load_result
from ascertain.studies.output.findings import Paragraph, Technical, by_role
from ascertain.studies.output.json_text import to_json
from ascertain.studies.output.opening import Prose, opening
from ascertain.studies.output.result import Result, Table

ANSWER = Paragraph.of(["Dr. Lee's trial is enough.", "Try --it.", Technical("Plain words.")])
SAID = by_role(ANSWER, check="Checked.", detail=[Technical("Aside."), "", "More."], alarm="Stop.")
ROWS = Table("Rows", pd.DataFrame({"x": [1.5]}))
TABLES = {"rows": ROWS, "other": replace(ROWS, title="Other", main=True)}
RESULT = Result(study="toy", title="Toy", said=SAID, tables=TABLES)


def test_only_an_alarm_comes_before_the_answer():
    assert RESULT.findings == ("Stop.", ANSWER, "Aside.", "More.", "Checked.")


def test_the_report_places_text_by_what_it_is_and_not_by_its_words():
    result, prose = pickle.loads(pickle.dumps(RESULT)), Prose()
    page = opening(result, prose, {})
    (answer,) = page.passages
    assert page.warnings == ("Stop.",)
    assert (answer.verdict, answer.paragraphs) == ("Dr. Lee's trial is enough.", [" Try --it."])
    assert prose.unsaid(result.said) == ["More."]
    assert prose.technical == ["Plain words.", "Aside.", "Checked."]


def test_roles_and_the_main_table_outlast_saving(tmp_path):
    (tmp_path / "result.json").write_text(text := to_json(RESULT))
    loaded = load_result(tmp_path)
    assert json.loads(text)["findings"] == list(RESULT.findings)
    assert [(f, f.technical) for f in loaded.said] == [(f, f.technical) for f in SAID]
    assert [table.title for table in loaded.tables.values() if table.main] == ["Other"]
