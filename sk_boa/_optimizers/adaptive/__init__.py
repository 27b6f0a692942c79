"""``"adaptive"``: its plan, and the operators that the plan calls on."""
