import os
import time

import pytest

from stetho.app.analyst import Analyst
from stetho.app.review import Opened, load_review
from stetho.errors import StethoError


def test_work_runs_elsewhere_and_the_analyst_outlives_a_worker_but_no_worker_outlives_it(tmp_path):
    analyst = Analyst()
    try:
        assert analyst.submit(os.getpid).result() != os.getpid()
        with pytest.raises(StethoError, match="no file or folder"):
            analyst.submit(load_review, Opened(tmp_path / "gone")).result()
        with pytest.raises(StethoError, match="ended from outside"):
            analyst.submit(os._exit, 1).result()
        assert analyst.submit(abs, -2).result() == 2
        endless = analyst.submit(time.sleep, 3600)
    finally:
        analyst.close()
    assert endless.done
