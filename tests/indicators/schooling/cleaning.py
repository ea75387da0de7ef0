from btm_pipeline.data.rules import Rules

HEADINGS = {"value": ["schooling"], "sex": ["sex"], "residence": ["residence"]}
RULES = {"schooling": Rules(HEADINGS, axes=("sex", "residence"))}
