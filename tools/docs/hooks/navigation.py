"""Build the site's navigation from the folders under docs/."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig

_TITLES = {
    "index": "Home",
    "getting-started": "Getting started",
    "how-to": "How-to guides",
    "concepts": "Concepts",
    "reference": "Reference",
    "keys": "Keys",
    "results": "Results",
}
# The reading order in each folder. Pages that are not named follow, in alphabetical order.
_ORDER = {
    "docs": "index getting-started how-to concepts reference results",
    "getting-started": "installation tutorial",
    "how-to": "choose-an-analysis studies risk sensitivity video export import-a-robot "
    "maps-and-pedestrians calibrate detect own-code add-a-vehicle-kind reproduce train",
    "concepts": "architecture code-map frames timing verdict detectors tracking controllers "
    "rbl-robust safety-argument mpc baselines learning splitting compilation",
    "reference": "commands worlds robots sensors cameras keys runs log-formats limits python api "
    "glossary bibliography",
    "keys": "world robots sensors detectors controllers studies training",
    "results": "rbl-robust robustness sensitivity paper baselines learning maps-and-pedestrians "
    "numerical-accuracy perception real-data physics ray-casting imported-robots speed risk",
}


def on_config(config: MkDocsConfig) -> None:
    config.nav = _entries(Path(config.docs_dir), Path(config.docs_dir))


def _entries(folder: Path, docs: Path) -> list[str | dict[str, object]]:
    order = _ORDER.get(folder.name, "").split()

    def position(path: Path) -> tuple[int, str]:
        return order.index(path.stem) if path.stem in order else len(order), path.stem

    entries: list[str | dict[str, object]] = []
    for path in sorted(folder.iterdir(), key=position):
        name = path.relative_to(docs).as_posix()
        if path.is_dir() and (children := _entries(path, docs)):
            entries.append({_TITLES.get(path.name, path.name.capitalize()): children})
        elif path.suffix == ".md":  # its first heading is its title, unless one is given here
            entries.append({_TITLES[path.stem]: name} if path.stem in _TITLES else name)
    return entries
