"""The extension. `party/greenlets` and `src/extension.rs` document each name."""

from collections.abc import Callable

class Calls:
    def _declare_unseeded(self, source: str) -> None: ...

def introduce(
    party_class: type,
    message_class: type,
    new_message: Callable[[], object],
    bits_class: type,
    to_z: object,
) -> None: ...
def main(words: list[str], load: Callable[[list[str]], object]) -> int: ...
def write(text: str) -> int: ...
