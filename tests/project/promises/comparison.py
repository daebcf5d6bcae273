"""Says how today's facts would break a program written against the released ones."""

_POSITIONAL = ("positional_only", "positional_or_keyword")
_BY_NAME = ("keyword_only", "positional_or_keyword")


def breaks(released, current):
    found = []
    for path, before in released.items():
        problems = _changes(before, current[path]) if path in current else ["is gone"]
        found += [f"{path}: {each}" for each in problems]
    return found


def _changes(before, now):
    for aspect, old in before.items():
        new = now.get(aspect)
        if new is None:
            yield f"no longer has {aspect}"
        elif aspect == "parameters":
            yield from _parameter_changes(old, new)
        elif aspect in ("bases", "choices"):
            yield from (f"lost {each} from its {aspect}" for each in old if each not in new)
        elif aspect == "to_implement":
            yield from (f"its implementations lack {each}" for each in new if each not in old)
        elif new != old:
            yield f"{aspect} was {old}, and is {new}"


def _parameter_changes(before, now):
    matched = []
    for position, (name, kind, default) in enumerate(before):
        fitting = [
            index
            for index, (new_name, new_kind, _) in enumerate(now)
            if (kind not in _POSITIONAL or (new_kind in _POSITIONAL and index == position))
            and (kind not in _BY_NAME or (new_kind in _BY_NAME and new_name == name))
            and (not kind.startswith("var_") or new_kind == kind)
        ]
        matched += fitting
        if not fitting:
            yield f"the parameter {name or position} is gone, moved or of another kind"
        elif default not in (None, new_default := now[fitting[0]][2]):
            yield f"the default of {name or position} was {default}, and is {new_default}"
    for index, (name, kind, default) in enumerate(now):
        if index not in matched and default is None and not kind.startswith("var_"):
            yield f"the new parameter {name or index} is required"
