"""A study on a file system without locks, imitated by a library that makes every lock fail."""

import shutil
import subprocess
import sys

import pytest

from tests.studies.tools import start, write_study

NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
static int forward(const char *name, int file, int command, void *argument) {
    if (command == F_SETLK || command == F_SETLKW) { errno = FAILURE; return -1; }
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, name))(file, command, argument);
}
int replace(int, int, void *) __asm__("fcntl");
int replace64(int, int, void *) __asm__("fcntl64");
int replace(int f, int c, void *a) { return forward("fcntl", f, c, a); }
int replace64(int f, int c, void *a) { return forward("fcntl64", f, c, a); }
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
@pytest.mark.parametrize("failure", ["ENOLCK", "ENOSYS"], ids=["nfs", "lustre"])
def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch, failure):
    library = tmp_path / "no_locks.so"
    command = ["cc", "-shared", "-fPIC", f"-DFAILURE={failure}", "-xc", "-", "-o", library, "-ldl"]
    subprocess.run(command, input=NO_LOCKS, text=True, check=True)
    monkeypatch.setenv("LD_PRELOAD", str(library))
    study = write_study(tmp_path, "scenario: world.yaml\nruns: 1\n")
    process = start("study", study, "--out", tmp_path / "out")
    _, error = process.communicate()
    assert process.returncode == 2
    assert "has no file locks" in " ".join(error.split())
