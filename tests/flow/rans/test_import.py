import subprocess
import sys


def test_fipy_leaves_the_programs_own_arguments_alone():
    code = "import sys, terrainwind.flow.rans.solve; print(sys.argv[1])"
    ran = subprocess.run([sys.executable, "-c", code, "--cache-dir=x"], capture_output=True)
    assert ran.stdout.strip() == b"--cache-dir=x"
