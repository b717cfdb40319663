# Where make is missing, ./dev TASK does the same.
TASKS := demo test setup lint bench wheel

.PHONY: $(TASKS)
$(TASKS):
	@./dev $@
