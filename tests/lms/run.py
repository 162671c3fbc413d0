"""Runs the tests that share one Upright. They mostly wait, so several run at once.

Name tests to run only those: `python tests/lms/run.py test_marks.Marks`.
The outage takes minutes, and is run by itself: `python tests/lms/test_outage.py`.
"""

import sys
import unittest
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

# Those that wait longest come first.
MODULES = [
    "test_operations",
    "test_launches",
    "test_marks",
    "test_columns",
    "test_systems",
    "test_placing",
    "test_people",
    "test_accounts",
    "test_matching",
]
AT_ONCE = 12


def each(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in suite:
        yield from each(test) if isinstance(test, unittest.TestSuite) else [test]


class Together(unittest.TestSuite):
    def run(self, result: unittest.TestResult, debug: bool = False) -> unittest.TestResult:
        alone = [test for test in each(self) if getattr(test, "is_alone", False)]
        with ThreadPoolExecutor(AT_ONCE) as pool:
            list(pool.map(lambda test: test(result), (t for t in each(self) if t not in alone)))
        for test in alone:
            test(result)
        return result


if __name__ == "__main__":
    tests = unittest.defaultTestLoader.loadTestsFromNames(sys.argv[1:] or MODULES)
    sys.exit(not unittest.TextTestRunner().run(Together(tests)).wasSuccessful())
