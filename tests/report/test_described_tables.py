"""A table is reported as it was given, or refused."""

import mne
import pytest
from stored_fits import people_who_differ


@pytest.fixture(scope="module")
def course():
    return people_who_differ(10).time_course()


def section(result, table):
    report = mne.Report()
    result.add_to_report(report, tables=table)
    html = "".join(report.get_contents()[2])
    return html[html.rindex("Latencies of") :].partition("</table>")[0]


def test_the_report_has_the_rows_that_were_kept_in_their_order(course):
    table = course.latencies(0.05, 0.45)
    html = section(course, table.loc[["11", "3"]])
    assert html.count("<tr") == 3 and "2 of 14 rows" in html
    assert html.index("<td>11</td>") < html.index("<td>3</td>")
    assert section(course, table.copy()).count("<tr") == 15


def test_the_paragraph_has_no_number_from_other_rows(course):
    latencies, measures = course.latencies(0.05, 0.45), course.measure(0.05, 0.45)
    whole = course.methods_paragraph(tables=[latencies, measures])
    part = course.methods_paragraph(tables=[latencies[:3], measures[:1]])
    assert "the mean latency was" in whole and "; peak amplitude" in whole
    assert "the mean latency was" not in part and "peak amplitude" not in part
    assert "shifting and scaling" in part and "we found: peak latency" in part


@pytest.mark.parametrize(
    "change",
    [
        lambda table: 1e3 * table,
        lambda table: table.round(2),
        lambda table: table.assign(mine=1),
        lambda table: table[["estimate"]],
        lambda table: table[:0],
    ],
)
def test_a_table_with_other_values_is_refused(course, change):
    changed, report = change(course.measure(0.05, 0.45)), mne.Report()
    with pytest.raises(ValueError, match="was changed.*add_html"):
        course.add_to_report(report, tables=changed)
    assert not len(report)


def test_one_row_is_refused_with_the_way_to_keep_it(course):
    row = course.measure(0.05, 0.45).loc["peak_latency"]
    with pytest.raises(TypeError, match=r"loc\[\['peak_latency'\]\]"):
        course.methods_paragraph(tables=[row])
