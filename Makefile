# Where make is missing, ./dev TASK does the same.
TASKS := demo study quick test fuzz soak setup lint bench wheel deb install

.PHONY: $(TASKS)
$(TASKS):
	@./dev $@
