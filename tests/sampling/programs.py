"""Random Stan programs, in the part of the language that the gradient compiler knows.

Every expression is smooth and of moderate size wherever the parameters lie, so that single
precision suffices.
"""

import numpy as np

FUNCTIONS = """
functions {
  vector blend(vector a, vector b, real share, int swap) {
    if (swap) { return share * b + (1 - share) * a; }
    return share * a + (1 - share) * b;
  }
  real gap_lpdf(vector y, real centre) { return -0.1 * dot_self(y - centre); }
}
"""
DECLARATIONS = """
data {
  int n; int k; int flag; vector[n] given; matrix[n, n] square_data; matrix[k, k] mixer;
  array[n] int picks; array[n] int among;
}
parameters {
  vector[n] free; vector<lower=0>[n] above; vector<lower=-1, upper=2>[n] within;
  matrix[n, k] grid; vector[k] few; real plain; real<upper=1> below;
}
"""
VECTORS = (
    *("free", "above", "within", "col(grid, k)", "grid[ : , 1]", "few[among]"),
    *("rows_dot_product(grid, grid[picks]) / k", "col(grid * mixer, 1)"),
    *("tail(to_vector(grid'), n)", "col(block(grid, 1, k, n, 1), 1)"),
)
NUMBERS = ("plain", "below", "free[n]", "grid[1, k]", "few[1]")
VECTOR_RULES = (
    *("({v} + {v})", "({v} - {r})", "({r} - {v})", "(-{v})", "({v} .* inv_logit({v}))"),
    *("({v} ./ (1 + square({v})))", "(inv_logit({r}) * {v})", "({v} / (2 + inv_logit({r})))"),
    *("({v} .* given)", "(given - {v})", "({v})[picks]", "(square_data * {v})", "Phi({v} / 4)"),
    *("log1p_exp({v})", "log_inv_logit({v})", "log(1 + square({v}))", "exp(inv_logit({v}))"),
    *("sqrt(1 + square({v}))", "inv(1 + inv_logit({v}))", "log1m(0.5 * inv_logit({v}))"),
    *("abs({v} - 0.123)", "(cumulative_sum({v}) / n)", "append_row({r}, head({v}, n - 1))"),
    *("append_row(({v})[2 : n], {r})", "blend({v}, {v}, inv_logit({r}), flag)"),
)
NUMBER_RULES = (
    *("(sum({v}) / n)", "log(1 + dot_self({v}))", "({v})[2]", "({r} * inv_logit({r}))"),
    *("(1 + square({r})) ^ 0.3", "(flag ? {r} : 0.5 * {r})", "({r} / (n / 2))"),
)
STATEMENTS = (
    "target += {r};",
    "target += sum({v} .* given);",
    "{v} ~ normal({r}, 2 + inv_logit({v}));",
    "{v} ~ gap({r});",
    "{v} ~ std_normal();",
    "work = {v};",
    "work[2 : n] = head({v}, n - 1);",
    "work += {v};",
    "for (i in 1 : 2) {{ work[i] = work[i + 1] * inv_logit({r}); }}",
    "if (flag == 1) {{ target += {r}; }} else {{ work -= {v}; }}",
)


def random_program(seed):
    """A program and its data. Lengths fall on both sides of the 16 numbers of a register."""
    rng = np.random.default_rng(seed)

    def fill(rule, depth):
        """Each placeholder gets an expression of its own."""
        for mark, leaves, rules in (("v", VECTORS, VECTOR_RULES), ("r", NUMBERS, NUMBER_RULES)):
            first, *rest = rule.split(f"{{{mark}}}")
            choices = rules if depth else leaves
            rule = first + "".join(f"({fill(rng.choice(choices), depth - 1)}){r}" for r in rest)
        return rule

    body = "\n".join(fill(rule, rng.integers(1, 4)) for rule in rng.choice(STATEMENTS, 6))
    body = body.replace("{{", "{").replace("}}", "}")
    model = f"model {{ vector[n] work = free + 0;\n{body}\nwork ~ gap(plain); }}"
    n, k = int(rng.integers(3, 50)), int(rng.integers(1, 5))
    data = {
        **{"n": n, "k": k, "flag": int(rng.integers(2)), "given": rng.uniform(-1, 1, n)},
        **{"square_data": rng.normal(size=(n, n)) / n, "mixer": rng.normal(size=(k, k)) / k},
        **{"picks": rng.integers(1, n + 1, n), "among": rng.integers(1, k + 1, n)},
    }
    return FUNCTIONS + DECLARATIONS + model, data
