# Every target sets up what it needs in $(VENV). A sourced ROS 2 wins over ROS, which comes from PyPI.
PYTHON ?= python3
VENV ?= .venv
ROS ?= kilted
# Extra pip requirements, and extra arguments of the target's command.
PINS ?=
ARGS ?=

FLAVOUR := $(if $(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH)),sourced-$(ROS_DISTRO),$(ROS))
LIBRARIES := $(VENV)/libraries-$(FLAVOUR).stamp
MESSAGES := $(VENV)/messages.stamp
STAND_INS := $(VENV)/stand-ins.stamp
BIN := $(VENV)/bin
# A sourced ROS 2 does not look for the messages there, and brings pytest plugins for an old pytest.
RUN := LD_LIBRARY_PATH="$${LD_LIBRARY_PATH:+$$LD_LIBRARY_PATH:}$$(cd $(VENV) && pwd)/lib" \
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/python -m

export PYTHON
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint bench paper reference test-gazebo setup

demo: $(MESSAGES)
	@$(BIN)/aorp demo $(ARGS)

test: setup
	@$(RUN) pytest $(ARGS)

lint: $(LIBRARIES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(MESSAGES)
	@$(RUN) benchmarks $(ARGS)

paper: $(LIBRARIES)
	@$(RUN) benchmarks.paper $(ARGS)

reference: $(MESSAGES)
	@$(RUN) scripts.reference

test-gazebo: setup
	bash test/gazebo/install_classic.sh
	@AORP_GAZEBO_CLASSIC=1 $(RUN) pytest test/gazebo $(ARGS)

setup: $(STAND_INS)

$(LIBRARIES): pyproject.toml requirements.txt scripts/environment.sh
	@bash scripts/environment.sh $(VENV) $(FLAVOUR) $(PINS)
	@touch $@

$(MESSAGES): $(LIBRARIES) CMakeLists.txt $(wildcard msg/* srv/* launch/*.py config/* worlds/*)
	@echo "Building the ROS messages." >&2
	@$(BIN)/python scripts/interfaces.py aorp_ros nav2_msgs
	@touch $@

$(STAND_INS): $(MESSAGES)
	@$(BIN)/python scripts/interfaces.py mavros_msgs
	@touch $@
