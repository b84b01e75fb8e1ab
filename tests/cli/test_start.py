import subprocess
import sys


def test_help_and_questions_load_no_compiler():
    script = """
import sys, ionowatch.cli.query_answers
from ionowatch.cli.main import main
sys.argv = ["ionowatch", "--help"]
try:
    main()
finally:
    print("numba" in sys.modules, file=sys.stderr)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == "False\n"
