import subprocess
import sys


def test_the_questions_load_no_compiler():
    script = "import sys, ionowatch.cli.query, ionowatch.cli.query_answers; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
