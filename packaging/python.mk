# The Python package: the files in packaging/python, round one library with the engine and the command.

.PHONY: python wheel test-python
PYTHON_HOME := $(BUILD)/python/whorl
PYTHON_TOOLS ?= $(BUILD)/python-tools

$(PYTHON_HOME)/_engine.so: $(filter-out %/main.o %/startup.o,$(CLI)) $(BIND) $(ENGINE) packaging/python/exports.map
	@mkdir -p $(@D)
	@$(LINK) -shared -Wl,-z,nodelete -Wl,--version-script=packaging/python/exports.map $(filter %.o,$^) \
	    $(LIBS) $(LUA_LIBS) $(filter-out -I%,$(MPI_FLAGS)) -o $@

python: $(PYTHON_HOME)/_engine.so $(BUILD)/whorl
	@cp packaging/python/whorl/*.py $(PYTHON_HOME)
	@$(BUILD)/whorl -e 'require("whorl.cli.stubs").write "$(PYTHON_HOME)"'

wheel:
	@vendor/install python
	packaging/python/wheel $(BUILD)

$(PYTHON_TOOLS)/ready: tests/python/requirements.txt
	@vendor/install python
	python3 -m venv $(PYTHON_TOOLS)
	$(PYTHON_TOOLS)/bin/pip install --quiet -r $<
	@touch $@

test-python: python $(PYTHON_TOOLS)/ready
	PYTHONPATH=$(BUILD)/python $(PYTHON_TOOLS)/bin/pytest -q -p no:cacheprovider tests/python
	$(PYTHON_TOOLS)/bin/ruff check --no-cache setup.py packaging/python tests/python examples/python
	$(PYTHON_TOOLS)/bin/mypy --cache-dir $(BUILD)/mypy packaging/python/whorl
