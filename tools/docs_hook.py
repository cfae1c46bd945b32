"""Completes the manual for MkDocs: the README, the API reference, and the files that it links to."""

import re
from pathlib import Path

from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

import gpu_eval

ROOT = Path(__file__).parents[1]
_LINK = re.compile(r"\]\((?!http|#)([^)#]+)")


class _Sessions(Preprocessor):
    """The examples of docstrings are code, where Markdown would see quotations."""

    def run(self, lines: list[str]) -> list[str]:
        return re.sub(r"(?m)^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", "\n".join(lines)).split("\n")


class _Examples(Extension):
    def extendMarkdown(self, md: Markdown) -> None:  # noqa: N802
        md.preprocessors.register(_Sessions(md), "sessions", 40)


def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(_Examples())


def _listing(path: Path) -> str:
    files = [each for each in sorted(path.iterdir()) if each.is_file()] if path.is_dir() else [path]
    is_short = sum(each.stat().st_size for each in files) < 50_000
    return f"# {path.relative_to(ROOT).as_posix()}\n\n" + "".join(
        f"`{each.name}`\n\n" + f"````\n{each.read_text('utf-8')}\n````\n\n" * is_short for each in files
    )


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {"index.md": ROOT / "README.md"} | {each.name: each for each in (ROOT / "docs").glob("*.md")}
    sources: dict[str, Path] = {}
    for name, page in pages.items():

        def moved(link: re.Match[str], folder: Path = page.parent) -> str:
            """A link that leads nowhere stays as it is, for MkDocs to report."""
            if not (target := (folder / link[1]).resolve()).exists():
                return link[0]
            if target.parent == ROOT / "docs":
                return f"]({target.name}"
            sources[listed := f"source/{target.relative_to(ROOT).as_posix()}.md"] = target
            return f"]({listed}"

        if old := files.get_file_from_path(name):
            files.remove(old)
        files.append(File.generated(config, name, content=_LINK.sub(moved, page.read_text("utf-8"))))
    for name, path in sources.items():
        files.append(
            File.generated(config, name, content=_listing(path), inclusion=InclusionLevel.NOT_IN_NAV)
        )
    reference = "# API reference\n\n" + "".join(
        f"::: gpu_eval.{name}\n\n" for name in sorted(gpu_eval.__all__)
    )
    files.append(File.generated(config, "reference.md", content=reference))
    return files
