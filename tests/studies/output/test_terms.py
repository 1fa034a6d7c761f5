from ascertain.studies.output.terms import first_uses


def terms(text):
    return [term for term, _ in first_uses(text, set())]


def test_only_a_margin_of_non_inferiority_is_explained_as_one():
    assert terms("It shows superiority by the margin of 0.9.") == ["Margin"]
    assert terms("It shows non-inferiority at a margin of 1.3.") == ["Non-inferiority", "Margin"]
