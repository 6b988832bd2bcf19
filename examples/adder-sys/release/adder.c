unsigned adder_add(unsigned a, unsigned b) { return a + b; }
