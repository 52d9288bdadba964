"""The pages on death records and on births are run as written."""

from tests.docs.test_examples_in_docs import blocks, run_in_shell


def test_the_pages_print_what_they_say(tmp_path, home):
    for page in ("docs/methods/births.md", "docs/death-records.md"):
        printed = run_in_shell("exec 2>&1\n" + "".join(blocks(page, "sh")), tmp_path, home)
        (result,) = blocks(page, "text")
        assert result.strip() in printed
