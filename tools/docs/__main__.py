"""Write the generated pages of the manual: ``python -m tools.docs``."""

from tools.docs.generated import DOCS, GENERATORS

for name, generate in GENERATORS.items():
    (DOCS / name).parent.mkdir(exist_ok=True)
    (DOCS / name).write_text(generate(), "utf-8")
