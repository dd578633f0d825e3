PYTHON ?= python3

.PHONY: calibrate test test-quick test-lowest test-cluster lint docs benchmarks

calibrate: .venv/ready
	.venv/bin/python -m calib.de --target blackfriday --out runs/blackfriday

# Tests start many processes, and each would compile the source anew where Python may not write bytecode.
test: .venv-test/ready
	.venv-test/bin/python -m compileall -q calib sim_core
	.venv-test/bin/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

test-quick: .venv-test/ready
	.venv-test/bin/python -m compileall -q calib sim_core
	.venv-test/bin/python -m pytest -n 2 -m "not slow"

test-lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable ".[jupedsim,jobqueue,ifc]"
	.venv-lowest/bin/python -m pip install --quiet --editable ".[test]"
	.venv-lowest/bin/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

# As root, with Debian's slurmctld, slurmd, slurm-client, munge and iproute2. Nothing leaves the namespace.
test-cluster: .venv-test/ready
	unshare --net .venv-test/bin/python -m pytest tests/cluster/test_networks.py

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

docs: .venv-test/ready
	.venv-test/bin/mkdocs build --strict

benchmarks: .venv-benchmarks/ready
	.venv-benchmarks/bin/python -m benchmarks $(ONLY)

.venv-test/ready: EXTRAS = [test,lint,docs]
.venv-benchmarks/ready: EXTRAS = [benchmarks]
.venv/ready .venv-test/ready .venv-benchmarks/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".$(EXTRAS)"
	touch $@
