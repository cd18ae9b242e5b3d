"""The installed C library. tests/consumer/c_host.c tries its functions."""

import ctypes
import re
import sys
from pathlib import Path

import pytest

import sixlr

LIBRARIES = Path(sixlr.cmake_dir()).parents[1]
HEADERS = LIBRARIES.parent / "include" / "sixlr"
HEADER = re.sub(r"/\*.*?\*/", "", (HEADERS / "sixlr.h").read_text(), flags=re.S)
FUNCTIONS = dict(re.findall(r"^\w[\w *]* (sixlr_\w+)\((.*?)\);", HEADER, re.S | re.M))


def test_it_exports_the_header_and_reports_a_failure():
    library = ctypes.CDLL(str(next(LIBRARIES.glob("*sixlr_c.*"))))
    assert len(FUNCTIONS) > 20
    assert all(hasattr(library, name) for name in FUNCTIONS)
    library.sixlr_message.restype = ctypes.c_char_p
    assert library.sixlr_save(b"unused", None) == 1
    assert library.sixlr_message() == b"the matrix is NULL"


def test_the_fortran_module_has_the_same_functions_and_constants():
    module = re.sub(r"&\s+", "", (HEADERS / "sixlr.f90").read_text())
    declared = dict(re.findall(r"(?:function|subroutine) (sixlr_(?!c_)\w+)\((.*?)\)", module))
    assert declared.keys() == FUNCTIONS.keys()
    for name, arguments in FUNCTIONS.items():
        names = [word for word in re.findall(r"(\w+)(?:,|$)", arguments) if word != "void"]
        assert re.findall(r"\w+", declared[name]) == names
    constants = re.compile(r"SIXLR_\w+ += +\d+")
    assert constants.findall(module) == constants.findall(re.sub(r"define (\w+)", r"\1 =", HEADER))


def test_the_version_is_the_packages():
    assert ".".join(re.findall(r"SIXLR_VERSION_\w+ (\d+)", HEADER)) == sixlr.__version__


@pytest.mark.skipif(sys.platform != "linux", reason="reads an ELF soname")
def test_the_soname_has_a_version_and_the_bare_name_still_loads():
    assert b"\0libsixlr_c.so.1\0" in (LIBRARIES / "libsixlr_c.so.1").read_bytes()
    assert ctypes.CDLL(str(LIBRARIES / "libsixlr_c.so")).sixlr_version
