PYTHON ?= python3
OUT ?= results
TEST_DATA ?= $(or $(IONOWATCH_TEST_DATA),../shared/data)
IMAGE := test-image
ROUNDS ?= 20
SEED ?= 1
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

# These reach the recipes through the environment, so that any character may stand in a path.
export DATA OUT TEST_DATA

.PHONY: run test lint proto towns chart-schema test-page test-cluster test-soak test-deploy test-image test-install test-release \
	bench-archive bench-up bench-recovery bench-live bench-live-growth bench-live-overload \
	bench-live-endurance bench-query bench-maps bench-bubbles bench-impact bench-tars bench-first-run constraints clean

run: .venv/run.done
ifdef DATA
	bash .ci/show $(BIN)/ionowatch "$$DATA" "$$OUT" $(ARGS)
else
	$(BIN)/ionowatch up --demo $(ARGS)
endif

test: .venv/dev.done
	-bash .ci/rtklib
	-bash .ci/grpcurl
	PATH="$$PATH:$$PWD/.tools/bin:$$PWD/.tools/rtklib/usr/bin" $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "not browser and not cluster and not deploy and not release" --ignore tests/deploy $(ARGS)

test-page: .venv/dev.done
	-bash .ci/browsers
	$(BIN)/pytest --numprocesses 2 --dist loadfile tests/query/web -m browser $(ARGS)

test-cluster: .venv/dev.done
	IONOWATCH_TEST_BROKERS=$${IONOWATCH_TEST_BROKERS:-3} $(BIN)/pytest tests/run/cluster -m cluster $(ARGS)

# test-cluster runs one round of it.
test-soak: .venv/dev.done
	IONOWATCH_SOAK_ROUNDS=$(ROUNDS) IONOWATCH_SOAK_SEED=$(SEED) $(BIN)/pytest tests/run/cluster/soak $(ARGS)

# .ci/run sets IMAGE to nothing, since the image takes too long to build for every change.
test-deploy: .venv/deploy.done $(IMAGE)
	bash .ci/helm
	bash .ci/kubernetes
	bash .ci/prometheus
	bash .ci/jars kafka
	PATH="$$PWD/.tools/bin:$$PWD/$(BIN):$$PATH" $(BIN)/pytest --numprocesses 2 --dist loadfile tests/deploy -m deploy $(ARGS)

test-image: .venv/deploy.done
	bash .ci/image

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$$PWD/$(BIN):$$PATH" bash .ci/proto

proto: .venv/dev.done
	PATH="$$PWD/$(BIN):$$PATH" bash .ci/proto write

towns: .venv/run.done
	$(BIN)/python .ci/towns.py

chart-schema: .venv/deploy.done
	$(BIN)/python helm/schema.py

test-install: .venv/dev.done
	bash .ci/install

test-release: .venv/dev.done
	$(BIN)/pytest tests/release -m release $(ARGS)

bench-archive: .venv/run.done .tools/peers/pytecgg-1.5.0/done .tools/peers/pygnss_tec-0.4.2/done
	bash .ci/rtklib
	PATH="$$PATH:$$PWD/.tools/rtklib/usr/bin" $(BIN)/python -m benchmarks.archive "$$TEST_DATA" $(patsubst %/done,%/bin/python,$(filter %/done,$^)) $(ARGS)

bench-up: .venv/run.done
	$(BIN)/python -m benchmarks.up $(ARGS)

bench-recovery: .venv/dev.done
	$(BIN)/python -m benchmarks.recovery $(ARGS)

bench-live: .venv/dev.done
	$(BIN)/python -m benchmarks.live $(ARGS)

bench-live-growth bench-live-overload bench-live-endurance: .venv/dev.done
	$(BIN)/python -m benchmarks.live_$(@:bench-live-%=%) $(ARGS)

bench-query: .venv/dev.done
	$(BIN)/python -m benchmarks.query $(ARGS)

bench-bubbles: .venv/dev.done
	$(BIN)/python -m benchmarks.bubbles "$$TEST_DATA" $(ARGS)

bench-impact: .venv/dev.done
	bash .ci/rtklib
	PATH="$$PATH:$$PWD/.tools/rtklib/usr/bin" $(BIN)/python -m benchmarks.impact "$$TEST_DATA" $(ARGS)

bench-tars: .venv/run.done
	$(BIN)/python -m benchmarks.tars

bench-first-run: .venv/run.done
	$(BIN)/python -m benchmarks.first_run

bench-maps: .venv/run.done
	$(BIN)/python -m benchmarks.maps $(ARGS)

# Pins every dependency at its newest version.
constraints:
	$(PYTHON) -m venv --clear .tools/newest
	.tools/newest/bin/pip install --quiet --editable '.[embedded,dev,deploy]'
	.tools/newest/bin/pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv .tools demo dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("ionowatch needs Python 3.11 or later. Try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/run.done: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[embedded]'
	@touch $@

.venv/dev.done: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[embedded,dev]'
	@touch $@ .venv/run.done

.venv/deploy.done: .venv/dev.done
	$(INSTALL) --editable '.[embedded,dev,deploy]'
	@touch $@

# A folder is named NAME-VERSION.
.tools/peers/%/done:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check $(subst -,==,$*)
	@touch $@
