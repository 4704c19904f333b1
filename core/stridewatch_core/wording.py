"""Small pieces of English that messages and reports share."""


def count_of(count: int, one: str, many: str | None = None) -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"
