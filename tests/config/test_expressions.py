import pytest

from survpkg.config.dataset import DesignSpec
from survpkg.config.expressions import columns_in, parse, sources_of
from survpkg.errors import InputError

OUTCOME = {"time": "time", "event": "status"}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("weight / height^2", "weight / (height ** 2)"),
        ("-x^2", "-(x^2)"),
        ("2^3^x", "2^(3^x)"),
        ("x^-1 * y", "(x^(-1)) * y"),
        ("a > 1 & b < 2 | c == 3", "((a > 1) and (b < 2)) or (c == 3)"),
        ("a || b && !c == 1", "a or (b and (not (c == 1)))"),
        ("!x %in% c(1, -2)", "x not in [1, -2]"),
        ("a + b * x %in% c(1)", "a + (b * (x in [1]))"),
        ("(b * x) %in% 1", "b * x in (1,)"),
        ("x == TRUE AND\n`y`", "(x == true) and y"),
        ("cut(x, 50, 65)", "cut(x, c(50, 65))"),
    ],
)
def test_operators_have_the_precedence_that_r_gives_them(written, meant):
    assert parse(written) == parse(meant)


def test_quotes_and_backticks_protect_what_is_in_them():
    expression = "`a & b` == 'x ^ `y`' | alk.phos > log(diagnoses.age) + class + größe + alk.phos"
    assert columns_in(expression) == ("a & b", "alk.phos", "diagnoses.age", "class", "größe")


def test_the_sources_of_a_column_reach_through_other_derived_columns():
    assert sources_of([("BMI", "w / H^2"), ("obese", "bmi > 30")])["obese"] == {"bmi", "w", "h"}


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("sex = 'f'", "Write == to compare"),
        ("sex == 'f", "never closed"),
        ("tumour size > 2", "backticks"),
        ("5yr > 2", "backticks"),
        ("", "is empty"),
        ("x == NA", r"missing\(x\)"),
        ("x != ''", r"missing\(x\)"),
        ("x in [1, NA]", r"missing\(x\)"),
        ("x in y", "needs a list"),
        ("a == b == c", "aren't a range"),
        ("1 < (1 < x < 2) < 2", "range within a range"),
        ("is.na(x)", "Did you mean 'missing'"),
        ("mean(x)", "not a function here"),
        ("max(x)", "in each row"),
        ("cut(x, [65, 50])", "rising order"),
        ("left(x, 0)", "1 or more"),
        ("x[1]", "can't be read"),
        ("__import__('os')", "not a function here"),
        ("x == 12345678901234567", "in quotes"),
        pytest.param("(" * 21 + "x" + ")" * 21, "more than 20 deep", id="brackets"),
        pytest.param("-" * 1900 + "x", "more than 100 operations deep", id="depth"),
        pytest.param("x+" * 1500 + "x", "more than 2,000", id="tokens"),
        pytest.param("x" * 10_001, "longer than 10,000", id="length"),
    ],
)
def test_a_bad_expression_is_refused_when_the_config_is_read(expression, message):
    with pytest.raises(InputError, match=f"derive.new: .*{message}"):
        DesignSpec.parse(OUTCOME | {"derive": {"new": expression}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"derive": {"age": "age / 365"}}, "derive.age: can't replace a column"),
        ({"derive": {"a": "b", "b": "1"}}, "derive.a: uses 'b', which is derived after it"),
        ({"derive": {"a": "1", "A": "2"}}, "derive.A: is derived twice"),
        ({"levels": {"stage": [1, 1.0]}}, "levels.stage: must list each"),
    ],
)
def test_names_and_levels_are_given_once_and_in_order(keys, message):
    with pytest.raises(InputError, match=message):
        DesignSpec.parse(OUTCOME | keys)


def test_rules_keep_their_order_and_labels_when_stored():
    keys = {"derive": {"z": "x", "a": "z"}, "where": ["a > 1", {"adults": "age >= 18"}]}
    spec = DesignSpec.parse(OUTCOME | keys)
    assert [(rule.name, rule.expression) for rule in spec.where] == [(None, "a > 1"), ("adults", "age >= 18")]
    assert DesignSpec.parse(spec.model_dump(mode="json")) == spec
