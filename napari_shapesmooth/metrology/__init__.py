"""Surface metrology on any height: form, waviness and roughness, their parameters, and before against after.

- `any_height`: a result, a file or an array as a height
- `texture`: one height's measurement, from `form_removal`, `gaussian`, `areal` and `spatial`
- `profile_texture`: the same along a line
- `comparison`: two heights' difference, from `search`, `alignment` and `patches`
- `output` and `pdf`: the tables and the report; `series` measures many heights
"""

# The forms that can be removed. They stand here so that ``--help`` can list them without NumPy.
FORMS = ("none", "plane", "quadratic", "sphere", "cylinder")
DEFAULT_FORM = "plane"
