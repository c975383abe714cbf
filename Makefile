PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
# .ci/install replaces this with uv.
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: demo test test-lowest lint docs reference benchmarks videos install install-learn install-ros

demo: install
	$(BIN)/rbl-sim run demo --video

test: install
	$(BIN)/pytest -q -n auto --maxprocesses 4

# The lowest version that pyproject.toml allows of each dependency, in an environment of its own.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet "uv>=0.9,<1" "pytest>=8,<10" "mcap>=1.2,<2"
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
		--editable ".[baselines,cluster,ros]"
	NUMBA_CACHE_DIR=.venv-lowest/cache .venv-lowest/bin/pytest -q tests/test_smoke.py

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/. A warning fails the build. ruff, on the path, formats signatures.
docs: install
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/mkdocs build --strict

# The files under docs/ that are generated from the source code.
reference: install
	$(BIN)/python -m tools.docs

benchmarks: install
	$(INSTALL) --editable ".[peers]"
	$(BIN)/python -m benchmarks

videos: install
	$(BIN)/python videos/make.py

install: .venv/installed

# torch comes first and by its exact version, so that pip takes a CPU build where it is set up to.
install-learn: install
	$(INSTALL) torch==2.13.0
	$(INSTALL) --editable ".[learn]"

# A third party's wheels of ROS 2, for the tests only. The constraints keep every installed version.
ROS_WHEELS := "ros-rclpy[fastrtps]==9.1.2" ros-sensor-msgs==5.5.1 ros-nav-msgs==5.5.1 \
	ros-geometry-msgs==5.5.1 ros-rosgraph-msgs==2.3.0 ros-diagnostic-msgs==5.5.1 \
	ros-visualization-msgs==5.5.1
install-ros: install
	$(BIN)/python -m pip list --format freeze --exclude-editable > .venv/constraints.txt
	$(INSTALL) --constraint .venv/constraints.txt $(ROS_WHEELS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable ".[baselines,cluster,notebook,ros,dev,docs]"
	touch $@
